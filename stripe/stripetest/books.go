package stripetest

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

// Books is a copy of the simulator's own records, each list oldest first. Statuses and other words
// are Stripe's, amounts are in the currency's smallest unit, and a time that is not set is zero.
type Books struct {
	Customers     []Customer
	Subscriptions []Subscription
	Invoices      []Invoice
	CardPayments  []CardPayment
	Refunds       []Refund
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
}

// BalanceTransaction is one move of a customer's balance. Those made through the API have the
// type "adjustment".
type BalanceTransaction struct {
	ID, Type, Invoice, Currency string
	Description                 string
	Amount                      int64
	Metadata                    map[string]string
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

func newBooks(customers []*customer, subscriptions []*subscription, invoices []*invoice, charges []*charge) Books {
	var b Books
	declines := map[string]int{}
	var refunds []*refund
	for _, ch := range charges {
		if !ch.Paid {
			declines[ch.invoiceID]++
			continue
		}
		refunds = append(refunds, ch.refunds...)
		b.CardPayments = append(b.CardPayments, CardPayment{
			Charge: ch.ID, PaymentIntent: ch.PaymentIntent, Card: ch.PaymentMethod, Customer: string(ch.Customer),
			Invoice: ch.invoiceID, Currency: ch.Currency, Amount: ch.Amount, At: ch.Created.time(),
		})
	}
	slices.SortFunc(refunds, func(a, b *refund) int { return cmp.Compare(a.serial, b.serial) })
	for _, r := range refunds {
		b.Refunds = append(b.Refunds, Refund{
			ID: r.ID, Charge: r.Charge, Reason: string(r.Reason), Customer: string(r.charge.Customer),
			Invoice: r.charge.invoiceID, Currency: r.Currency, Amount: r.Amount,
		})
	}
	for _, c := range customers {
		b.Customers = append(b.Customers, c.record())
	}
	for _, sub := range subscriptions {
		b.Subscriptions = append(b.Subscriptions, sub.record())
	}
	for _, inv := range invoices {
		b.Invoices = append(b.Invoices, inv.record(declines[inv.ID]))
	}
	return b
}

func (c *customer) record() Customer {
	r := Customer{
		ID: c.ID, Name: string(c.Name), Email: string(c.Email), Metadata: maps.Clone(c.Metadata), Deleted: c.deleted,
		Currency: string(c.Currency), Balance: c.Balance, DefaultCard: string(c.InvoiceSettings.DefaultPaymentMethod),
	}
	for _, t := range c.transactions {
		r.BalanceTransactions = append(r.BalanceTransactions, BalanceTransaction{
			ID: t.ID, Type: t.Type, Invoice: string(t.Invoice), Currency: t.Currency, Amount: t.Amount,
			Description: string(t.Description), Metadata: maps.Clone(t.Metadata),
		})
	}
	for _, pm := range c.cards {
		r.Cards = append(r.Cards, pm.ID)
	}
	return r
}

func (sub *subscription) record() Subscription {
	r := Subscription{
		ID: sub.ID, Customer: sub.Customer, Status: sub.Status, CollectionMethod: sub.CollectionMethod,
		DefaultCard: string(sub.DefaultPaymentMethod), CancelAtPeriodEnd: sub.CancelAtPeriodEnd, Paused: sub.PauseCollection != nil,
		CancelAt: sub.CancelAt.time(), TrialEnd: sub.TrialEnd.time(), Metadata: maps.Clone(sub.Metadata),
	}
	for _, it := range sub.Items.Data {
		r.Items = append(r.Items, Item{
			ID: it.ID, Price: it.Price.ID, Quantity: it.Quantity,
			PeriodStart: it.CurrentPeriodStart.time(), PeriodEnd: it.CurrentPeriodEnd.time(),
		})
	}
	for _, d := range sub.Discounts {
		r.Coupons = append(r.Coupons, d.coupon.ID)
	}
	return r
}

func (inv *invoice) record(declines int) Invoice {
	r := Invoice{
		ID: inv.ID, Customer: inv.Customer, Status: inv.Status, BillingReason: inv.BillingReason,
		CollectionMethod: inv.CollectionMethod, Currency: inv.Currency, Total: inv.Total, AmountDue: inv.AmountDue,
		AmountRemaining: inv.AmountRemaining, AutoAdvance: inv.AutoAdvance, PaidOutOfBand: inv.outOfBand, Declines: declines,
		Created: inv.Created.time(), FinalizedAt: inv.StatusTransitions.FinalizedAt.time(), PaidAt: inv.StatusTransitions.PaidAt.time(),
	}
	if inv.subscription != nil {
		r.Subscription = inv.subscription.ID
	}
	return r
}
