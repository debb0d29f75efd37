// Package fromstripe reduces Stripe's objects to what billing records of them.
package fromstripe

import (
	"cmp"
	"slices"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/stripe"
)

// TenantTag is the metadata key under which a Stripe object names its tenant.
const TenantTag = "tenant_pubkey"

// maxLines bounds the lines kept of an invoice.
const maxLines = 10

// Customer converts a customer.
func Customer(c stripe.Customer) *billing.Customer {
	return &billing.Customer{
		ID: billing.CustomerID(c.ID), Name: c.Name, Email: c.Email,
		Currency: billing.Currency(c.Currency), DefaultCard: billing.CardID(c.DefaultPaymentMethod),
	}
}

// Card converts a payment method. One that is no card has its type as its brand.
func Card(m stripe.PaymentMethod) billing.Card {
	return billing.Card{
		ID: billing.CardID(m.ID), Brand: cmp.Or(m.Card.Brand, m.Type), Last4: m.Card.Last4,
		ExpMonth: int64(m.Card.ExpMonth), ExpYear: int64(m.Card.ExpYear),
	}
}

// Price converts a price. Its interval is empty unless it is one month or one year.
func Price(p stripe.Price) billing.Price {
	price := billing.Price{ID: billing.PriceID(p.ID), Amount: p.UnitAmount, Currency: billing.Currency(p.Currency)}
	switch p.Recurring {
	case stripe.Recurring{Interval: stripe.Month, IntervalCount: 1}:
		price.Interval = billing.Monthly
	case stripe.Recurring{Interval: stripe.Year, IntervalCount: 1}:
		price.Interval = billing.Yearly
	}
	return price
}

// Subscription converts a subscription, and sorts its items by price.
func Subscription(s stripe.Subscription) billing.Subscription {
	sub := billing.Subscription{
		ID: billing.SubscriptionID(s.ID), Status: billing.SubscriptionStatus(s.Status), Created: billing.Time(s.Created),
		Currency: billing.Currency(s.Currency), Method: billing.CollectionMethod(s.CollectionMethod),
		CancelAtPeriodEnd: s.CancelAtPeriodEnd, CancelAt: billing.Time(s.CancelAt),
		Flexible: s.BillingMode.Type == "flexible", Paused: s.PauseCollection != nil, TrialEnd: billing.Time(s.TrialEnd),
		DefaultCard: billing.CardID(s.DefaultPaymentMethod), LatestInvoice: billing.InvoiceID(s.LatestInvoice),
	}
	if len(s.Discounts) > 0 {
		sub.Coupon = s.Discounts[0].Coupon
	}
	for _, item := range s.Items {
		price := Price(item.Price)
		sub.Items = append(sub.Items, billing.Item{
			ID: item.ID, Price: price.ID, Quantity: item.Quantity, UnitAmount: price.Amount, Interval: price.Interval,
			PeriodStart: billing.Time(item.CurrentPeriodStart), PeriodEnd: billing.Time(item.CurrentPeriodEnd),
		})
	}
	slices.SortFunc(sub.Items, func(a, b billing.Item) int { return cmp.Compare(a.Price, b.Price) })
	return sub
}

// Invoice converts an invoice. Its period is the one its lines pay for.
func Invoice(in stripe.Invoice) billing.Invoice {
	invoice := billing.Invoice{
		ID: billing.InvoiceID(in.ID), Number: in.Number, Status: billing.InvoiceStatus(in.Status),
		Subscription: billing.SubscriptionID(in.Subscription), Reason: in.BillingReason,
		Method: billing.CollectionMethod(in.CollectionMethod), AutoAdvance: in.AutoAdvance, Attempts: in.AttemptCount,
		Currency: billing.Currency(in.Currency), Subtotal: in.Subtotal, Total: in.Total,
		AmountDue: in.AmountDue, AmountPaid: in.AmountPaid, AmountRemaining: in.AmountRemaining,
		Created: billing.Time(in.Created), DueAt: billing.Time(in.DueDate),
		FinalizedAt: billing.Time(in.StatusTransitions.FinalizedAt), PaidAt: billing.Time(in.StatusTransitions.PaidAt),
		PeriodStart: billing.Time(in.PeriodStart), PeriodEnd: billing.Time(in.PeriodEnd),
		CardPayment: cmp.Or(in.PaymentIntent, in.Charge),
	}
	for _, line := range in.Lines {
		if end := billing.Time(line.Period.End); end > invoice.PeriodEnd {
			invoice.PeriodStart, invoice.PeriodEnd = billing.Time(line.Period.Start), end
		}
		if line.Proration {
			invoice.Prorations += line.Amount
		}
		if !invoice.Settled() && len(invoice.Lines) < maxLines {
			invoice.Lines = append(invoice.Lines, billing.Line{Description: line.Description, Amount: line.Amount})
		}
	}
	return invoice
}

// ItemChanges goes the other way, for updates and their previews.
func ItemChanges(changes []billing.ItemChange) []stripe.ItemChange {
	var items []stripe.ItemChange
	for _, c := range changes {
		items = append(items, stripe.ItemChange{ID: c.ID, Price: string(c.Price), Quantity: c.Quantity, Deleted: c.Quantity == 0})
	}
	return items
}
