package billing

import (
	"cmp"
	"slices"
)

// RailBalance is the rail of what moves no money, and only changes the customer's balance.
const RailBalance Rail = "balance"

// Movement is a line in the operator's books.
type Movement struct {
	At   Time
	Kind EntryKind
	// ID names a payment's receipt: its invoice, or else its payment hash.
	ID      string
	Invoice InvoiceID
	Rail    Rail
	// Money is negative for what goes back, and for credit that is taken back.
	Money Money
	// Bolt11 is set for what came by Lightning.
	Bolt11      *Bolt11
	Description string
}

// Movements lists the payments, refunds, lost disputes and credits, oldest first.
func (t *Tenant) Movements() []Movement {
	all := t.payments()
	for _, refund := range t.Refunds {
		rail := RailBalance
		if refund.Rail == RailCard {
			rail = RailCard
		}
		all = append(all, Movement{At: refund.At, Kind: EntryRefund, Invoice: refund.Invoice, Rail: rail, Money: refund.Money.negated(), Description: refund.Reason})
	}
	for _, dispute := range t.Disputes {
		if dispute.Lost() {
			all = append(all, Movement{At: dispute.At, Kind: EntryDispute, Invoice: dispute.Invoice, Rail: RailCard, Money: dispute.Money.negated()})
		}
	}
	for _, tx := range t.Transactions {
		listed := tx.Hash != "" || slices.ContainsFunc(t.Refunds, func(r Refund) bool { return r.ID == tx.ID })
		if !listed && !tx.Carried {
			all = append(all, Movement{At: tx.At, Kind: EntryCredit, Invoice: tx.Invoice, Rail: RailBalance, Money: tx.Money, Description: tx.Description})
		}
	}
	slices.SortStableFunc(all, func(a, b Movement) int { return cmp.Compare(a.At, b.At) })
	return all
}

// payments counts each bolt11 for all that came, whatever use was found for it.
func (t *Tenant) payments() (payments []Movement) {
	byLightning := func(b *Bolt11, id string, invoice InvoiceID, currency Currency, what string) {
		if b.PaidAt != 0 {
			payments = append(payments, Movement{b.PaidAt, EntryPayment, id, invoice, RailLightning, Money{b.Amount, currency}, b, what})
		}
	}
	for _, invoice := range t.Invoices {
		what := "Invoice " + invoice.title()
		if received, rail := invoice.Received(); rail == RailCard || rail == RailOther {
			payments = append(payments, Movement{invoice.PaidAt, EntryPayment, string(invoice.ID), invoice.ID, rail, received, nil, what})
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
	return payments
}

// Paid is what a receipt shows.
type Paid struct {
	Movement
	// Lines add up to the movement's amount.
	Lines []Line
}

// Paid finds the payment of an invoice or of a payment hash. An invoice that credit has paid counts too.
func (t *Tenant) Paid(id string) (Paid, bool) {
	var paid Paid
	invoice := t.Invoice(InvoiceID(id))
	if payment := find(t.payments(), func(m Movement) bool { return m.ID == id }); payment != nil {
		paid.Movement = *payment
	} else if invoice != nil && invoice.Status == InvoicePaid {
		received, rail := invoice.Received()
		paid.Movement = Movement{invoice.PaidAt, EntryPayment, id, invoice.ID, cmp.Or(rail, RailBalance), received, nil, "Invoice " + invoice.title()}
		if topUp := t.TopUp(invoice.Collection.TopUp); topUp != nil {
			paid.Bolt11 = &topUp.Bolt11
		}
	} else {
		return Paid{}, false
	}
	if invoice == nil {
		paid.Lines = []Line{{Description: paid.Description, Amount: paid.Money.Amount}}
		return paid, true
	}
	paid.Lines = invoice.DueLines()
	if excess := paid.Money.Amount - invoice.AmountDue; excess != 0 {
		paid.Lines = append(paid.Lines, Line{Description: "To your balance", Amount: excess})
	}
	return paid, true
}

// DueLines account for every cent of a finalised invoice's AmountDue.
func (i *Invoice) DueLines() []Line {
	fromBalance := Line{Description: "Paid from your credit", Amount: -i.FromBalance()}
	switch {
	case fromBalance.Amount > 0:
		fromBalance.Description = "Carried over from your balance"
	case i.AmountDue == 0:
		fromBalance.Description = "Settled against your balance"
	}
	return slices.DeleteFunc(append(i.Breakdown(),
		Line{Description: "Credit note", Amount: -i.forgiven()}, Line{Description: "Prepaid by Lightning", Amount: -i.Collection.Prepaid}, fromBalance,
	), func(line Line) bool { return line.Amount == 0 })
}

// forgiven is what someone's credit notes took off the invoice while it was open.
func (i *Invoice) forgiven() int64 { return max(0, i.CreditedBeforePayment-i.Collection.Prepaid) }

// noteSentBack takes money that went back to a card off the revenue. Reporting it again changes nothing.
func (f *fold) noteSentBack(id string, invoice InvoiceID, money Money, at Time) {
	if invoice != "" && !f.format1() {
		f.effects.Payments = append(f.effects.Payments, Payment{Tenant: f.ID, Invoice: InvoiceID(id), Rail: RailCard, Money: money.negated(), At: at})
	}
}
