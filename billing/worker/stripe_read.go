package worker

import (
	"context"
	"errors"
	"slices"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/fromstripe"
	"github.com/purser-billing/purser/stripe"
)

// invoicesAFact keeps a fact well within the log's size limit.
const invoicesAFact = 100

func (s *step) readCustomer(ctx context.Context, read billing.ReadCustomer) (billing.Body, error) {
	fact := billing.CustomerRead{AsOf: s.tenant.Seq}
	customer, err := s.stripe.GetCustomer(ctx, string(read.Customer))
	if err != nil || customer.Deleted {
		// A customer that Stripe has never heard of points to a key of another account.
		// That is a failure to report, and no reason to bill everyone afresh.
		return fact, err
	}
	fact.Customer = fromstripe.Customer(customer)
	for card, err := range s.stripe.ListPaymentMethods(ctx, customer.ID) {
		if err != nil {
			return nil, err
		}
		fact.Cards = append(fact.Cards, fromstripe.Card(card))
	}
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
	for _, sub := range slices.Backward(listed) {
		fact.Subscriptions = append(fact.Subscriptions, fromstripe.Subscription(sub))
	}
	return fact, nil
}

// unlessCustomerGone explains a refused listing by the customer's deletion, if it can.
func (s *step) unlessCustomerGone(ctx context.Context, failure error) (billing.Body, error) {
	if errors.Is(failure, stripe.ErrRefused) {
		if customer, err := s.stripe.GetCustomer(ctx, string(s.tenant.Customer.ID)); err == nil && customer.Deleted {
			return billing.CustomerRead{AsOf: s.tenant.Seq}, nil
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
		fact.Invoices = []billing.Invoice{fromstripe.Invoice(invoice)}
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
		invoice := fromstripe.Invoice(read)
		listed[invoice.ID] = true
		if known := s.tenant.Invoice(invoice.ID); known == nil || !known.Settled() {
			news = append(news, invoice)
		}
	}
	slices.Reverse(news)

	for ; len(news) > invoicesAFact; news = news[invoicesAFact:] {
		if err := s.record(ctx, billing.InvoicesRead{AsOf: s.tenant.Seq, Invoices: news[:invoicesAFact], More: true}); err != nil {
			return nil, err
		}
	}
	fact := billing.InvoicesRead{AsOf: s.tenant.Seq, Invoices: news}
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
	for _, line := range invoice.Lines {
		if line.Proration {
			fact.Prorations = append(fact.Prorations, billing.Line{Description: line.Description, Amount: line.Amount})
		}
	}
	return fact, nil
}
