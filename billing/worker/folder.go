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
	maxCachedTenants   = 4000
	maxCachedCustomers = 20_000
)

// folder folds events into a batch. Its caches hold as long as its commits succeed,
// since each proves that no one else has written in between.
type folder struct {
	store   Projection
	logger  *zap.Logger
	catalog *billing.Catalog
	tenants map[billing.TenantID]*billing.Tenant
	// customers holds "" for a customer known to be no tenant's.
	customers map[string]billing.TenantID

	batch *projection.Batch
	// seen holds the IDs in the batch, and earlier ones that have come again.
	seen map[projection.EventID]bool
}

func newFolder(store Projection, logger *zap.Logger, from projection.Checkpoint, catalog *billing.Catalog, log string) *folder {
	f := &folder{
		store: store, logger: logger, catalog: catalog,
		tenants: map[billing.TenantID]*billing.Tenant{}, customers: map[string]billing.TenantID{},
	}
	from.Log = log
	f.begin(from)
	return f
}

func (f *folder) begin(from projection.Checkpoint) {
	f.seen = map[projection.EventID]bool{}
	f.batch = &projection.Batch{
		From: from, To: from,
		Tenants: map[billing.TenantID]*projection.Change{}, Keys: map[string]billing.TenantID{},
		Receipts: map[string]billing.Receipt{}, Attention: map[string]*billing.Attention{},
	}
}

func (f *folder) full() bool {
	return f.batch.To.Seq-f.batch.From.Seq >= catchUpBatch || len(f.tenants) > maxCachedTenants
}

func (f *folder) commit(ctx context.Context) error {
	batch := f.batch
	if batch.To.Seq == batch.From.Seq {
		return nil
	}
	if err := f.store.Commit(ctx, batch); err != nil {
		return err
	}
	if len(f.tenants) > maxCachedTenants {
		clear(f.tenants)
	}
	if len(f.customers) > maxCachedCustomers {
		clear(f.customers)
	}
	f.begin(batch.To)
	return nil
}

func (f *folder) fold(ctx context.Context, batch []record) error {
	if err := f.prefetch(ctx, batch); err != nil {
		return err
	}
	for _, e := range batch {
		f.batch.To.Seq, f.batch.To.Event = e.Seq, e.ID
		if id, ok := lastingID(e.Event); ok {
			if f.seen[id] {
				continue
			}
			f.seen[id] = true
			f.batch.Seen = append(f.batch.Seen, id)
		}
		event := e.decoded
		if webhook, ok := event.Body.(billing.Webhook); ok {
			if event.Tenant = f.customers[e.Customer]; event.Tenant == "" || !webhook.Concerns(f.catalog) {
				continue
			}
		}
		if event.Body != nil {
			f.evolve(event)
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
func (f *folder) prefetch(ctx context.Context, batch []record) error {
	var ids []projection.EventID
	var customers []string
	for _, e := range batch {
		if id, ok := lastingID(e.Event); ok {
			ids = append(ids, id)
		}
		if _, known := f.customers[e.Customer]; !known && e.Customer != "" {
			f.customers[e.Customer] = ""
			customers = append(customers, e.Customer)
		}
	}
	if len(ids) > 0 {
		again, err := f.store.Seen(ctx, ids)
		if err != nil {
			return err
		}
		for _, id := range again {
			f.seen[id] = true
		}
	}
	if len(customers) > 0 {
		owners, err := f.store.Owners(ctx, customers...)
		if err != nil {
			return err
		}
		maps.Copy(f.customers, owners)
		for _, customer := range customers {
			if owners[customer] == "" {
				f.customers[customer] = f.batch.Keys[customer]
			}
		}
	}
	return f.prefetchTenants(ctx, batch)
}

func (f *folder) prefetchTenants(ctx context.Context, batch []record) error {
	var missing []billing.TenantID
	for _, e := range batch {
		id := billing.TenantID(e.Tenant)
		if e.Source == events.Stripe {
			id = f.customers[e.Customer]
		}
		if id != "" && f.tenants[id] == nil {
			f.tenants[id] = &billing.Tenant{ID: id}
			missing = append(missing, id)
		}
	}
	if len(missing) == 0 {
		return nil
	}
	stored, err := f.store.TenantsByID(ctx, missing)
	for _, tenant := range stored {
		f.tenants[tenant.ID] = tenant
	}
	return err
}

func (f *folder) evolve(event billing.Event) {
	tenant := f.tenants[event.Tenant]
	effects := billing.Evolve(billing.State{Catalog: f.catalog, Tenant: tenant}, event)
	batch := f.batch

	if tenant == nil && effects.CatalogChanged {
		batch.Shared = append(batch.Shared, event.Seq)
	}
	if tenant != nil && tenant.Seq == event.Seq {
		change := batch.Tenants[tenant.ID]
		if change == nil {
			change = &projection.Change{Tenant: tenant}
			batch.Tenants[tenant.ID] = change
		}
		_, activity := event.Body.(billing.Activity)
		change.Events, change.Activity = append(change.Events, event.Seq), change.Activity || activity
	}
	for _, key := range effects.Keys {
		f.index(key, event.Tenant)
	}
	for _, receipt := range effects.Receipts {
		batch.Receipts[receipt.Command] = receipt
	}
	for _, item := range effects.Raised {
		batch.Attention[item.ID] = &item
		f.logger.Warn("needs attention", zap.String("tenant", string(item.Tenant)), zap.Uint64("seq", event.Seq),
			zap.String("event_id", event.ID), zap.String("kind", string(item.Kind)), zap.String("why", item.Message))
	}
	for _, id := range effects.Dropped {
		batch.Attention[id] = nil
	}
	batch.Payments = append(batch.Payments, effects.Payments...)
	batch.PlanChanges = append(batch.PlanChanges, effects.PlanChanges...)
	if effects.CatalogChanged {
		batch.Catalog = f.catalog
	}
	if effects.WakeAll {
		batch.WakeAll, batch.WakeJobs = true, []string{jobPrices}
	}
}

// index gives a key to the first tenant that claims it, as the store does.
func (f *folder) index(key string, tenant billing.TenantID) {
	if f.batch.Keys[key] == "" {
		f.batch.Keys[key] = tenant
	}
	if owner, cached := f.customers[key]; cached && owner == "" {
		f.customers[key] = tenant
	}
}
