package billing

import (
	"fmt"
	"slices"
)

// ReadReturns reads what has gone back of the customer's payments, whoever sent it.
type ReadReturns struct {
	atStripe
	Customer CustomerID
}

// ReturnsRead records what is new in the answer to [ReadReturns].
type ReturnsRead struct {
	AsOf    uint64   `json:"as_of"`
	Refunds []Refund `json:"refunds,omitempty"`
	// Failed lists refunds that did not reach the card after all.
	Failed   []string  `json:"failed,omitempty"`
	Disputes []Dispute `json:"disputes,omitempty"`
	// CreditNotes sums, by invoice, the notes made after payment, without their refunds.
	CreditNotes map[InvoiceID]int64 `json:"credit_notes,omitempty"`
}

func (r ReturnsRead) apply(f *fold) {
	f.recovered(ServiceStripe)
	f.satisfy(hintReturns, "", r.AsOf)
	f.ReturnsReadAt = f.now()
	for _, refund := range r.Refunds {
		if !slices.ContainsFunc(f.Refunds, func(known Refund) bool { return known.ID == refund.ID }) {
			f.Refunds = append(f.Refunds, refund)
		}
	}
	for _, id := range r.Failed {
		f.refundFailed(id)
	}
	for _, dispute := range r.Disputes {
		f.observeDispute(dispute)
	}
	for id, amount := range r.CreditNotes {
		if invoice := f.Invoice(id); invoice != nil {
			invoice.Collection.CreditNotes = amount
		}
	}
	f.linkReturns()
}

// linkReturns names the invoices of payments that were not known to have paid one.
func (f *fold) linkReturns() {
	link := func(invoice *InvoiceID, payment string) {
		if paid := f.invoicePaidBy(payment); paid != nil && *invoice == "" {
			*invoice = paid.ID
		}
	}
	for i := range f.Refunds {
		if refund := &f.Refunds[i]; refund.Rail == RailCard {
			link(&refund.Invoice, refund.Payment)
			f.noteSentBack(refund.ID, refund.Invoice, refund.Money, refund.At)
		}
	}
	for i := range f.Disputes {
		dispute := &f.Disputes[i]
		if link(&dispute.Invoice, dispute.Payment); dispute.Lost() {
			f.noteSentBack(dispute.ID, dispute.Invoice, dispute.Money, dispute.At)
		}
	}
}

func (f *fold) refundFailed(id string) {
	i := slices.IndexFunc(f.Refunds, func(r Refund) bool { return r.ID == id })
	if i < 0 {
		return
	}
	f.raise(Attention{Kind: AttentionRefundFailed, Subject: id, Message: fmt.Sprintf(
		"Refund %s of %s did not reach the card, and the money is back with you. Refund it again, or give credit.", id, f.Refunds[i].Money)})
	failed := f.Refunds[i]
	f.noteSentBack(id, failed.Invoice, failed.Money, failed.At) // the first release did not
	f.noteSentBack(id+"/failed", failed.Invoice, failed.Money.negated(), failed.At)
	f.Refunds = slices.Delete(f.Refunds, i, i+1)
}

// returned is what has gone back of an invoice's payment, apart from credit for unused time.
func (t *Tenant) returned(invoice *Invoice) int64 {
	amount := t.refunded(invoice.ID) + invoice.Collection.CreditNotes
	for _, dispute := range t.Disputes {
		if dispute.Invoice == invoice.ID && dispute.Lost() {
			amount += dispute.Money.Amount
		}
	}
	return amount
}

// noteSentBack takes money that went back to a card off the revenue. Reporting it again changes nothing.
func (f *fold) noteSentBack(id string, invoice InvoiceID, money Money, at Time) {
	if invoice != "" && !f.format1() {
		f.effects.Payments = append(f.effects.Payments, Payment{Tenant: f.ID, Invoice: InvoiceID(id), Rail: RailCard, Money: money.negated(), At: at})
	}
}
