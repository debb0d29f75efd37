package billing

import (
	"slices"
	"time"
)

// Proration is how Stripe accounts for the rest of the period when items change.
type Proration string

// Stripe's proration behaviours.
const (
	InvoiceAtOnce Proration = "always_invoice"
	OnNextInvoice Proration = "create_prorations"
	NoProration   Proration = "none"
)

// Stripe allows a subscription 10 invoices a minute and 20 a day. Some are left
// for the renewal and the final one.
const (
	maxInvoicesAMinute = 8
	maxInvoicesADay    = 18
)

// prorate bills an increase at once, or a relay could be added, used and removed for
// nothing. It credits a decrease only if the period has been paid for.
func (d *decider) prorate(net int64) (Proration, *Credit) {
	switch {
	case net > 0 && d.invoicesSince(time.Minute) < maxInvoicesAMinute && d.invoicesSince(day) < maxInvoicesADay:
		return InvoiceAtOnce, nil
	case net > 0 || !slices.ContainsFunc(d.invoicesThisPeriod(), d.fallsShort):
		return OnNextInvoice, nil
	}
	return NoProration, d.unusedTime(-net)
}

func (d *decider) invoicesSince(window time.Duration) (count int) {
	for _, invoice := range d.Invoices {
		if invoice.Subscription == d.Subscription.ID && d.now.Sub(invoice.Created) <= window {
			count++
		}
	}
	return count
}

// PreviewInvoice reads the next invoice, to put a decrease's credit on record.
type PreviewInvoice struct {
	atStripe
	Customer     CustomerID
	Subscription SubscriptionID
}

// InvoicePreviewed records the proration lines of the next invoice.
type InvoicePreviewed struct {
	AsOf       uint64 `json:"as_of"`
	Total      Money  `json:"total,omitzero"`
	Prorations []Line `json:"prorations,omitempty"`
}

func (p InvoicePreviewed) apply(f *fold) {
	f.recovered(ServiceStripe)
	f.satisfy(hintPreview, "", p.AsOf)
}

// Quote is what a command would change at Stripe.
type Quote struct {
	Items     []ItemChange
	Proration Proration
}

// QuoteChange works out the item changes that a command would lead to, by folding it
// into a copy of the state. A rejected command gives a [RejectedError].
func QuoteChange(s State, change Command, policy Policy, now Time) (Quote, error) {
	s = s.Clone()
	for _, receipt := range Evolve(s, Event{Seq: s.Tenant.Seq + 1, Time: now, Format: Format, Tenant: s.Tenant.ID, Body: change}).Receipts {
		if err := receipt.Err(); err != nil {
			return Quote{}, err
		}
	}
	d := &decider{Tenant: s.Tenant, catalog: s.Catalog, policy: policy, now: now}
	quote := Quote{Proration: InvoiceAtOnce}
	if d.Subscription == nil {
		for _, item := range s.bill().items {
			quote.Items = append(quote.Items, ItemChange{Price: item.Price, Quantity: item.Quantity})
		}
		return quote, nil
	}
	diff := s.diffItems(s.bill().items, now)
	quote.Items = diff.changes
	quote.Proration, _ = d.prorate(diff.net)
	return quote, nil
}
