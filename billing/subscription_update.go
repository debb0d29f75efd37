package billing

import (
	"slices"

	"github.com/purser-billing/purser/billing/internal/terms"
)

// Proration is how Stripe accounts for the rest of the period when items change.
type Proration string

// Stripe's proration behaviours. Purser always sends the last, and values part of a period itself.
const (
	InvoiceAtOnce Proration = "always_invoice"
	OnNextInvoice Proration = "create_prorations"
	NoProration   Proration = "none"
)

// UpdateSubscription makes a whole change in one request.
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
	CancelAt      Time    `json:"cancel_at,omitempty"`
	Paused        *bool   `json:"paused,omitempty"`
	ResumesAt     Time    `json:"resumes_at,omitempty"`
	TrialEnd      Time    `json:"trial_end,omitempty"`
	Coupon        *string `json:"coupon,omitempty"`
	Card          CardID  `json:"card,omitempty"`
	OffSession    bool    `json:"off_session,omitempty"`

	// Carries says that Coupon carries on a discount of the tenant's, as Tax does its settings.
	Carries bool       `json:"carries,omitempty"`
	Tax     *terms.Tax `json:"tax,omitempty"`

	// Shrinks asks for a preview of the next invoice afterwards.
	Shrinks bool `json:"shrinks,omitempty"`
	// Owed is the first release's promise of a credit.
	Owed *Credit `json:"owed,omitempty"`
}

func (d *decider) update(diff itemDiff, ours bool) Write {
	sub := d.Subscription
	write := UpdateSubscription{Subscription: sub.ID, Proration: NoProration, OffSession: true}
	unchanged := write.variant()

	if method := d.method(); ours && method != sub.Method {
		if write.Method = method; method == SendInvoice {
			write.DaysUntilDue = d.policy.daysUntilDue()
		}
	}
	write.Items, write.Shrinks = diff.changes, diff.shrinks
	write.Coupon, write.Card = d.Wishes.Coupon, d.Wishes.Card
	d.addTerms(&write)
	if write.variant() == unchanged {
		return nil
	}
	return write
}

// addTerms adds what the terms have and the subscription lacks.
func (d *decider) addTerms(write *UpdateSubscription) {
	sub := d.Subscription
	if pause, paused := d.Terms.Paused(); paused != sub.Paused || paused && Time(pause.Until) != sub.ResumesAt {
		write.Paused, write.ResumesAt = &paused, Time(pause.Until)
	}
	if end := Time(d.Terms.TrialEnd()); sub.Status == SubscriptionTrialing && end > sub.TrialEnd {
		write.TrialEnd = end
	}
	if sub.Tax == nil {
		write.Tax = d.Terms.Tax()
	}
	switch end := d.Terms.End(); {
	case (end != terms.End{}) == sub.Ending():
	case sub.CancelAtPeriodEnd:
		write.CancelAtPeriodEnd = new(false)
	case sub.Ending():
		write.ClearCancelAt = true
	case end.At == 0 || end.WithPeriod && Time(end.At) >= sub.PeriodEnd():
		write.CancelAtPeriodEnd = new(true)
	default:
		write.CancelAt = Time(end.At)
	}
}

func (UpdateSubscription) subject() Hint { return Hint{Kind: hintSubscriptions} }

func (w UpdateSubscription) variant() string {
	w.Owed = nil // it shrinks by the second
	return string(mustJSON(w))
}

func (w UpdateSubscription) done(f *fold, result WriteDone) {
	sub := *result.Subscription
	couponSince := f.couponSent(w.Coupon)
	if f.underFormat1Rules() {
		format1Fold{f}.updated(w, &sub)
		f.observeSubscription(sub)
	} else {
		if w.Carries {
			f.discountCarried(*w.Coupon)
		} else if w.Coupon != nil {
			f.discountsReplaced(sub, couponSince)
		}
		f.observeWritten(w.expected(f.Subscription, sub), sub)
	}
	if w.Shrinks {
		f.hint(Hint{Kind: hintPreview})
	}
}

// expected is the subscription as it was, with what this write has set. The terms may have
// moved on since, and must not be taken back to it.
func (w UpdateSubscription) expected(before *Subscription, after Subscription) Subscription {
	if before == nil {
		return after // the record of the subscription was damaged and given up
	}
	expected := *before
	if w.Paused != nil {
		expected.Paused, expected.ResumesAt = *w.Paused, w.ResumesAt
	}
	if w.CancelAtPeriodEnd != nil || w.ClearCancelAt || w.CancelAt != 0 {
		expected.CancelAtPeriodEnd, expected.CancelAt = w.CancelAtPeriodEnd != nil && *w.CancelAtPeriodEnd, w.CancelAt
	}
	if w.TrialEnd != 0 {
		expected.TrialEnd = w.TrialEnd
	}
	if w.Coupon != nil {
		expected.Discounts = after.Discounts
	}
	return expected
}

func (w UpdateSubscription) refused(f *fold, refusal WriteRefused) bool {
	var carried []string
	if w.Carries {
		carried = append(carried, *w.Coupon)
	}
	if !f.underFormat1Rules() && (f.releasePrices(w.Items, refusal) || f.releaseDiscounts(carried, refusal) || f.releaseTax(w.Tax, refusal)) {
		return true
	}
	f.hint(Hint{Kind: hintCustomer})
	f.giveUpWishes(w, refusal)
	return false
}

// MigrateSubscription moves a subscription from Stripe's classic billing mode to the
// flexible one. In the first, intervals cannot mix, and changing one bills a new period.
type MigrateSubscription struct {
	atStripe
	Subscription SubscriptionID `json:"subscription"`
}

func (d *decider) needsMigration(wanted []Item) bool {
	sub := d.Subscription
	return !sub.Flexible && slices.ContainsFunc(wanted, func(want Item) bool {
		return sub.item(want.Price).ID == "" && slices.ContainsFunc(sub.Items, func(held Item) bool { return held.Interval != want.Interval })
	})
}

func (MigrateSubscription) subject() Hint { return Hint{Kind: hintSubscriptions} }

func (MigrateSubscription) done(f *fold, result WriteDone) {
	f.observeWritten(UpdateSubscription{}.expected(f.Subscription, *result.Subscription), *result.Subscription)
}

// PreviewInvoice reads the next invoice, to put the effect of a decrease on record.
type PreviewInvoice struct {
	atStripe
	Customer     CustomerID
	Subscription SubscriptionID
}

// InvoicePreviewed records the next invoice.
type InvoicePreviewed struct {
	AsOf  uint64 `json:"as_of"`
	Total Money  `json:"total,omitzero"`
	// FromBalance is how much of it the customer's credit will pay.
	FromBalance int64 `json:"from_balance,omitempty"`
	// Prorations are lines that Stripe has made for changes within the period.
	Prorations []Line `json:"prorations,omitempty"`
}

func (p InvoicePreviewed) apply(f *fold) {
	f.recovered(ServiceStripe)
	f.satisfy(hintPreview, "", p.AsOf)
}
