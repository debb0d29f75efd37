package stripetest

import (
	"cmp"
	"maps"
	"slices"
)

func newBooks(customers []*customer, subscriptions []*subscription, invoices []*invoice, charges []*charge) Books {
	b := Books{Contents: make(map[string]InvoiceContent, len(invoices))}
	declines := b.addCharges(charges)
	var notes []*creditNote
	for _, c := range customers {
		b.Customers = append(b.Customers, c.record())
		b.Pending = append(b.Pending, recordLines(c, c.pending())...)
		notes = append(notes, c.creditNotes...)
	}
	for _, note := range oldestFirst(notes) {
		b.CreditNotes = append(b.CreditNotes, CreditNote{
			ID: note.ID, Customer: note.Customer, Invoice: note.Invoice, Status: note.Status, Amount: note.Amount, PrePayment: note.PrePaymentAmount,
			Refunded: note.refunded, Credited: note.credited, OutOfBand: note.PostPaymentAmount - note.refunded - note.credited, At: note.Created.time(),
		})
	}
	for _, sub := range subscriptions {
		b.Subscriptions = append(b.Subscriptions, sub.record())
	}
	for _, inv := range invoices {
		b.Invoices = append(b.Invoices, inv.record(declines[inv.ID]))
		b.Contents[inv.ID] = InvoiceContent{
			Lines: recordLines(inv.customer, inv.lines), Discounts: recordDiscounts(inv.Discounts), Metadata: maps.Clone(inv.Metadata),
		}
	}
	return b
}

// addCharges records card payments and what went back of them, and counts each invoice's declines.
func (b *Books) addCharges(charges []*charge) (declines map[string]int) {
	declines = map[string]int{}
	var refunds []*refund
	var disputes []*dispute
	for _, ch := range charges {
		if ch.Status == statusFailed {
			declines[ch.invoiceID]++
		}
		if !ch.Paid {
			continue
		}
		if refunds = append(refunds, ch.refunds...); ch.dispute != nil {
			disputes = append(disputes, ch.dispute)
		}
		b.CardPayments = append(b.CardPayments, CardPayment{
			Charge: ch.ID, PaymentIntent: ch.PaymentIntent, Card: ch.PaymentMethod, Customer: string(ch.Customer),
			Invoice: ch.invoiceID, Currency: ch.Currency, Amount: ch.Amount, At: ch.paidAt.time(),
		})
	}
	for _, r := range oldestFirst(refunds) {
		into := &b.Refunds
		if r.Status == statusFailed {
			into = &b.FailedRefunds
		}
		*into = append(*into, Refund{
			ID: r.ID, Charge: r.Charge, Reason: string(r.Reason), Customer: string(r.Customer),
			Invoice: r.charge.invoiceID, Currency: r.Currency, Amount: r.Amount, Status: r.Status, At: r.Created.time(),
		})
	}
	for _, d := range oldestFirst(disputes) {
		b.Disputes = append(b.Disputes, Dispute{
			ID: d.ID, Charge: d.Charge, Customer: string(d.charge.Customer), Invoice: d.charge.invoiceID,
			Currency: d.Currency, Amount: d.Amount, Status: d.Status, At: d.Created.time(),
		})
	}
	return declines
}

func oldestFirst[T object](objects []T) []T {
	slices.SortFunc(objects, func(a, b T) int { return cmp.Compare(a.head().serial, b.head().serial) })
	return objects
}

func recordLines(c *customer, lines []line) (records []Line) {
	for _, l := range lines {
		details := l.details()
		r := Line{
			ID: l.ID, InvoiceItem: string(details.InvoiceItem), Customer: c.ID, Invoice: l.Invoice, Subscription: string(details.Subscription),
			Product: l.product(), Description: l.Description, Currency: l.Currency, Quantity: l.Quantity, Amount: l.Amount, Discount: l.Amount - l.net(),
			Tax: l.tax(taxExclusive), TaxInclusive: l.tax(taxInclusive), Proration: details.Proration,
			From: l.Period.Start.time(), Until: l.Period.End.time(), Metadata: maps.Clone(l.Metadata),
		}
		if l.Pricing != nil {
			r.Price = l.Pricing.PriceDetails.Price
		}
		if credited := details.ProrationDetails.CreditedItems; credited != nil {
			r.CreditedInvoice, r.CreditedLine = credited.Invoice, credited.InvoiceLineItems[0]
		}
		records = append(records, r)
	}
	return records
}

func (d *discount) record() Discount {
	if d == nil {
		return Discount{}
	}
	return Discount{ID: d.ID, Coupon: d.coupon.ID, Start: d.Start.time(), End: d.End.time()}
}

func recordDiscounts(discounts []discountRef) (records []Discount) {
	for _, d := range discounts {
		records = append(records, d.record())
	}
	return records
}

func (c *customer) record() Customer {
	r := Customer{
		ID: c.ID, Name: string(c.Name), Email: string(c.Email), Metadata: maps.Clone(c.Metadata), Deleted: c.deleted,
		Currency: string(c.Currency), Balance: c.Balance, DefaultCard: string(c.InvoiceSettings.DefaultPaymentMethod),
		Discount: c.Discount.record(),
	}
	for _, t := range c.transactions {
		r.BalanceTransactions = append(r.BalanceTransactions, BalanceTransaction{
			ID: t.ID, Type: t.Type, Invoice: string(t.Invoice), Currency: t.Currency, Amount: t.Amount,
			Description: string(t.Description), Metadata: maps.Clone(t.Metadata), CreditNote: string(t.CreditNote), At: t.Created.time(),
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
		BillingMode: sub.BillingMode.Type, Created: sub.Created.time(), EndedAt: sub.EndedAt.time(), Anchor: sub.BillingCycleAnchor.time(),
		TrialStart: sub.TrialStart.time(), ResumesAt: sub.resumesAt().time(), Discounts: recordDiscounts(sub.Discounts),
		AutomaticTax: sub.AutomaticTax.Enabled, TaxRates: sub.rateIDs(),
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
		Number: string(inv.Number), StartingBalance: inv.StartingBalance, VoidedAt: inv.StatusTransitions.VoidedAt.time(), Processing: inv.processing(),
		NeedsCardholder: inv.payment != nil && inv.payment.intent.Status == statusRequiresAction,
	}
	assign(&r.EndingBalance, inv.EndingBalance)
	if inv.subscription != nil {
		r.Subscription = inv.subscription.ID
	}
	return r
}
