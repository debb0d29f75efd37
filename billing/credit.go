package billing

import (
	"fmt"
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing/internal/ledger"
)

// creditUnusedTime moves the balance until each paid invoice has had what its unused time is worth.
func (d *decider) creditUnusedTime() *Decision {
	if !d.booksKnown() || d.Customer.ID == "" {
		return nil
	}
	for _, write := range d.state().credits() {
		if write.Money.Amount < 0 && d.Subscription == nil && len(d.Ledger.Serving()) > 0 && !d.Terms.KeepsDay() {
			continue // the subscription to come bills a whole new period, and the old one's time is unused again
		}
		decision := d.onFreshBooks(write)
		if decision == nil {
			continue
		}
		if _, ready := decision.Action.(Write); ready && !d.fresh(d.ReturnsReadAt) {
			return d.do(ReadReturns{Customer: d.Customer.ID}, d.ChangedSeq) // the time may have been refunded
		}
		return decision
	}
	return nil
}

// credits lists what is due, in the order in which to give it.
func (s State) credits() (writes []CreditBalance) {
	for _, credit := range s.compare().Due() {
		writes = append(writes, CreditBalance{
			Customer: s.Tenant.Customer.ID, Money: Money{Amount: credit.Amount, Currency: s.currency()},
			Description: s.describeCredit(credit), Unused: &credit,
		})
	}
	return writes
}

func (s State) describeCredit(credit ledger.Credit) string {
	source := "before the import"
	if invoice := s.Tenant.Invoice(InvoiceID(credit.Invoice)); invoice != nil {
		source = "on invoice " + invoice.title()
	}
	switch {
	case credit.Amount < 0 && credit.Returned > 0:
		return fmt.Sprintf("Unused time paid for %s, taken back as it was refunded or is in use again", source)
	case credit.Amount < 0:
		return fmt.Sprintf("Unused time paid for %s, taken back as it is in use again", source)
	}
	const most = 2
	var parts []string
	for _, part := range credit.Parts[max(0, len(credit.Parts)-most):] {
		parts = append(parts, s.describe(part.Lot.Product, part.Quantity, part.Span))
	}
	if len(credit.Parts) > most {
		parts = append(parts, "and earlier time")
	}
	if credit.Credited+credit.Returned > 0 {
		parts = append(parts, fmt.Sprintf("less %s given back already", Money{credit.Credited + credit.Returned, s.currency()}))
	}
	return strings.TrimSuffix(fmt.Sprintf("Unused time paid for %s: %s", source, strings.Join(parts, "; ")), ": ")
}

// Promise is credit that waits for there to be a customer.
type Promise struct {
	// Seq is the event that made it.
	Seq         uint64 `json:"seq"`
	Money       Money  `json:"money"`
	Description string `json:"description"`
	// Carried marks a deleted customer's balance, which is in the statement already.
	Carried bool `json:"carried,omitempty"`
}

func (d *decider) keepPromises() *Decision {
	for _, promise := range d.Promises {
		var decision *Decision
		switch {
		case d.Customer.ID != "":
			decision = d.do(CreditBalance{Customer: d.Customer.ID, Money: promise.Money, Description: promise.Description, Promise: promise.Seq}, promise.Seq)
		case !promise.Carried: // whoever deleted the customer does not want another before it is needed
			decision = d.createCustomer(promise.Seq)
		}
		if decision != nil {
			return decision
		}
	}
	return nil
}

// CreditBalance adds to the customer's balance, which Stripe takes off the next invoices.
// A negative amount takes from it. One of the last five fields says why.
type CreditBalance struct {
	atStripe
	Customer    CustomerID `json:"customer"`
	Money       Money      `json:"money"`
	Description string     `json:"description"`

	Unused  *ledger.Credit `json:"unused,omitempty"`
	Hash    PaymentHash    `json:"hash,omitempty"`
	Refund  *Refund        `json:"refund,omitempty"`
	Promise uint64         `json:"promise,omitempty"`
	// Credit is the event behind one of [Tenant.Credits].
	Credit uint64 `json:"credit,omitempty"`
}

func (CreditBalance) subject() Hint     { return Hint{Kind: hintCustomer} }
func (w CreditBalance) variant() string { return string(mustJSON(w)) }

func (w CreditBalance) done(f *fold, result WriteDone) {
	entry := Transaction{ID: result.Object, At: f.now(), Money: w.Money, Description: w.Description, Hash: w.Hash}
	f.Credits = slices.DeleteFunc(f.Credits, func(c Credit) bool { return c.Seq == w.Credit })
	if i := slices.IndexFunc(f.Promises, func(p Promise) bool { return p.Seq == w.Promise && p.Money == w.Money }); i >= 0 {
		entry.Carried = f.Promises[i].Carried
		f.Promises = slices.Delete(f.Promises, i, i+1)
	}
	if w.Unused != nil && f.Ledger != nil {
		f.Ledger.Book(w.Unused.Invoice, ledger.Account{Credited: w.Money.Amount})
		if invoice := f.Invoice(InvoiceID(w.Unused.Invoice)); invoice != nil {
			entry.Invoice = invoice.ID
		}
	}
	if w.Refund != nil {
		f.noteRefund(*w.Refund, result.Object, w.Money)
		entry.Invoice = w.Refund.Invoice
	}
	if topUp := f.TopUp(w.Hash); topUp != nil {
		topUp.Credited = true
		f.notePrepaid(*topUp, w.Money.Amount)
	} else if invoice, bolt11 := f.bolt11(w.Hash); bolt11 != nil {
		bolt11.Credited, entry.Invoice = true, invoice.ID
		f.noteCredited(invoice, bolt11, w.Money)
	}
	if !f.format1() {
		f.Transactions = append(f.Transactions, entry)
		f.InDebt = (f.InDebt || w.Money.Amount < 0) && f.Balance() < 0
	}
}

// carryBalance keeps a deleted customer's balance for the next one.
func (f *fold) carryBalance() {
	f.PendingItems, f.InDebt = nil, false
	f.Promises = slices.DeleteFunc(f.Promises, func(p Promise) bool { return p.Carried })
	if balance := f.Balance(); balance != 0 {
		f.Promises = append(f.Promises, Promise{
			Seq: f.event.Seq, Money: Money{Amount: balance, Currency: f.state().currency()}, Carried: true,
			Description: fmt.Sprintf("Balance of the deleted customer %s", f.Customer.ID),
		})
	}
}
