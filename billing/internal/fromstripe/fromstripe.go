// Package fromstripe reduces Stripe's objects to what billing records of them.
package fromstripe

import (
	"cmp"
	"context"
	"slices"
	"strconv"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/terms"
	"github.com/purser-billing/purser/stripe"
)

// TenantTag is the metadata key under which a Stripe object names its tenant.
const TenantTag = "tenant_pubkey"

// The metadata by which Purser knows its own objects.
const (
	// IntentTag finds a write again without its idempotency key.
	IntentTag = "purser_intent"
	// SubscriptionTag names the subscription whose change an invoice bills.
	SubscriptionTag = "purser_subscription"
	// These say what one of its lines is for.
	ProductTag  = "purser_product"
	PriceTag    = "purser_price"
	QuantityTag = "purser_quantity"
)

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
	price := billing.Price{ID: billing.PriceID(p.ID), Amount: p.UnitAmount, Currency: billing.Currency(p.Currency), Product: p.Product, Unvalued: p.Unvalued()}
	switch p.Recurring {
	case stripe.Recurring{Interval: stripe.Month, IntervalCount: 1}:
		price.Interval = billing.Monthly
	case stripe.Recurring{Interval: stripe.Year, IntervalCount: 1}:
		price.Interval = billing.Yearly
	default:
		if p.ID != "" {
			price.Unvalued = cmp.Or(price.Unvalued, "neither monthly nor yearly")
		}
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
		Anchor: billing.Time(s.BillingCycleAnchor), TrialStart: billing.Time(s.TrialStart), EndedAt: billing.Time(s.EndedAt),
	}
	if pause := s.PauseCollection; pause != nil {
		sub.ResumesAt = billing.Time(pause.ResumesAt)
	}
	if s.AutomaticTax || len(s.DefaultTaxRates) > 0 {
		sub.Tax = &terms.Tax{Automatic: s.AutomaticTax, Rates: s.DefaultTaxRates}
	}
	for _, discount := range s.Discounts {
		sub.Discounts = append(sub.Discounts, Discount(discount))
	}
	if len(s.Discounts) > 0 {
		sub.Coupon = s.Discounts[0].Coupon
	}
	for _, item := range s.Items {
		price := Price(item.Price)
		sub.Items = append(sub.Items, billing.Item{
			ID: item.ID, Price: price.ID, Quantity: item.Quantity, UnitAmount: price.Amount, Interval: price.Interval,
			PeriodStart: billing.Time(item.CurrentPeriodStart), PeriodEnd: billing.Time(item.CurrentPeriodEnd),
			Product: price.Product, Unvalued: price.Unvalued,
		})
	}
	slices.SortFunc(sub.Items, func(a, b billing.Item) int { return cmp.Compare(a.Price, b.Price) })
	return sub
}

// Discount converts a discount. What it takes off is in its coupon: see [WithCoupon].
func Discount(d stripe.Discount) billing.Discount {
	return billing.Discount{ID: d.ID, Coupon: d.Coupon, From: billing.Time(d.Start), Until: billing.Time(d.End)}
}

// WithCoupon completes a discount.
func WithCoupon(d billing.Discount, c stripe.Coupon) billing.Discount {
	d.Percent, d.Amount, d.Once, d.Products = c.PercentOff.String(), c.AmountOff, c.Duration == "once", c.Products
	d.Limited = c.MaxRedemptions != 0 || c.RedeemBy != 0
	return d
}

// Invoice converts an invoice. Its period is the one its lines pay for. It is itemized
// only if it came with all of them.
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
		CardPayment:           cmp.Or(in.PaymentIntent, in.Charge),
		CreditedBeforePayment: in.PrePaymentCreditNotes, ClosedAt: billing.Time(in.StatusTransitions.VoidedAt),
		Itemized: !in.HasMoreLines,
	}
	if invoice.Own = in.Subscription == "" && in.Metadata[IntentTag] != ""; invoice.Own && in.Metadata[SubscriptionTag] != "" {
		invoice.Subscription, invoice.Reason = billing.SubscriptionID(in.Metadata[SubscriptionTag]), "subscription_update"
	}
	for _, line := range in.Lines {
		if end := billing.Time(line.Period.End); end > invoice.PeriodEnd {
			invoice.PeriodStart, invoice.PeriodEnd = billing.Time(line.Period.Start), end
		}
		if line.Proration {
			invoice.Prorations += line.Amount
		}
		if invoice.Itemized {
			invoice.Billed = append(invoice.Billed, Line(line))
		}
	}
	return invoice
}

// Line converts a line. One of Purser's own says in its metadata what it is for.
func Line(l stripe.InvoiceLine) billing.InvoiceLine {
	line := billing.InvoiceLine{
		Description: l.Description, Amount: l.Amount, Discount: l.Discount, Tax: l.Tax,
		Price: billing.PriceID(l.Price), Quantity: l.Quantity, From: billing.Time(l.Period.Start), Until: billing.Time(l.Period.End),
		Proration: l.Proration, Unused: l.CreditedLine != "", Item: l.InvoiceItem,
	}
	if line.Product = l.Metadata.Get(ProductTag); line.Product != "" {
		line.Price, line.Proration, line.Item = billing.PriceID(l.Metadata.Get(PriceTag)), true, ""
		line.Quantity, _ = strconv.ParseInt(l.Metadata.Get(QuantityTag), 10, 64)
	}
	return line
}

// PendingItem converts an item that waits for an invoice.
func PendingItem(item stripe.InvoiceItem) billing.InvoiceLine {
	return billing.InvoiceLine{
		Description: item.Description, Amount: item.Amount, Price: billing.PriceID(item.Price), Quantity: item.Quantity,
		From: billing.Time(item.Period.Start), Until: billing.Time(item.Period.End), Proration: item.Proration, Item: item.ID,
	}
}

// Charges turns charges into lines that [Line] reads back as such.
func Charges(charges []billing.Charge, currency billing.Currency, taxable map[billing.PriceID]billing.Taxable) (lines []stripe.NewInvoiceLine) {
	for _, c := range charges {
		tax := taxable[billing.PriceID(c.Price.ID)]
		line := stripe.NewInvoiceLine{
			Description: c.Description, Amount: c.Amount, Currency: string(currency),
			Period: stripe.Period{Start: c.From, End: c.Until}, Product: tax.Product, TaxBehavior: tax.Behavior,
		}
		if c.Product != "" {
			line.Metadata = map[string]string{ProductTag: c.Product, PriceTag: c.Price.ID, QuantityTag: strconv.FormatInt(c.Quantity, 10)}
		}
		lines = append(lines, line)
	}
	return lines
}

// Taxable looks up what Stripe needs to tax the charges by itself.
func Taxable(ctx context.Context, client *stripe.Client, charges []billing.Charge) (map[billing.PriceID]billing.Taxable, error) {
	taxable := map[billing.PriceID]billing.Taxable{}
	for _, charge := range charges {
		id := billing.PriceID(charge.Price.ID)
		if _, known := taxable[id]; known || id == "" {
			continue
		}
		price, err := client.GetPrice(ctx, string(id))
		if err != nil {
			return nil, err
		}
		taxable[id] = billing.Taxable{Product: price.Product, Behavior: price.TaxBehavior}
	}
	return taxable, nil
}

// ItemChanges goes the other way, for updates and their previews.
func ItemChanges(changes []billing.ItemChange) []stripe.ItemChange {
	var items []stripe.ItemChange
	for _, c := range changes {
		items = append(items, stripe.ItemChange{ID: c.ID, Price: string(c.Price), Quantity: c.Quantity, Deleted: c.Quantity == 0})
	}
	return items
}
