package billing

import "slices"

// SetPaused stops or restarts invoicing.
type SetPaused struct {
	command
	Paused bool `json:"paused"`
	// ByOwner tells the tenant's own pause from a payment holiday that the operator gives.
	ByOwner bool `json:"by_owner,omitempty"`
}

func (c SetPaused) apply(f *fold) {
	f.wish(func(w *Wishes) {
		if w.Paused = &c.Paused; c.Paused {
			w.PausedByOwner = c.ByOwner && (w.PausedByOwner || !f.Subscription.Paused)
		}
	})
}

// pausedByOwner reports whether Stripe voids the tenant's invoices at its own request.
func (t *Tenant) pausedByOwner() bool {
	return t.Wishes.PausedByOwner && t.Subscription != nil && t.Subscription.Paused
}

// returnsToUnpaidPeriod reports whether the owner ends a pause that has voided this
// period's invoice. Stripe would not bill the rest of the period.
func (t *Tenant) returnsToUnpaidPeriod() bool {
	return t.pausedByOwner() && t.Wishes.Paused != nil && !*t.Wishes.Paused &&
		slices.ContainsFunc(t.invoicesThisPeriod(), func(i *Invoice) bool {
			return i.Reason == reasonRenewal && (i.Status == InvoiceVoid || i.Status == InvoiceDraft)
		})
}
