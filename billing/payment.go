package billing

import "cmp"

// Rail is the way money came.
type Rail string

// The rails. Other is an invoice that someone marked paid at Stripe.
const (
	RailCard      Rail = "card"
	RailLightning Rail = "lightning"
	RailOther     Rail = "other"
)

// Payment is money received, or if negative sent back. Where it is not for an invoice,
// Invoice holds another name that no second payment has.
type Payment struct {
	Tenant  TenantID
	Invoice InvoiceID
	Rail    Rail
	Money
	At Time
}

// Received returns what was paid on the invoice, and how. Stripe may report zero
// as paid on an invoice paid out of band, so the amount due stands in.
func (i *Invoice) Received() (Money, Rail) {
	received := Money{Currency: i.Currency}
	if i.Status != InvoicePaid {
		return received, ""
	}
	received.Amount = cmp.Or(i.AmountPaid, i.AmountDue)
	switch {
	case received.Amount == 0:
		return received, ""
	case i.CardPayment != "":
		return received, RailCard
	case i.LightningPayment() != nil || i.Collection.TopUp != "":
		return received, RailLightning
	}
	return received, RailOther
}

// TotalPaid sums the paid invoices and the top-ups by currency, before refunds.
func (t *Tenant) TotalPaid() map[Currency]int64 {
	total := map[Currency]int64{}
	for _, invoice := range t.Invoices {
		if received, _ := invoice.Received(); received.Amount > 0 {
			total[received.Currency] += received.Amount
		}
	}
	for _, topUp := range t.TopUps {
		if topUp.PaidAt != 0 {
			total[topUp.Currency] += topUp.Amount - topUp.Marked
		}
	}
	return total
}

func (f *fold) notePaid(invoice *Invoice, isNews bool) {
	received, rail := invoice.Received()
	if received.Amount == 0 {
		return
	}
	f.effects.Payments = append(f.effects.Payments, Payment{
		Tenant: f.ID, Invoice: invoice.ID, Rail: rail, Money: received, At: cmp.Or(invoice.PaidAt, f.now()),
	})
	if isNews {
		f.announceInvoice(subjectInvoicePaid, invoice, received, rail)
	}
}
