// Package scan goes through all tenants, and all that Stripe holds for them, page by page.
package scan

import (
	"context"
	"iter"
	"slices"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/fromstripe"
	"github.com/purser-billing/purser/stripe"
)

const tenantsAPage = 200

// Store gives tenants a page at a time.
type Store interface {
	Tenants(ctx context.Context, after billing.TenantID, limit int) ([]*billing.Tenant, error)
}

// Stripe lists the subscriptions and invoices that can still change, by customer.
func Stripe(ctx context.Context, client *stripe.Client) (map[billing.CustomerID]billing.Survey, error) {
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
			invoice.Lines, invoice.HasMoreLines = nil, true // they would fill the memory
			entry := listed[billing.CustomerID(invoice.Customer)]
			entry.Invoices = append(entry.Invoices, fromstripe.Invoice(invoice))
			listed[billing.CustomerID(invoice.Customer)] = entry
		}
	}
	return listed, nil
}

// Tenants yields every tenant, in the order of their IDs.
func Tenants(ctx context.Context, store Store) iter.Seq2[*billing.Tenant, error] {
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
