package billing

// The files named format1 hold the first release's rules for amounts and terms. A tenant
// that began under them is folded by them until its [LedgerOpened], so that its past
// replays to what it was. Nothing in them may change, and nothing new may use them.

import (
	"cmp"
	"slices"
)

// underFormat1Rules reports whether the tenant is still under the first release's rules.
func (t *Tenant) underFormat1Rules() bool { return t.Terms == nil }

// Credit is unused time that the first release promised to credit once its invoices are paid.
type Credit struct {
	// Seq is the event that gave rise to it.
	Seq uint64 `json:"seq,omitempty"`
	// Money is negative where it takes back what Stripe has credited a second time.
	Money    Money       `json:"money"`
	Invoices []InvoiceID `json:"invoices,omitempty"`
	// Canceled is set for a subscription canceled at Stripe. The credit then waits for
	// the tenant's return, and is dropped if the cancellation gave one of its own.
	Canceled SubscriptionID `json:"canceled,omitempty"`
}

// Unbilled is a change of quantity that the first release told Stripe not to prorate,
// and that Stripe would count again with the next change that it did prorate.
type Unbilled struct {
	Item     string `json:"item"`
	Quantity int64  `json:"quantity"`
	// Until is the end of the period, when Stripe bills the item afresh.
	Until Time `json:"until"`
}

// format1Fold folds an event of a tenant that is under the first release's rules.
type format1Fold struct{ *fold }

func (f format1Fold) setPaused(c SetPaused) {
	f.wish(func(w *Wishes) {
		if w.Paused = &c.Paused; c.Paused {
			w.PausedByOwner = c.ByOwner && (w.PausedByOwner || !f.Subscription.Paused)
		}
	})
}

func (t *Tenant) format1PausedByOwner() bool {
	return t.Wishes.PausedByOwner && t.Subscription != nil && t.Subscription.Paused
}

func (f format1Fold) extendTrial(length Time) {
	f.wish(func(w *Wishes) { w.TrialEnd = max(w.TrialEnd, f.Subscription.TrialEnd) + length })
}

func (f format1Fold) end(c EndSubscription) {
	f.wish(func(w *Wishes) {
		if c.AtPeriodEnd {
			w.CancelAtPeriodEnd = new(true)
		} else {
			w.Cancel = true
		}
	})
}

func (f format1Fold) resumeSubscription() {
	if f.Subscription != nil || f.Suspension.Canceled == 0 && f.Ended.Account.Plan == "" && f.Ended.CancelAt == 0 {
		f.wish(func(w *Wishes) { w.Cancel, w.CancelAtPeriodEnd = false, new(false) })
	} else if f.awaitSubscription() {
		f.resume()
	}
}

func (f format1Fold) wish(change func(*Wishes)) {
	if f.Subscription == nil {
		f.reject(CodeNotFound, "the tenant has no subscription")
	} else if f.awaitSubscription() {
		change(&f.Wishes)
		f.hint(Hint{Kind: hintSubscriptions})
	}
}

func (f format1Fold) dropMetWishes() {
	sub, wishes := f.Subscription, &f.Wishes
	if wishes.CancelAtPeriodEnd != nil && *wishes.CancelAtPeriodEnd == sub.Ending() {
		wishes.CancelAtPeriodEnd = nil
	}
	if wishes.Paused != nil && *wishes.Paused == sub.Paused {
		wishes.Paused = nil
	}
	if wishes.Paused == nil && !sub.Paused {
		wishes.PausedByOwner = false
	}
	if wishes.TrialEnd <= sub.TrialEnd {
		wishes.TrialEnd = 0
	}
}

// endIfDue ends a subscription that would have ended during a suspension.
func (f format1Fold) endIfDue() {
	if end := f.Ended.CancelAt; end != 0 && end <= f.now() {
		f.endByChoice()
		f.billingChanged()
	}
}

func (f format1Fold) created() {
	if f.Ended.CancelAt > f.now() {
		f.Wishes.CancelAtPeriodEnd = new(true)
	}
	if f.Ended.Paused {
		f.Wishes.Paused = new(true)
	}
}

func (f format1Fold) updated(w UpdateSubscription, after *Subscription) {
	switch {
	case f.Subscription == nil:
	case w.Proration != NoProration:
		f.offsetUnbilled(func(item string) bool {
			return slices.ContainsFunc(w.Items, func(c ItemChange) bool { return c.ID == item })
		})
	case !slices.ContainsFunc(w.Items, ItemChange.swapsPrice):
		f.noteUnbilled(after)
	}
	f.owe(w.Owed)
}

func (f format1Fold) changedAtStripe(sub Subscription) {
	if sub.Paused != f.Subscription.Paused && f.Wishes.Paused == nil {
		f.Wishes.PausedByOwner = false
	}
	if !sameItems(sub, *f.Subscription) {
		f.offsetUnbilled(func(id string) bool {
			return slices.ContainsFunc(f.Subscription.Items, func(i Item) bool { return i.ID == id && i.Quantity != sub.item(i.Price).Quantity })
		})
	}
}

func (f format1Fold) canceled(w CancelSubscription) {
	if f.Subscription != nil {
		f.offsetUnbilled(func(string) bool { return w.Prorate })
	}
	f.owe(w.Owed)
}

// cutShort promises the rest of a period that someone has canceled at Stripe.
func (f format1Fold) cutShort() {
	var net int64
	for _, item := range f.Subscription.Items {
		if owner, _ := f.catalog.owner(item.Price); owner != nil {
			net += item.unused(-item.UnitAmount*item.Quantity, f.now())
		}
	}
	if credit := f.unusedTime(-net); credit != nil {
		credit.Canceled = f.Subscription.ID
		f.owe(credit)
	}
}

// ended keeps for the next subscription what people chose for this one.
func (f format1Fold) ended(ended *Subscription, wishes Wishes, chosen, wasSuspended bool) {
	f.Unbilled = nil
	if !chosen {
		if *cmp.Or(wishes.CancelAtPeriodEnd, new(ended.Ending())) {
			f.Ended.CancelAt = cmp.Or(ended.CancelAt, ended.PeriodEnd())
		}
		f.Ended.Paused = *cmp.Or(wishes.Paused, &ended.Paused) && !wishes.PausedByOwner
		if wishes.Coupon == nil && ended.Coupon != "" {
			f.Wishes.Coupon = &ended.Coupon
		}
	}
	if (wasSuspended || f.Ended.CancelAt != 0) && len(ended.Items) > 0 {
		f.Ended.PeriodEnd, f.Ended.Interval = ended.Items[0].PeriodEnd, ended.Items[0].Interval
	}
}
