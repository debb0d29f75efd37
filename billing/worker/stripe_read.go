package worker

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/fromstripe"
	"github.com/purser-billing/purser/stripe"
)

// linesAFact keeps a fact well within the log's size limit. An invoice counts as one more.
const linesAFact = 500

func (s *step) readCustomer(ctx context.Context, read billing.ReadCustomer) (billing.Body, error) {
	fact := billing.CustomerRead{AsOf: s.tenant.Seq}
	customer, err := s.stripe.GetCustomer(ctx, string(read.Customer))
	if err != nil {
		// A customer that Stripe has never heard of points to a key of another account.
		// That is a failure to report, and no reason to bill everyone afresh.
		return nil, err
	}
	if customer.Deleted {
		return s.customerGone(ctx)
	}
	fact.Customer = fromstripe.Customer(customer)
	for card, err := range s.stripe.ListPaymentMethods(ctx, customer.ID) {
		if err != nil {
			return nil, err
		}
		fact.Cards = append(fact.Cards, fromstripe.Card(card))
	}
	if err := s.markDonationCards(ctx, customer, fact.Cards); err != nil {
		return nil, err
	}
	if customer.Discount != nil {
		discount, err := s.discount(ctx, *customer.Discount)
		if err != nil {
			return nil, err
		}
		fact.Customer.Discount = &discount
	}
	if customer.Balance != -s.tenant.Balance() || s.tenant.Ledger == nil {
		fact.Transactions, err = s.newTransactions(ctx, customer.ID)
	}
	return fact, err
}

// newTransactions leaves out what invoices did to the balance, which they say themselves.
func (s *step) newTransactions(ctx context.Context, customer string) (news []billing.Transaction, err error) {
	for t, err := range s.stripe.ListBalanceTransactions(ctx, customer) {
		if err != nil {
			return nil, err
		}
		known := slices.ContainsFunc(s.tenant.Transactions, func(known billing.Transaction) bool { return known.ID == t.ID })
		if known || t.Invoice != "" && t.CreditNote == "" {
			continue
		}
		transaction := billing.Transaction{
			ID: t.ID, At: billing.Time(t.Created), Description: t.Description,
			Money: billing.Money{Amount: -t.Amount, Currency: billing.Currency(t.Currency)},
		}
		if t.CreditNote != "" {
			transaction.Description = cmp.Or(t.Description, "Credit note")
		}
		news = append(news, transaction)
	}
	slices.Reverse(news)
	return news, nil
}

// subscription converts a subscription, with what its discounts take off.
func (s *step) subscription(ctx context.Context, read stripe.Subscription) (sub billing.Subscription, err error) {
	sub = fromstripe.Subscription(read)
	for i := range sub.Discounts {
		if sub.Discounts[i], err = s.discount(ctx, read.Discounts[i]); err != nil {
			break
		}
	}
	return sub, err
}

// discount reads a discount's coupon, which never changes, unless it has been read before.
func (s *step) discount(ctx context.Context, read stripe.Discount) (billing.Discount, error) {
	discount := fromstripe.Discount(read)
	var known []billing.Discount
	if sub := s.tenant.Subscription; sub != nil {
		known = slices.Clone(sub.Discounts)
	}
	if own := s.tenant.Customer.Discount; own != nil {
		known = append(known, *own)
	}
	if i := slices.IndexFunc(known, func(d billing.Discount) bool { return d.ID == discount.ID }); i >= 0 {
		return known[i], nil
	}
	coupon, err := s.stripe.GetCouponOf(ctx, read)
	if errors.Is(err, stripe.ErrNotFound) || errors.Is(err, stripe.ErrForbidden) {
		return discount, nil // it has just ended, or may not be read
	}
	return fromstripe.WithCoupon(discount, coupon), err
}

// invoice converts an invoice, with all its lines unless they are on record for good.
func (s *step) invoice(ctx context.Context, read stripe.Invoice) (billing.Invoice, error) {
	known := s.tenant.Invoice(billing.InvoiceID(read.ID))
	if read.HasMoreLines {
		lines, err := stripe.Collect(s.stripe.ListInvoiceLines(ctx, read.ID))
		if err != nil {
			return billing.Invoice{}, err
		}
		read.Lines, read.HasMoreLines = lines, false
	}
	invoice := fromstripe.Invoice(read)
	if known != nil && known.Itemized && len(known.Billed) > 0 && slices.Equal(known.Billed, invoice.Billed) {
		invoice.Billed, invoice.Itemized = nil, false
	}
	var err error
	invoice.Attempt, err = s.cardAttempt(ctx, read)
	return invoice, err
}

func (s *step) readPendingItems(ctx context.Context, read billing.ReadPendingItems) (billing.Body, error) {
	fact := billing.PendingItemsRead{AsOf: s.tenant.Seq}
	for item, err := range s.stripe.ListPendingInvoiceItems(ctx, string(read.Customer)) {
		if err != nil {
			return s.unlessCustomerGone(ctx, err)
		}
		if item.Proration {
			fact.Items = append(fact.Items, fromstripe.PendingItem(item))
		}
	}
	slices.Reverse(fact.Items)
	return fact, nil
}

func (s *step) readSubscriptions(ctx context.Context, read billing.ReadSubscriptions) (billing.Body, error) {
	listed, err := stripe.Collect(s.stripe.ListSubscriptions(ctx, stripe.ListSubscriptionsParams{Customer: string(read.Customer)}))
	if err != nil {
		return s.unlessCustomerGone(ctx, err)
	}
	tracked := string(read.Tracked)
	if tracked != "" && !slices.ContainsFunc(listed, func(sub stripe.Subscription) bool { return sub.ID == tracked }) {
		sub, err := s.stripe.GetSubscription(ctx, tracked)
		if err == nil {
			listed = append(listed, sub)
		} else if !errors.Is(err, stripe.ErrNotFound) {
			return nil, err
		}
		invoices, err := s.readAllInvoices(ctx, read.Customer)
		if _, gone := invoices.(billing.CustomerRead); gone || err != nil {
			return invoices, err
		}
		if err := s.record(ctx, invoices); err != nil {
			return nil, err
		}
	}
	fact := billing.SubscriptionsRead{AsOf: s.tenant.Seq}
	for _, read := range slices.Backward(listed) {
		sub, err := s.subscription(ctx, read)
		if err != nil {
			return nil, err
		}
		fact.Subscriptions = append(fact.Subscriptions, sub)
	}
	return fact, nil
}

// customerGone reads when the subscription ended, as service is billed only until then.
func (s *step) customerGone(ctx context.Context) (billing.Body, error) {
	fact := billing.CustomerRead{AsOf: s.tenant.Seq}
	if s.tenant.Subscription == nil {
		return fact, nil
	}
	sub, err := s.stripe.GetSubscription(ctx, string(s.tenant.Subscription.ID))
	if err != nil && !errors.Is(err, stripe.ErrNotFound) {
		return nil, err
	}
	fact.EndedAt = billing.Time(sub.EndedAt)
	return fact, nil
}

// unlessCustomerGone explains a refused listing by the customer's deletion, if it can.
func (s *step) unlessCustomerGone(ctx context.Context, failure error) (billing.Body, error) {
	if errors.Is(failure, stripe.ErrRefused) {
		if customer, err := s.stripe.GetCustomer(ctx, string(s.tenant.Customer.ID)); err == nil && customer.Deleted {
			return s.customerGone(ctx)
		}
	}
	return nil, failure
}

func (s *step) readInvoices(ctx context.Context, read billing.ReadInvoices) (billing.Body, error) {
	if read.Only == "" {
		return s.readAllInvoices(ctx, read.Customer)
	}
	fact := billing.InvoicesRead{AsOf: s.tenant.Seq, Only: read.Only}
	invoice, err := s.stripe.GetInvoice(ctx, string(read.Only))
	switch {
	case errors.Is(err, stripe.ErrNotFound):
		fact.Gone = []billing.InvoiceID{read.Only}
	case err != nil:
		return nil, err
	case invoice.Customer == string(read.Customer):
		converted, err := s.invoice(ctx, invoice)
		fact.Invoices = []billing.Invoice{converted}
		return fact, err
	default:
		fact.Gone = []billing.InvoiceID{read.Only}
	}
	return fact, nil
}

func (s *step) readAllInvoices(ctx context.Context, customer billing.CustomerID) (billing.Body, error) {
	var news []billing.Invoice
	listed := map[billing.InvoiceID]bool{}
	for read, err := range s.stripe.ListInvoices(ctx, stripe.ListInvoicesParams{Customer: string(customer)}) {
		if err != nil {
			return s.unlessCustomerGone(ctx, err)
		}
		id := billing.InvoiceID(read.ID)
		listed[id] = true
		if known := s.tenant.Invoice(id); known != nil && known.Settled() && known.Itemized {
			continue
		}
		invoice, err := s.invoice(ctx, read)
		if err != nil {
			return nil, err
		}
		news = append(news, invoice)
	}

	fact, lines := billing.InvoicesRead{AsOf: s.tenant.Seq}, 0
	for _, invoice := range slices.Backward(news) {
		if lines += 1 + len(invoice.Billed); lines > linesAFact && len(fact.Invoices) > 0 {
			if err := s.record(ctx, billing.InvoicesRead{AsOf: s.tenant.Seq, Invoices: fact.Invoices, More: true}); err != nil {
				return nil, err
			}
			fact.Invoices, lines = nil, 1+len(invoice.Billed)
		}
		fact.Invoices = append(fact.Invoices, invoice)
	}
	for _, known := range s.tenant.Invoices {
		if !known.Settled() && !listed[known.ID] {
			fact.Gone = append(fact.Gone, known.ID)
		}
	}
	return fact, nil
}

func (s *step) readCheckout(ctx context.Context, read billing.ReadCheckout) (billing.Body, error) {
	session, err := s.stripe.GetCheckoutSession(ctx, read.Session)
	if err != nil && !errors.Is(err, stripe.ErrNotFound) {
		return nil, err
	}
	return billing.CheckoutRead{AsOf: s.tenant.Seq, Open: session.Status == stripe.CheckoutOpen}, nil
}

func (s *step) previewInvoice(ctx context.Context, preview billing.PreviewInvoice) (billing.Body, error) {
	invoice, err := s.stripe.PreviewInvoice(ctx, stripe.PreviewInvoiceParams{
		Customer: string(preview.Customer), Subscription: string(preview.Subscription),
	}, "")
	// Stripe refuses when no invoice is to come, as for a subscription that is ending.
	if err != nil && !errors.Is(err, stripe.ErrRefused) {
		return nil, err
	}
	fact := billing.InvoicePreviewed{AsOf: s.tenant.Seq, Total: billing.Money{Amount: invoice.Total, Currency: billing.Currency(invoice.Currency)}}
	fact.FromBalance = max(0, min(invoice.Total, -invoice.StartingBalance))
	for _, line := range invoice.Lines {
		if line.Proration {
			fact.Prorations = append(fact.Prorations, billing.Line{Description: line.Description, Amount: line.Amount})
		}
	}
	return fact, nil
}
