package billing

import (
	"cmp"

	"github.com/purser-billing/purser/billing/internal/period"
	"github.com/purser-billing/purser/billing/internal/terms"
)

// takeUpTerms ends the first release's rules for the tenant. What it kept on the
// subscription, in wishes and in [Ended] becomes its terms.
func (f format1Fold) takeUpTerms() {
	wishes, ended, sub, now := f.Wishes, f.Ended, f.Subscription, int64(f.now())
	f.Terms, f.Unbilled = new(terms.Terms), nil
	f.Wishes = Wishes{Email: wishes.Email, Cancel: wishes.Cancel, Coupon: wishes.Coupon, Card: wishes.Card}
	f.Ended = Ended{Account: ended.Account}
	if f.Account.Plan != "" || ended.Account.Plan != "" {
		f.DiscountGiven = f.DiscountType // at Checkout
	}

	if sub == nil {
		if ended.PeriodEnd != 0 || ended.Paused {
			f.Terms.SetDay(cmp.Or(int64(ended.PeriodEnd), now))
		}
		if ended.Paused {
			f.Terms.Pause(now, false)
		}
		if ended.CancelAt > f.now() || ended.CancelAt != 0 && f.Suspended() {
			f.Terms.SetEnd(terms.End{At: int64(ended.CancelAt), WithPeriod: true})
		}
		return
	}

	if sub.Paused && wishes.PausedByOwner {
		f.Terms.Pause(int64(sub.Created), true)
	}
	f.adoptTerms(*sub)
	switch wish := wishes.Paused; {
	case wish == nil:
	case *wish:
		f.Terms.Pause(now, wishes.PausedByOwner)
	default:
		f.Terms.Resume(now)
	}
	if wish := wishes.CancelAtPeriodEnd; wish != nil {
		f.Terms.SetEnd(terms.End{WithPeriod: *wish})
	}
	if wishes.TrialEnd > sub.TrialEnd {
		f.Terms.SetTrial(period.Span{From: now, Until: int64(wishes.TrialEnd)})
	}
}
