package worker

import (
	"context"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/journal"
	"github.com/purser-billing/purser/billing/internal/scan"
)

// sweep compares every tenant with Stripe's lists, and has those that differ read
// afresh. When nothing differs it costs the list pages and nothing else.
func (w *Worker) sweep(ctx context.Context, _ billing.Time) error {
	listed, err := scan.Stripe(ctx, w.config.Stripe)
	if err != nil {
		return err
	}
	if _, err := w.currentCatalog(ctx); err != nil {
		return err
	}
	for tenant, err := range scan.Tenants(ctx, w.config.Store) {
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
