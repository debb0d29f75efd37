// Package statement shows a tenant's money to people: the statement, receipts, an invoice's
// lines and the operator's books. It only reads the state, and no rule depends on it.
package statement

import (
	"cmp"
	"slices"

	"github.com/purser-billing/purser/billing"
)

// Kind says what an entry of the statement is.
type Kind string

// The kinds.
const (
	Charge  Kind = "charge"
	Credit  Kind = "credit"
	Payment Kind = "payment"
	Refund  Kind = "refund"
	Dispute Kind = "dispute"
)

// Entry is one line of a statement.
type Entry struct {
	At          billing.Time
	Kind        Kind
	Description string
	// Money is negative for a charge, and for money that goes back to a card.
	Money   billing.Money
	Invoice billing.InvoiceID
}

// Of lists every charge, credit, payment and refund, oldest first. The amounts add
// up to the balance less what is owed.
func Of(t *billing.Tenant) []Entry {
	var entries []Entry
	for _, invoice := range t.Invoices {
		if invoice.Status != billing.InvoiceDraft {
			entries = append(entries, entriesOf(invoice)...)
		}
	}
	for _, transaction := range t.Transactions {
		if !transaction.Carried {
			description := cmp.Or(transaction.Description, "Adjustment by the relay host")
			kind := kindOf(transaction.Money.Amount)
			if transaction.Hash != "" {
				kind = Payment
			}
			entries = append(entries, Entry{transaction.At, kind, description, transaction.Money, transaction.Invoice})
		}
	}
	// Money that goes back to a card is no longer asked for, so it stands beside a credit.
	sentBack := func(at billing.Time, kind Kind, why, how string, money billing.Money, invoice billing.InvoiceID) {
		entries = append(entries, Entry{at, Credit, why, money, invoice}, Entry{at, kind, how, negated(money), invoice})
	}
	for _, refund := range t.Refunds {
		if refund.Rail == billing.RailCard && refund.Invoice != "" {
			sentBack(refund.At, Refund, "Refund granted", "Paid back to the card", refund.Money, refund.Invoice)
		}
	}
	for _, dispute := range t.Disputes {
		if dispute.Lost() && dispute.Invoice != "" {
			sentBack(dispute.At, Dispute, "Disputed charge given up", "Returned by the card's bank", dispute.Money, dispute.Invoice)
		}
	}
	entries = slices.DeleteFunc(entries, func(e Entry) bool { return e.Money.Amount == 0 })
	slices.SortStableFunc(entries, func(a, b Entry) int { return cmp.Compare(a.At, b.At) })
	return entries
}

func kindOf(amount int64) Kind {
	if amount < 0 {
		return Charge
	}
	return Credit
}

func entriesOf(i *billing.Invoice) (entries []Entry) {
	finalized := cmp.Or(i.FinalizedAt, i.Created)
	add := func(at billing.Time, kind Kind, description string, amount int64) {
		entries = append(entries, Entry{max(at, finalized), kind, description, billing.Money{Amount: amount, Currency: i.Currency}, i.ID})
	}
	for _, line := range Breakdown(i) {
		add(finalized, kindOf(-line.Amount), line.Description, -line.Amount)
	}
	add(finalized, Credit, "Credit note on invoice "+title(i), i.CreditedBeforePayment-i.Collection.Prepaid)
	add(finalized, Payment, "Part payment by Lightning", i.Collection.Prepaid)

	switch _, rail := i.Received(); {
	case i.Status == billing.InvoiceVoid:
		amount := i.Total - i.CreditedBeforePayment
		add(i.ClosedAt, kindOf(amount), "Invoice "+title(i)+" withdrawn", amount)
	case i.Status == billing.InvoiceUncollectible:
		add(i.ClosedAt, Credit, "Invoice "+title(i)+" written off", i.AmountDue)
	case i.Owing():
		add(finalized, Payment, "Part payment", i.AmountDue-i.Remaining().Amount)
	case rail == billing.RailCard:
		add(i.PaidAt, Payment, "Payment by card", i.AmountDue)
	case i.LightningPayment() != nil:
		add(i.LightningPayment().PaidAt, Payment, "Payment by Lightning", i.AmountDue)
	case rail == billing.RailLightning:
		add(i.PaidAt, Payment, "Prepayment by Lightning", i.AmountDue)
	default:
		add(i.PaidAt, Payment, "Payment", i.AmountDue)
	}
	return entries
}

func negated(m billing.Money) billing.Money {
	return billing.Money{Amount: -m.Amount, Currency: m.Currency}
}
