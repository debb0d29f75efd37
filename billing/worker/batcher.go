package worker

import (
	"context"
	"crypto/sha256"
	"maps"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/events"
)

// These bound the projector's memory, however many tenants there are.
const (
	maxCachedTenants   = 1500
	maxCachedCustomers = 20_000
	maxCopiedBytes     = 8 << 20
)

// batcher folds events into a batch. Its caches hold as long as its commits succeed,
// since each proves that no one else has written in between.
type batcher struct {
	store   Projection
	logger  *zap.Logger
	catalog *billing.Catalog
	tenants map[billing.TenantID]*billing.Tenant
	// customers holds "" for a customer known to be no tenant's.
	customers map[string]billing.TenantID

	batch *projection.Batch
	// seen holds the IDs in the batch, and earlier ones that have come again.
	seen map[projection.EventID]bool
	// copies holds each tenant's events in the batch, and under "" those about plans.
	copies      map[billing.TenantID]*events.Bundle
	copiedBytes int
}

func newBatcher(store Projection, logger *zap.Logger, from projection.Checkpoint, catalog *billing.Catalog, log string) *batcher {
	b := &batcher{
		store: store, logger: logger, catalog: catalog,
		tenants: map[billing.TenantID]*billing.Tenant{}, customers: map[string]billing.TenantID{},
	}
	from.Log = log
	b.begin(from)
	return b
}

func (b *batcher) begin(from projection.Checkpoint) {
	b.seen, b.copies = map[projection.EventID]bool{}, map[billing.TenantID]*events.Bundle{}
	b.copiedBytes = 0
	b.batch = &projection.Batch{
		From: from, To: from,
		Tenants: map[billing.TenantID]*projection.Change{}, Keys: map[string]billing.TenantID{},
		Receipts: map[string]billing.Receipt{}, Attention: map[string]*billing.Attention{},
	}
}

func (b *batcher) full() bool {
	return b.batch.To.Seq-b.batch.From.Seq >= catchUpBatch || len(b.tenants) > maxCachedTenants || b.copiedBytes > maxCopiedBytes
}

func (b *batcher) commit(ctx context.Context) error {
	batch := b.batch
	if batch.To.Seq == batch.From.Seq {
		return nil
	}
	for id, bundle := range b.copies {
		if id == "" {
			batch.SharedCopy = bundle.Pack()
		} else {
			batch.Tenants[id].Copy = bundle.Pack()
		}
	}
	if err := b.store.Commit(ctx, batch); err != nil {
		return err
	}
	if len(b.tenants) > maxCachedTenants {
		clear(b.tenants)
	}
	if len(b.customers) > maxCachedCustomers {
		clear(b.customers)
	}
	b.begin(batch.To)
	return nil
}

func (b *batcher) fold(ctx context.Context, batch []record) error {
	if err := b.prefetch(ctx, batch); err != nil {
		return err
	}
	for _, e := range batch {
		b.batch.To.Seq, b.batch.To.Event = e.Seq, e.ID
		if id, ok := lastingID(e.Event); ok {
			if b.seen[id] {
				continue
			}
			b.seen[id] = true
			b.batch.Seen = append(b.batch.Seen, id)
		}
		event := e.decoded
		if webhook, ok := event.Body.(billing.Webhook); ok {
			if event.Tenant = b.customers[e.Customer]; event.Tenant == "" || !webhook.Concerns(b.catalog) {
				continue
			}
		}
		if event.Body != nil {
			b.evolve(event, e.Event)
		}
	}
	return nil
}

// lastingID is what an event is remembered by. Facts need none: they are numbered.
func lastingID(e events.Event) (projection.EventID, bool) {
	if e.Source == events.Fact || e.Source == events.Repair {
		return projection.EventID{}, false
	}
	sum := sha256.Sum256([]byte(string(e.Source) + ":" + e.ID))
	return projection.EventID(sum[:]), true
}

// prefetch loads all that the events will need, in three queries at most.
func (b *batcher) prefetch(ctx context.Context, batch []record) error {
	var ids []projection.EventID
	var customers []string
	for _, e := range batch {
		if id, ok := lastingID(e.Event); ok {
			ids = append(ids, id)
		}
		if _, known := b.customers[e.Customer]; !known && e.Customer != "" {
			b.customers[e.Customer] = ""
			customers = append(customers, e.Customer)
		}
	}
	if len(ids) > 0 {
		again, err := b.store.Seen(ctx, ids)
		if err != nil {
			return err
		}
		for _, id := range again {
			b.seen[id] = true
		}
	}
	if len(customers) > 0 {
		owners, err := b.store.Owners(ctx, customers...)
		if err != nil {
			return err
		}
		maps.Copy(b.customers, owners)
		for _, customer := range customers {
			if owners[customer] == "" {
				b.customers[customer] = b.batch.Keys[customer]
			}
		}
	}
	return b.prefetchTenants(ctx, batch)
}

func (b *batcher) prefetchTenants(ctx context.Context, batch []record) error {
	var missing []billing.TenantID
	for _, e := range batch {
		id := billing.TenantID(e.Tenant)
		if e.Source == events.Stripe {
			id = b.customers[e.Customer]
		}
		if id != "" && b.tenants[id] == nil {
			b.tenants[id] = &billing.Tenant{ID: id}
			missing = append(missing, id)
		}
	}
	if len(missing) == 0 {
		return nil
	}
	stored, err := b.store.TenantsByID(ctx, missing)
	for _, tenant := range stored {
		b.tenants[tenant.ID] = tenant
	}
	return err
}

func (b *batcher) evolve(event billing.Event, stored events.Event) {
	tenant := b.tenants[event.Tenant]
	effects := billing.Evolve(billing.State{Catalog: b.catalog, Tenant: tenant}, event)
	batch := b.batch

	if tenant == nil && effects.CatalogChanged {
		batch.Shared = append(batch.Shared, event.Seq)
		b.keepCopy("", stored)
	}
	if tenant != nil && tenant.Seq == event.Seq {
		change := batch.Tenants[tenant.ID]
		if change == nil {
			change = &projection.Change{Tenant: tenant}
			batch.Tenants[tenant.ID] = change
		}
		_, activity := event.Body.(billing.Activity)
		change.Events, change.Activity = append(change.Events, event.Seq), change.Activity || activity
		b.keepCopy(tenant.ID, stored)
	}
	for _, key := range effects.Keys {
		b.index(key, event.Tenant)
	}
	for _, receipt := range effects.Receipts {
		batch.Receipts[receipt.Command] = receipt
	}
	for _, item := range effects.Raised {
		batch.Attention[item.ID] = &item
		b.logger.Warn("needs attention", zap.String("tenant", string(item.Tenant)), zap.Uint64("seq", event.Seq),
			zap.String("event_id", event.ID), zap.String("kind", string(item.Kind)), zap.String("why", item.Message))
	}
	for _, id := range effects.Dropped {
		batch.Attention[id] = nil
	}
	batch.Payments = append(batch.Payments, effects.Payments...)
	batch.PlanChanges = append(batch.PlanChanges, effects.PlanChanges...)
	if effects.CatalogChanged {
		batch.Catalog = b.catalog
	}
	if effects.WakeAll {
		batch.WakeAll, batch.WakeJobs = true, []string{jobPrices}
	}
}

func (b *batcher) keepCopy(tenant billing.TenantID, e events.Event) {
	if b.copies[tenant] == nil {
		b.copies[tenant] = new(events.Bundle)
	}
	b.copies[tenant].Add(e)
	b.copiedBytes += len(e.Data)
}

// index gives a key to the first tenant that claims it, as the store does.
func (b *batcher) index(key string, tenant billing.TenantID) {
	if b.batch.Keys[key] == "" {
		b.batch.Keys[key] = tenant
	}
	if owner, cached := b.customers[key]; cached && owner == "" {
		b.customers[key] = tenant
	}
}
