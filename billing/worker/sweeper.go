package worker

import (
	"context"
	"iter"
	"slices"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/fromstripe"
	"github.com/purser-billing/purser/billing/internal/journal"
	"github.com/purser-billing/purser/stripe"
)

const tenantsAPage = 200

// sweep compares every tenant with Stripe's lists, and has those that differ read
// afresh. When nothing differs it costs the list pages and nothing else.
func (w *Worker) sweep(ctx context.Context, _ billing.Time) error {
	listed, err := survey(ctx, w.config.Stripe)
	if err != nil {
		return err
	}
	if _, err := w.currentCatalog(ctx); err != nil {
		return err
	}
	for tenant, err := range allTenants(ctx, w.config.Store) {
		if err != nil {
			return err
		}
		if len(tenant.Differences(listed[tenant.Customer.ID])) == 0 {
			continue
		}
		refresh := billing.Event{Time: w.now(), Tenant: tenant.ID, Author: "sweep", Body: billing.Refresh{}}
		if _, err := journal.Append(ctx, w.config.Log, refresh); err != nil {
			return err
		}
	}
	return nil
}

// survey lists the subscriptions and invoices that can still change, by customer.
func survey(ctx context.Context, client *stripe.Client) (map[billing.CustomerID]billing.Survey, error) {
	listed := map[billing.CustomerID]billing.Survey{}
	for sub, err := range client.ListSubscriptions(ctx, stripe.ListSubscriptionsParams{}) {
		if err != nil {
			return nil, err
		}
		entry := listed[billing.CustomerID(sub.Customer)]
		entry.Subscriptions = slices.Insert(entry.Subscriptions, 0, fromstripe.Subscription(sub))
		listed[billing.CustomerID(sub.Customer)] = entry
	}
	for _, status := range []stripe.InvoiceStatus{stripe.InvoiceDraft, stripe.InvoiceOpen} {
		for invoice, err := range client.ListInvoices(ctx, stripe.ListInvoicesParams{Status: status}) {
			if err != nil {
				return nil, err
			}
			invoice.Lines = nil
			entry := listed[billing.CustomerID(invoice.Customer)]
			entry.Invoices = append(entry.Invoices, fromstripe.Invoice(invoice))
			listed[billing.CustomerID(invoice.Customer)] = entry
		}
	}
	return listed, nil
}

func allTenants(ctx context.Context, store Store) iter.Seq2[*billing.Tenant, error] {
	return func(yield func(*billing.Tenant, error) bool) {
		for after := billing.TenantID(""); ; {
			page, err := store.Tenants(ctx, after, tenantsAPage)
			if err != nil {
				yield(nil, err)
				return
			}
			for _, tenant := range page {
				if after = tenant.ID; !yield(tenant, nil) {
					return
				}
			}
			if len(page) < tenantsAPage {
				return
			}
		}
	}
}
