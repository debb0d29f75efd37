package billing

import (
	"cmp"
	"slices"

	"github.com/purser-billing/purser/billing/internal/period"
	"github.com/purser-billing/purser/billing/internal/terms"
)

// The terms say what the subscription should be, and the reconciler makes it so. But what
// differs between two sights of a subscription, with no write of ours to explain it, is a
// person's doing at Stripe, and becomes a term. Stripe does not say when that was, so a
// request that is still open counts as the later of the two.

// followTerms takes into the terms what changed from was to is. It was last seen at seenAt.
func (f *fold) followTerms(was, is Subscription, seenAt Time) {
	f.followPause(was, is, seenAt)
	f.followTrial(was, is)
	f.followDiscounts(was.Discounts, is.Discounts)
	if was.Ending() != is.Ending() || is.Ending() && f.Terms.End() != (terms.End{}) {
		f.followEnd(is)
	}
	if was.Ending() != is.Ending() {
		f.restateEnding()
	}
	if was.Tax != nil || is.Tax != nil {
		f.Terms.SetTax(is.Tax)
	}
	f.followPrices(is, 0)
}

// adoptTerms takes all its terms from a subscription that Purser did not make. It is
// given the tenant's coupon and tax settings, unless it has its own.
func (f *fold) adoptTerms(sub Subscription) {
	f.Terms.SetEnd(terms.End{})
	if len(sub.Discounts) > 0 {
		f.Terms.EndDiscount("", int64(f.now()))
	}
	was := Subscription{}
	if f.pausedByOwner() {
		was.Paused = sub.Paused
	}
	f.followPrices(sub, sub.Created)
	f.followTerms(was, sub, sub.Created)
	f.restateEnding()
}

func (f *fold) followPause(was, is Subscription, seenAt Time) {
	now := int64(f.now())
	switch {
	case is.Paused && (!was.Paused || was.ResumesAt != is.ResumesAt):
		// Stripe does not say when it began. It reaches back only to a renewal that it may have voided.
		f.Terms.Pause(min(now, int64(max(seenAt, was.PeriodEnd()))), false)
		f.Terms.PauseUntil(int64(is.ResumesAt))
	case !is.Paused && was.Paused && (was.ResumesAt == 0 || was.ResumesAt > f.now()):
		f.Terms.Resume(now)
	}
	if !is.Paused {
		f.Terms.Invoicing(now)
	}
	for _, request := range slices.Backward(f.Requests) {
		if request.Pause != nil && (was.Paused != is.Paused || was.ResumesAt != is.ResumesAt) {
			f.setPause(*request.Pause)
			return
		}
	}
}

func (f *fold) followEnd(sub Subscription) {
	var end terms.End
	if sub.Ending() {
		end = terms.End{At: int64(cmp.Or(sub.CancelAt, sub.PeriodEnd())), WithPeriod: sub.CancelAtPeriodEnd}
	}
	f.Terms.SetEnd(end)
}

func (f *fold) restateEnding() {
	for _, request := range f.Requests {
		if request.Ending != nil {
			f.setEnding(*request.Ending)
		}
	}
}

// followTrial takes a trial that is given at Stripe to be for all that is on the subscription.
func (f *fold) followTrial(was, is Subscription) {
	if is.TrialEnd == was.TrialEnd || is.TrialEnd == 0 || int64(is.TrialEnd) == f.Terms.PaidThrough() {
		return
	}
	isNew := was.Status != SubscriptionTrialing
	f.Terms.SetTrial(period.Span{From: int64(cmp.Or(is.TrialStart, is.Created)), Until: int64(is.TrialEnd)})
	for _, item := range is.Items {
		if product := f.state().productOf(item.Price, f.now()); isNew && product != "" {
			f.Terms.CoverByTrial(product)
		}
	}
}

// beginTrial starts the trial of a first subscription. It reaches back over the time before Stripe had it.
func (f *fold) beginTrial(end Time) {
	f.Terms.SetTrial(period.Span{Until: int64(end)})
	f.noteService()
}

// followPrices notes the billing day and each item's price. A price that is new to the
// tenant applies from the item's renewal, unless Stripe has billed it from billedFrom.
func (f *fold) followPrices(sub Subscription, billedFrom Time) {
	f.Terms.SetDay(int64(cmp.Or(sub.Anchor, sub.PeriodEnd(), sub.Created)))
	wanted := f.state().bill()
	for _, item := range sub.Items {
		price := item.price(sub.Currency).agreed()
		product := f.state().productOf(item.Price, f.now())
		for _, name := range wanted.productNames() {
			if wanted.products[name].price.ID == item.Price {
				product = name
			}
		}
		if product != "" {
			f.Terms.Subscribed(product, price, int64(cmp.Or(billedFrom, item.PeriodEnd)))
		}
		if price.Months > 0 && item.PeriodEnd != 0 && item.PeriodEnd != sub.CancelAt {
			f.Terms.Renews(price.Months, int64(item.PeriodEnd))
		}
	}
}

// revertTerms takes back what people asked for and Stripe will not do.
func (f *fold) revertTerms(sub Subscription) {
	now := int64(f.now())
	if _, paused := f.Terms.Paused(); paused && !sub.Paused {
		f.Terms.Resume(now)
	} else if !paused && sub.Paused {
		f.Terms.Pause(now, false)
	}
	if sub.Status == SubscriptionTrialing && f.Terms.TrialEnd() > int64(sub.TrialEnd) {
		f.Terms.SetTrial(period.Span{From: now, Until: int64(sub.TrialEnd)})
	}
	f.followEnd(sub)
}
