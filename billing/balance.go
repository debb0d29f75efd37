package billing

import (
	"fmt"
	"slices"

	"github.com/purser-billing/purser/billing/internal/ledger"
)

// Transaction is a change to the customer's balance that no invoice made, whoever did.
type Transaction struct {
	ID string `json:"id"`
	At Time   `json:"at"`
	// Money is positive for credit.
	Money       Money     `json:"money"`
	Description string    `json:"description,omitempty"`
	Invoice     InvoiceID `json:"invoice,omitempty"`
	// Hash is set if it came by Lightning.
	Hash PaymentHash `json:"hash,omitempty"`
	// Carried marks a deleted customer's balance, given to its successor.
	Carried bool `json:"carried,omitempty"`
}

// Balance is the credit that the next invoices will use up. It is negative for a debt
// that they will collect.
func (t *Tenant) Balance() (balance int64) {
	for _, transaction := range t.Transactions {
		if !transaction.Carried {
			balance += transaction.Money.Amount
		}
	}
	for _, invoice := range t.Invoices {
		if invoice.Status != InvoiceDraft && invoice.Status != InvoiceVoid {
			balance -= invoice.FromBalance()
		}
	}
	return balance
}

// Balance is [Tenant.Balance] in the tenant's currency.
func (s State) Balance() Money { return Money{Amount: s.Tenant.Balance(), Currency: s.currency()} }

// FromBalance is how much of a finalised invoice went against the customer's balance. It is
// negative where the invoice collects a debt, or leaves credit.
func (i *Invoice) FromBalance() int64 { return i.Total - i.CreditedBeforePayment - i.AmountDue }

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
