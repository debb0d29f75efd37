package story

import (
	"context"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/journal"
	"github.com/purser-billing/purser/events"
)

// RecallWebhooks works out again the outbound events that wait from a place on, as many as a tenant's state holds.
func RecallWebhooks(ctx context.Context, log Log, index Index, tenant billing.TenantID, from billing.WebhookPlace) (billing.WebhookQueue, error) {
	past, err := openSource(ctx, log, index, tenant)
	if err != nil {
		return billing.WebhookQueue{}, err
	}
	var queue billing.WebhookQueue
	n := newNarrator(tenant)
	err = n.follow(ctx, past, index, func(e events.Event) bool {
		if announced, ok := journal.Decode(e).Body.(billing.Announced); ok && announced.Webhook && e.Seq >= from.Seq {
			place := billing.WebhookPlace{Seq: e.Seq}
			if e.Seq == from.Seq {
				place = from
			}
			queue.Add(announced.Of(n.Tenant.Outbox), place)
		}
		return !queue.Overflows()
	})
	return queue, err
}
