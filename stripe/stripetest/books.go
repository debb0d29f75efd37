package stripetest

import "time"

// Books is a copy of the simulator's own records, each list oldest first. Statuses and other words
// are Stripe's, amounts are in the currency's smallest unit, and a time that is not set is zero.
type Books struct {
	Customers     []Customer
	Subscriptions []Subscription
	Invoices      []Invoice
	CardPayments  []CardPayment
	Refunds       []Refund // pending or succeeded
	FailedRefunds []Refund
	CreditNotes   []CreditNote
	Disputes      []Dispute
	// Contents holds what is on each invoice, by its ID.
	Contents map[string]InvoiceContent
	// Pending holds the invoice items, prorations too, that are on no invoice yet.
	Pending []Line
}

// Customer is a customer in the [Books].
type Customer struct {
	ID, Name, Email     string
	Metadata            map[string]string
	Deleted             bool
	Currency            string
	Balance             int64 // in Currency; negative is credit
	BalanceTransactions []BalanceTransaction
	Cards               []string // IDs of those attached
	DefaultCard         string
	Discount            Discount // zero if it has none
}

// BalanceTransaction is one move of a customer's balance. Those made through the API have the
// type "adjustment".
type BalanceTransaction struct {
	ID, Type, Invoice, Currency string
	Description                 string
	Amount                      int64
	Metadata                    map[string]string
	CreditNote                  string
	At                          time.Time
}

// Subscription is a subscription in the [Books].
type Subscription struct {
	ID, Customer, Status      string
	CollectionMethod          string
	DefaultCard               string
	Items                     []Item
	Coupons                   []string
	CancelAtPeriodEnd, Paused bool
	CancelAt, TrialEnd        time.Time
	Metadata                  map[string]string
	BillingMode               string
	Created, EndedAt, Anchor  time.Time
	TrialStart, ResumesAt     time.Time
	Discounts                 []Discount
	AutomaticTax              bool
	TaxRates                  []string // IDs
}

// Discount is a coupon as it was applied. Only a repeating one has an End.
type Discount struct {
	ID, Coupon string
	Start, End time.Time
}

// Item is one price of a [Subscription].
type Item struct {
	ID, Price              string
	Quantity               int64
	PeriodStart, PeriodEnd time.Time
}

// Invoice is an invoice in the [Books].
type Invoice struct {
	ID, Customer, Subscription        string
	Status, BillingReason             string
	CollectionMethod, Currency        string
	Total, AmountDue, AmountRemaining int64
	AutoAdvance, PaidOutOfBand        bool
	Created, FinalizedAt, PaidAt      time.Time
	Declines                          int // charges that the card refused
	// The balances are the customer's, before and after finalisation. Negative is credit.
	StartingBalance, EndingBalance int64
	Number                         string
	VoidedAt                       time.Time
	// Processing is whether a payment is pending, and NeedsCardholder whether one waits to be authenticated.
	Processing, NeedsCardholder bool
}

// InvoiceContent is what is on an [Invoice].
type InvoiceContent struct {
	Lines     []Line
	Discounts []Discount
	Metadata  map[string]string
}

// Line is a line of an invoice, or an invoice item that waits for one. It costs Amount - Discount + Tax.
type Line struct {
	ID, InvoiceItem                 string
	Customer, Invoice, Subscription string
	Price, Product                  string
	Description, Currency           string
	Quantity, Amount, Discount      int64
	// Tax is added to Amount, and TaxInclusive is part of it.
	Tax, TaxInclusive int64
	Proration         bool
	// CreditedInvoice and CreditedLine name the line that a negative proration gives back, if that is on an invoice.
	CreditedInvoice, CreditedLine string
	From, Until                   time.Time
	Metadata                      map[string]string
}

// CreditNote is a credit note in the [Books]. Amount is the sum of its four parts.
type CreditNote struct {
	ID, Customer, Invoice, Status string
	Amount                        int64
	// PrePayment came off what was due. Refunded is also among the refunds, and Credited among the balance transactions.
	PrePayment, Refunded, Credited, OutOfBand int64
	At                                        time.Time
}

// Dispute is a cardholder's claim against a [CardPayment].
type Dispute struct {
	ID, Charge                  string
	Customer, Invoice, Currency string
	Amount                      int64
	Status                      DisputeStatus
	At                          time.Time
}

// CardPayment is money taken from a card. Invoice is empty for a one-time Checkout payment.
type CardPayment struct {
	Charge, PaymentIntent, Card string
	Customer, Invoice, Currency string
	Amount                      int64
	At                          time.Time
}

// Refund is money given back to a card.
type Refund struct {
	ID, Charge, Reason          string
	Customer, Invoice, Currency string
	Amount                      int64
	Status                      string
	At                          time.Time
}

// Books returns the records of the whole account.
func (s *Simulator) Books() Books {
	s.enter()
	defer s.mu.Unlock()
	return newBooks(s.customers, s.subscriptions, s.invoices, s.charges)
}

// BooksOf returns the records of one customer, without looking at the others'. They are empty
// for an unknown ID.
func (s *Simulator) BooksOf(customerID string) Books {
	s.enter()
	defer s.mu.Unlock()
	c, ok := s.objects[customerID].(*customer)
	if !ok {
		return Books{}
	}
	return newBooks([]*customer{c}, c.subscriptions, c.invoices, c.charges)
}
