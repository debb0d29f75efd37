package billing

import (
	"fmt"
	"slices"
)

// Credit is time that was invoiced and not used. It goes to the customer's balance
// once the invoices for that time have been paid, so no day is paid for twice and
// none is credited that was never paid for.
type Credit struct {
	// Seq is the event that gave rise to it.
	Seq      uint64      `json:"seq,omitempty"`
	Money    Money       `json:"money"`
	Invoices []InvoiceID `json:"invoices"`
}

// unusedTime values unused time at what was invoiced for it, discounts taken off.
func (d *decider) unusedTime(listPrice int64, unpaid []*Invoice) *Credit {
	credit := Credit{Money: Money{Amount: listPrice, Currency: d.Subscription.Currency}}
	var subtotal, total int64
	for _, invoice := range unpaid {
		credit.Invoices = append(credit.Invoices, invoice.ID)
		subtotal, total = subtotal+invoice.Subtotal, total+invoice.Total
	}
	if total < subtotal {
		credit.Money.Amount = share(listPrice, total, subtotal)
	}
	if credit.Money.Amount <= 0 {
		return nil
	}
	return &credit
}

func (f *fold) owe(credit *Credit) {
	if credit != nil {
		f.Credits = append(f.Credits, Credit{Seq: f.event.Seq, Money: credit.Money, Invoices: credit.Invoices})
	}
}

// earned returns what a credit has come to, or false while an invoice is undecided.
// What was written off is taken from it.
func (t *Tenant) earned(credit Credit) (Money, bool) {
	money := credit.Money
	for _, id := range credit.Invoices {
		switch invoice := t.Invoice(id); {
		case invoice == nil:
			return Money{}, true
		case invoice.Status == InvoiceVoid:
			money.Amount -= invoice.Total
		case invoice.Status != InvoicePaid:
			return Money{}, false
		}
	}
	return money.chargeable(), true
}

// dropEmptyCredits forgets the credits that came to nothing.
func (f *fold) dropEmptyCredits() {
	f.Credits = slices.DeleteFunc(f.Credits, func(c Credit) bool {
		money, decided := f.earned(c)
		return decided && money.Amount <= 0
	})
}

func (d *decider) giveCredits() *Decision {
	for _, credit := range d.Credits {
		money, decided := d.earned(credit)
		if !decided || money.Amount <= 0 || d.Customer.ID == "" {
			continue
		}
		write := CreditBalance{Customer: d.Customer.ID, Money: money, Description: "Unused time", Credit: credit.Seq}
		if decision := d.do(write, credit.Seq); decision != nil {
			return decision
		}
	}
	return nil
}

// CreditBalance adds to the customer's balance, which Stripe takes off the next
// invoices. One of Hash, Credit and Refund says why.
type CreditBalance struct {
	atStripe
	Customer    CustomerID  `json:"customer"`
	Money       Money       `json:"money"`
	Description string      `json:"description"`
	Hash        PaymentHash `json:"hash,omitempty"`
	Credit      uint64      `json:"credit,omitempty"`
	Refund      *Refund     `json:"refund,omitempty"`
}

func (CreditBalance) subject() Hint     { return Hint{Kind: hintCustomer} }
func (w CreditBalance) variant() string { return string(mustJSON(w)) }

func (w CreditBalance) done(f *fold, result WriteDone) {
	f.Credits = slices.DeleteFunc(f.Credits, func(c Credit) bool { return c.Seq == w.Credit })
	if w.Refund != nil {
		f.noteRefund(*w.Refund, result.Object, w.Money)
	}
	if invoice, bolt11 := f.bolt11(w.Hash); bolt11 != nil {
		bolt11.Credited = true
		f.raise(Attention{Kind: AttentionOverpayment, Subject: string(w.Hash), Message: fmt.Sprintf(
			"%s came by Lightning for invoice %s, which did not need it. It was credited to the customer's balance.",
			w.Money, invoice.ID)})
	}
}
