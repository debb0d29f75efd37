package billing

import (
	"cmp"
	"slices"

	"github.com/purser-billing/purser/billing/internal/terms"
)

// Ended is what a cancellation leaves behind.
type Ended struct {
	// Account is the plan that resuming brings back.
	Account Account `json:"account,omitzero"`
	// The rest is the first release's. See [Tenant.Agreement].
	PeriodEnd Time     `json:"period_end,omitempty"`
	Interval  Interval `json:"interval,omitempty"`
	CancelAt  Time     `json:"cancel_at,omitempty"`
	Paused    bool     `json:"paused,omitempty"`
}

// EndSubscription cancels now or at the end of the period. Paid relays are
// suspended from then until [ResumeSubscription].
type EndSubscription struct {
	command
	AtPeriodEnd bool `json:"at_period_end,omitempty"`
}

func (c EndSubscription) apply(f *fold) {
	switch {
	case f.underFormat1Rules():
		format1Fold{f}.end(c)
	case !f.changeTerms():
	case !c.AtPeriodEnd && f.Subscription == nil:
		f.endByChoice()
		f.billingChanged()
	case !c.AtPeriodEnd:
		f.Wishes.Cancel = true
	default:
		f.newestRequest().Ending = new(true)
		f.setEnding(true)
	}
}

// setEnding sets an end with the period unless there is an end already, or takes any end back.
func (f *fold) setEnding(ending bool) {
	switch {
	case !ending:
		f.Terms.SetEnd(terms.End{})
	case f.Terms.End() != terms.End{}:
	case f.Subscription == nil:
		months := cmp.Or(f.Interval, Monthly).months()
		f.Terms.SetEnd(terms.End{At: f.Terms.Calendar(months).At(int64(f.now())).Until, WithPeriod: true})
	default:
		f.Terms.SetEnd(terms.End{WithPeriod: true})
	}
}

// ResumeSubscription takes back a cancellation, before or after it took effect.
type ResumeSubscription struct{ command }

func (ResumeSubscription) apply(f *fold) {
	switch {
	case f.underFormat1Rules():
		format1Fold{f}.resumeSubscription()
	case f.Subscription == nil && (f.Suspension.Canceled != 0 || f.Ended.Account.Plan != ""):
		if f.awaitSubscription() {
			f.resume()
		}
	case f.changeTerms():
		f.Wishes.Cancel, f.newestRequest().Ending = false, new(false)
		f.setEnding(false)
	}
}

func (f *fold) resume() {
	if f.Account.Plan == "" && f.catalog.listing(f.Ended.Account.Plan) != nil {
		f.Account = f.Ended.Account
	}
	f.Ended.Account, f.Ended.CancelAt = Account{}, 0
	f.lift(&f.Suspension.Canceled)
	f.billingChanged()
}

// CancelSubscription ends the subscription now, and invoices what Stripe has pending on it.
type CancelSubscription struct {
	atStripe
	Subscription SubscriptionID `json:"subscription"`
	// Prorate and Owed are the first release's ways to credit the unused time.
	Prorate bool    `json:"prorate,omitempty"`
	Owed    *Credit `json:"owed,omitempty"`
	// Chosen says that a person asked for it, rather than that nothing is left to bill.
	Chosen bool `json:"chosen,omitempty"`
}

func (CancelSubscription) subject() Hint { return Hint{Kind: hintSubscriptions} }

func (w CancelSubscription) done(f *fold, _ WriteDone) {
	if f.underFormat1Rules() {
		format1Fold{f}.canceled(w)
	}
	if f.Subscription != nil {
		f.endSubscription(w.Chosen && f.Wishes.Cancel) // the tenant may have resumed meanwhile
	}
	f.hint(Hint{Kind: hintInvoices})
	if len(f.SecondSubscriptions) > 0 {
		f.SecondSubscriptions = nil
		f.hint(w.subject())
	}
}

// cutShort ends a subscription that someone has canceled at Stripe, as of when that was.
func (f *fold) cutShort(last Subscription) {
	before := f.Subscription
	f.Subscription = &last // it may have been renewed or changed since it was last read
	if f.underFormat1Rules() {
		format1Fold{f}.cutShort()
	} else {
		f.followTerms(*before, last, f.SubscriptionsReadAt)
		f.Terms.SetEnd(terms.End{At: int64(last.EndedAt)})
		f.hint(Hint{Kind: hintPendingItems})
	}
	f.endSubscription(true)
}

// endSubscription forgets the subscription. If a person ended it, there is no next
// one before [ResumeSubscription].
func (f *fold) endSubscription(chosen bool) {
	ended, wishes, wasSuspended := f.Subscription, f.Wishes, f.Suspended()
	f.Subscription = nil
	f.Wishes = Wishes{Email: wishes.Email, Coupon: wishes.Coupon, CouponAt: wishes.CouponAt}
	f.satisfy(hintPreview, "", f.event.Seq)
	if chosen {
		f.endByChoice()
	}
	if f.underFormat1Rules() {
		format1Fold{f}.ended(ended, wishes, chosen, wasSuspended)
	} else {
		f.keepTerms(*ended)
	}
	f.billingChanged()
}

// keepTerms readies the terms for the next subscription.
func (f *fold) keepTerms(ended Subscription) {
	if end := f.Terms.End(); end.WithPeriod && end.At == 0 {
		f.Terms.SetEnd(terms.End{At: int64(ended.PeriodEnd()), WithPeriod: true})
	}
	f.Terms.Unapply()
	f.Terms.Invoicing(int64(f.now()))
	if len(f.PendingItems) > 0 {
		f.hint(Hint{Kind: hintPendingItems})
	}
}

// endByChoice stops all that costs money: now, or as of an end that has passed.
func (f *fold) endByChoice() {
	f.Ended, f.Account, f.NextAccount = Ended{Account: f.Account}, Account{}, nil
	if slices.ContainsFunc(f.Relays, f.state().owes) {
		f.suspend(&f.Suspension.Canceled)
	}
	if f.underFormat1Rules() {
		return
	}
	now := int64(f.now())
	at := min(now, cmp.Or(f.Terms.End().At, now))
	f.Terms.Cancel(at)
	if f.Ledger != nil {
		f.Ledger.Stop(at)
	}
}
