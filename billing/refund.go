package billing

import (
	"cmp"
	"fmt"
)

// Refund is money given back, through Purser or at Stripe.
type Refund struct {
	// ID is Stripe's refund, or for Lightning its balance transaction.
	ID      string    `json:"id,omitempty"`
	Invoice InvoiceID `json:"invoice,omitempty"`
	// Payment is the payment intent or charge.
	Payment string `json:"payment,omitempty"`
	Rail    Rail   `json:"rail"`
	Money   Money  `json:"money,omitzero"`
	Reason  string `json:"reason,omitempty"`
	At      Time   `json:"at,omitempty"`
}

// RequestRefund gives back a payment, named by its invoice or by its payment intent
// or charge. The receipt's object is the [Refund]'s ID.
type RequestRefund struct {
	command
	Invoice InvoiceID `json:"invoice,omitempty"`
	Payment string    `json:"payment,omitempty"`
	// Amount is zero for all that is left.
	Amount int64 `json:"amount,omitempty"`
	// Reason is Stripe's: duplicate, fraudulent or requested_by_customer.
	Reason string `json:"reason,omitempty"`
}

func (c RequestRefund) apply(f *fold) {
	switch {
	case (c.Invoice == "") == (c.Payment == ""):
		f.reject(CodeInvalid, "name one of an invoice, a charge and a payment intent")
	case c.Amount < 0:
		f.reject(CodeInvalid, "the amount must be positive")
	case f.Customer.ID == "":
		f.reject(CodeNotFound, "the tenant has made no such payment")
	default:
		if f.enqueue(Request{Refund: &c}) && !f.format1() {
			f.hint(Hint{Kind: hintReturns}) // what is left is judged on a fresh reading
		}
	}
}

// serveRefund gives sats back as credit on the balance. Paying them out would take a
// system wallet that may spend.
func (d *decider) serveRefund(request Request) *Decision {
	if d.stale() || d.Pending != nil {
		return nil // what is left must count every earlier refund
	}
	c := request.Refund
	refund := Refund{Payment: c.Payment, Rail: RailCard, Reason: c.Reason}
	invoice := d.Invoice(c.Invoice)
	if c.Payment != "" {
		invoice = d.invoicePaidBy(c.Payment)
	}
	if invoice == nil && c.Invoice != "" {
		return d.answer(request, Receipt{Code: CodeNotFound, Message: fmt.Sprintf("the tenant has no invoice %s", c.Invoice)})
	}
	if invoice == nil {
		return d.serve(request, RefundCard{Customer: d.Customer.ID, Amount: c.Amount, Refund: refund})
	}

	left, rail := invoice.Received()
	left.Amount -= d.returned(invoice)
	refund.Invoice, refund.Payment, refund.Rail = invoice.ID, invoice.CardPayment, rail
	switch {
	case rail == "":
		return d.answer(request, Receipt{Code: CodeConflict, Message: "nothing was paid on the invoice"})
	case left.Amount <= 0 || c.Amount > left.Amount:
		return d.answer(request, Receipt{Code: CodeInvalid, Message: fmt.Sprintf("the refund exceeds the %s left of the payment", left)})
	case rail == RailCard:
		return d.serve(request, RefundCard{Customer: d.Customer.ID, Amount: cmp.Or(c.Amount, left.Amount), Refund: refund})
	}
	return d.serve(request, CreditBalance{
		Customer: d.Customer.ID, Money: Money{Amount: cmp.Or(c.Amount, left.Amount), Currency: left.Currency},
		Description: fmt.Sprintf("Refund of invoice %s", invoice.ID), Refund: &refund,
	})
}

// RefundCard refunds a card payment. The executor refuses one that is not the
// customer's, and Stripe one that exceeds what is left of it.
type RefundCard struct {
	atStripe
	Customer CustomerID `json:"customer"`
	Amount   int64      `json:"amount,omitempty"`
	Refund   Refund     `json:"refund"`
}

func (RefundCard) subject() Hint     { return Hint{} }
func (w RefundCard) variant() string { return w.Refund.Payment }

func (w RefundCard) done(f *fold, result WriteDone) {
	if invoice := f.invoicePaidBy(result.Payment); invoice != nil {
		w.Refund.Invoice = invoice.ID // a charge names its invoice only through its payment intent
	}
	f.noteRefund(w.Refund, result.Object, result.Amount)
}

func (t *Tenant) refunded(id InvoiceID) (amount int64) {
	for _, refund := range t.Refunds {
		if refund.Invoice == id {
			amount += refund.Money.Amount
		}
	}
	return amount
}

func (t *Tenant) invoicePaidBy(payment string) *Invoice {
	for _, invoice := range t.Invoices {
		if payment != "" && invoice.CardPayment == payment {
			return invoice
		}
	}
	return nil
}

func (f *fold) noteRefund(refund Refund, id string, money Money) {
	refund.ID, refund.Money, refund.At = id, money, f.now()
	f.Refunds = append(f.Refunds, refund)
	if refund.Rail == RailCard {
		f.noteSentBack(id, refund.Invoice, money, refund.At)
	}
}
