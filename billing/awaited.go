package billing

import "slices"

// Awaited reports whether a person is waiting for the tenant's next steps: for the answer
// to a request, in front of a bolt11, or for sats that have arrived to lift a suspension.
// It only orders the work, and no decision depends on it.
func (t *Tenant) Awaited() bool {
	watched := func(b Bolt11) bool {
		if b.PaidAt != 0 {
			return b.Shown || t.Suspended()
		}
		return b.Shown && b.CheckedAt < b.ExpiresAt
	}
	return len(t.Requests) > 0 || slices.ContainsFunc(t.Invoices, func(i *Invoice) bool {
		return i.Status == InvoiceOpen && slices.ContainsFunc(i.Collection.Bolt11s, watched)
	})
}
