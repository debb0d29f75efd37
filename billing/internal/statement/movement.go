package statement

import (
	"cmp"
	"slices"

	"github.com/purser-billing/purser/billing"
)

// railBalance is the rail of what moves no money, and only changes the customer's balance.
const railBalance billing.Rail = "balance"

// Movement is a line in the operator's books.
type Movement struct {
	At   billing.Time
	Kind Kind
	// ID names a payment's receipt: its invoice, or else its payment hash.
	ID      string
	Invoice billing.InvoiceID
	Rail    billing.Rail
	// Money is negative for what goes back, and for credit that is taken back.
	Money billing.Money
	// Bolt11 is set for what came by Lightning.
	Bolt11      *billing.Bolt11
	Description string
}

// Movements lists the payments, refunds, lost disputes and credits, oldest first.
func Movements(t *billing.Tenant) []Movement {
	all := payments(t)
	for _, refund := range t.Refunds {
		rail := railBalance
		if refund.Rail == billing.RailCard {
			rail = billing.RailCard
		}
		all = append(all, Movement{At: refund.At, Kind: Refund, Invoice: refund.Invoice, Rail: rail, Money: negated(refund.Money), Description: refund.Reason})
	}
	for _, dispute := range t.Disputes {
		if dispute.Lost() {
			all = append(all, Movement{At: dispute.At, Kind: Dispute, Invoice: dispute.Invoice, Rail: billing.RailCard, Money: negated(dispute.Money)})
		}
	}
	for _, tx := range t.Transactions {
		listed := tx.Hash != "" || slices.ContainsFunc(t.Refunds, func(r billing.Refund) bool { return r.ID == tx.ID })
		if !listed && !tx.Carried {
			all = append(all, Movement{At: tx.At, Kind: Credit, Invoice: tx.Invoice, Rail: railBalance, Money: tx.Money, Description: tx.Description})
		}
	}
	slices.SortStableFunc(all, func(a, b Movement) int { return cmp.Compare(a.At, b.At) })
	return all
}

// payments counts each bolt11 for all that came, whatever use was found for it.
func payments(t *billing.Tenant) (all []Movement) {
	byLightning := func(b *billing.Bolt11, id string, invoice billing.InvoiceID, currency billing.Currency, what string) {
		if b.PaidAt != 0 {
			all = append(all, Movement{b.PaidAt, Payment, id, invoice, billing.RailLightning, billing.Money{Amount: b.Amount, Currency: currency}, b, what})
		}
	}
	for _, invoice := range t.Invoices {
		what := "Invoice " + title(invoice)
		if received, rail := invoice.Received(); rail == billing.RailCard || rail == billing.RailOther {
			all = append(all, Movement{invoice.PaidAt, Payment, string(invoice.ID), invoice.ID, rail, received, nil, what})
		}
		for i := range invoice.Collection.Bolt11s {
			b := &invoice.Collection.Bolt11s[i]
			if b == invoice.LightningPayment() {
				byLightning(b, string(invoice.ID), invoice.ID, invoice.Currency, what)
			} else {
				byLightning(b, string(b.Hash), invoice.ID, invoice.Currency, "Payment to the balance")
			}
		}
	}
	for i := range t.TopUps {
		byLightning(&t.TopUps[i].Bolt11, string(t.TopUps[i].Hash), "", t.TopUps[i].Currency, "Prepayment")
	}
	return all
}
