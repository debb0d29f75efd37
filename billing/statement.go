package billing

import (
	"cmp"
	"slices"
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

// EntryKind says what an entry of the statement is.
type EntryKind string

// The kinds.
const (
	EntryCharge  EntryKind = "charge"
	EntryCredit  EntryKind = "credit"
	EntryPayment EntryKind = "payment"
	EntryRefund  EntryKind = "refund"
	EntryDispute EntryKind = "dispute"
)

// Entry is one line of a statement.
type Entry struct {
	At          Time
	Kind        EntryKind
	Description string
	// Money is negative for a charge, and for money that goes back to a card.
	Money   Money
	Invoice InvoiceID
}

// Statement lists every charge, credit, payment and refund, oldest first. The amounts add
// up to the balance less what is owed.
func (s State) Statement() []Entry {
	t := s.Tenant
	var entries []Entry
	for _, invoice := range t.Invoices {
		if invoice.Status != InvoiceDraft {
			entries = append(entries, invoice.entries()...)
		}
	}
	for _, transaction := range t.Transactions {
		if !transaction.Carried {
			description := cmp.Or(transaction.Description, "Adjustment by the relay host")
			kind := kindOf(transaction.Money.Amount)
			if transaction.Hash != "" {
				kind = EntryPayment
			}
			entries = append(entries, Entry{transaction.At, kind, description, transaction.Money, transaction.Invoice})
		}
	}
	// Money that goes back to a card is no longer asked for, so it stands beside a credit.
	sentBack := func(at Time, kind EntryKind, why, how string, money Money, invoice InvoiceID) {
		entries = append(entries, Entry{at, EntryCredit, why, money, invoice}, Entry{at, kind, how, money.negated(), invoice})
	}
	for _, refund := range t.Refunds {
		if refund.Rail == RailCard && refund.Invoice != "" {
			sentBack(refund.At, EntryRefund, "Refund granted", "Paid back to the card", refund.Money, refund.Invoice)
		}
	}
	for _, dispute := range t.Disputes {
		if dispute.Lost() && dispute.Invoice != "" {
			sentBack(dispute.At, EntryDispute, "Disputed charge given up", "Returned by the card's bank", dispute.Money, dispute.Invoice)
		}
	}
	entries = slices.DeleteFunc(entries, func(e Entry) bool { return e.Money.Amount == 0 })
	slices.SortStableFunc(entries, func(a, b Entry) int { return cmp.Compare(a.At, b.At) })
	return entries
}

func kindOf(amount int64) EntryKind {
	if amount < 0 {
		return EntryCharge
	}
	return EntryCredit
}

// Breakdown lists what makes up the invoice's total: its lines, each with its discount and tax.
func (i *Invoice) Breakdown() (lines []Line) {
	rest := i.Total
	add := func(description string, amount int64) {
		if rest -= amount; amount != 0 {
			lines = append(lines, Line{Description: description, Amount: amount})
		}
	}
	for _, line := range i.Billed {
		add(line.Description, line.Amount)
		add("Discount on "+line.Description, -line.Discount)
		add("Tax on "+line.Description, line.Tax)
	}
	if len(i.Billed) == 0 {
		for _, line := range i.Lines {
			add(line.Description, line.Amount)
		}
	}
	add("Invoice "+i.title(), rest) // where the lines have not been read
	return lines
}

func (i *Invoice) entries() (entries []Entry) {
	finalized := cmp.Or(i.FinalizedAt, i.Created)
	add := func(at Time, kind EntryKind, description string, amount int64) {
		entries = append(entries, Entry{max(at, finalized), kind, description, Money{amount, i.Currency}, i.ID})
	}
	for _, line := range i.Breakdown() {
		add(finalized, kindOf(-line.Amount), line.Description, -line.Amount)
	}
	add(finalized, EntryCredit, "Credit note on invoice "+i.title(), i.CreditedBeforePayment-i.Collection.Prepaid)
	add(finalized, EntryPayment, "Part payment by Lightning", i.Collection.Prepaid)

	switch _, rail := i.Received(); {
	case i.Status == InvoiceVoid:
		amount := i.Total - i.CreditedBeforePayment
		add(i.ClosedAt, kindOf(amount), "Invoice "+i.title()+" withdrawn", amount)
	case i.Status == InvoiceUncollectible:
		add(i.ClosedAt, EntryCredit, "Invoice "+i.title()+" written off", i.AmountDue)
	case i.Owing():
		add(finalized, EntryPayment, "Part payment", i.AmountDue-i.AmountRemaining)
	case rail == RailCard:
		add(i.PaidAt, EntryPayment, "Payment by card", i.AmountDue)
	case i.LightningPayment() != nil:
		add(i.LightningPayment().PaidAt, EntryPayment, "Payment by Lightning", i.AmountDue)
	case rail == RailLightning:
		add(i.PaidAt, EntryPayment, "Prepayment by Lightning", i.AmountDue)
	default:
		add(i.PaidAt, EntryPayment, "Payment", i.AmountDue)
	}
	return entries
}

func (i *Invoice) title() string { return cmp.Or(i.Number, string(i.ID)) }
