package billing

import "slices"

// UpdateSubscription makes a whole change in one request, so that it is prorated once.
type UpdateSubscription struct {
	atStripe
	Subscription SubscriptionID   `json:"subscription"`
	Items        []ItemChange     `json:"items,omitempty"`
	Proration    Proration        `json:"proration"`
	Method       CollectionMethod `json:"method,omitempty"`
	DaysUntilDue int64            `json:"days_until_due,omitempty"`

	CancelAtPeriodEnd *bool `json:"cancel_at_period_end,omitempty"`
	// ClearCancelAt undoes an end set as a date, as Stripe's portal sets it.
	ClearCancelAt bool    `json:"clear_cancel_at,omitempty"`
	Paused        *bool   `json:"paused,omitempty"`
	TrialEnd      Time    `json:"trial_end,omitempty"`
	Coupon        *string `json:"coupon,omitempty"`
	Card          CardID  `json:"card,omitempty"`

	// Shrinks asks for a preview of the next invoice afterwards.
	Shrinks bool `json:"shrinks,omitempty"`
	// Owed is unused time that is credited once it has been paid for.
	Owed *Credit `json:"owed,omitempty"`
}

func (d *decider) update(diff itemDiff, ours bool) Write {
	sub := d.Subscription
	write := UpdateSubscription{Subscription: sub.ID, Proration: NoProration}
	unchanged := write.variant()

	if method := d.method(); ours && method != sub.Method {
		if write.Method = method; method == SendInvoice {
			write.DaysUntilDue = d.policy.daysUntilDue()
		}
	}
	d.addWishes(&write)
	if len(diff.changes) > 0 {
		write.Items, write.Shrinks = diff.changes, diff.shrinks
		write.Proration, write.Owed = d.prorate(diff.net)
		if !sub.Paused {
			write.Paused = nil // it follows, or it would void the invoice for this change
		}
	}
	if write.variant() == unchanged {
		return nil
	}
	return write
}

func (UpdateSubscription) subject() Hint { return Hint{Kind: hintSubscriptions} }

func (w UpdateSubscription) variant() string {
	w.Owed = nil // it shrinks by the second
	return string(mustJSON(w))
}

func (w UpdateSubscription) done(f *fold, result WriteDone) {
	f.couponSent(w.Coupon)
	switch {
	case f.Subscription == nil:
	case w.Proration != NoProration:
		f.offsetUnbilled(func(item string) bool {
			return slices.ContainsFunc(w.Items, func(c ItemChange) bool { return c.ID == item })
		})
	case !slices.ContainsFunc(w.Items, ItemChange.swapsPrice):
		f.noteUnbilled(result.Subscription)
	}
	f.observeSubscription(*result.Subscription)
	f.owe(w.Owed)
	if w.Shrinks {
		f.hint(Hint{Kind: hintPreview})
	}
}

func (w UpdateSubscription) refused(f *fold, refusal WriteRefused) bool {
	f.hint(Hint{Kind: hintCustomer})
	f.giveUpWishes(w, refusal)
	return false
}

// CancelSubscription ends the subscription now and invoices what is pending on it.
type CancelSubscription struct {
	atStripe
	Subscription SubscriptionID `json:"subscription"`
	// Prorate has Stripe credit the unused time. Otherwise Owed may do so later.
	Prorate bool    `json:"prorate,omitempty"`
	Owed    *Credit `json:"owed,omitempty"`
	// Chosen says that a person asked for it, rather than that nothing is left to bill.
	Chosen bool `json:"chosen,omitempty"`
}

func (d *decider) cancellation() Write {
	write := CancelSubscription{Subscription: d.Subscription.ID, Chosen: d.Wishes.Cancel}
	proration, owed := d.prorate(min(0, d.state().diffItems(nil, d.now).net))
	write.Prorate, write.Owed = proration != NoProration, owed
	return write
}

func (CancelSubscription) subject() Hint { return Hint{Kind: hintSubscriptions} }

func (w CancelSubscription) done(f *fold, _ WriteDone) {
	if f.Subscription != nil {
		f.offsetUnbilled(func(string) bool { return w.Prorate })
		f.endSubscription(w.Chosen && f.Wishes.Cancel) // the tenant may have resumed meanwhile
	}
	f.owe(w.Owed)
	f.hint(Hint{Kind: hintInvoices})
	if len(f.SecondSubscriptions) > 0 {
		f.SecondSubscriptions = nil
		f.hint(w.subject())
	}
}
