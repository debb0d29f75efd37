package store

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/store/internal/db"
)

// Checkpoint returns how far the state has followed the log, and the catalog as of then.
func (s *Store) Checkpoint(ctx context.Context) (projection.Checkpoint, *billing.Catalog, error) {
	row, err := s.queries.Checkpoint(ctx)
	if err != nil {
		return projection.Checkpoint{}, nil, err
	}
	catalog := new(billing.Catalog)
	checkpoint := projection.Checkpoint{Log: row.Log, Generation: row.Generation, Seq: uint64(row.Seq), Event: string(row.Event)}
	return checkpoint, catalog, decode(row.Catalog, catalog)
}

// Load returns the catalog and one tenant, once they include the event at seq; pass
// zero not to wait. The snapshot's Tenant is nil if there is no such tenant.
func (s *Store) Load(ctx context.Context, id billing.TenantID, seq uint64) (projection.Snapshot, error) {
	var row db.SnapshotRow
	err := s.applied.until(ctx, seq, func() (applied uint64, err error) {
		row, err = s.queries.Snapshot(ctx, text(id))
		return uint64(row.Seq), err
	})
	if err != nil {
		return projection.Snapshot{}, err
	}
	snapshot := projection.Snapshot{Applied: uint64(row.Seq), Resting: row.Resting}
	if row.Tenant != nil {
		err = decode(row.Tenant, &snapshot.Tenant)
	}
	return snapshot, errors.Join(err, decode(row.Catalog, &snapshot.Catalog))
}

// Tenants returns up to limit tenants whose IDs sort after the given one.
func (s *Store) Tenants(ctx context.Context, after billing.TenantID, limit int) ([]*billing.Tenant, error) {
	return decodeAll[*billing.Tenant](s.queries.Tenants(ctx, db.TenantsParams{After: text(after), MaxRows: int32(limit)}))
}

// TenantsByID returns those of the tenants that exist, in no order.
func (s *Store) TenantsByID(ctx context.Context, ids []billing.TenantID) ([]*billing.Tenant, error) {
	return decodeAll[*billing.Tenant](s.queries.TenantsByID(ctx, texts(ids)))
}

// Owners finds the tenants of Stripe customers, invoices and payment hashes.
// Unknown keys are left out.
func (s *Store) Owners(ctx context.Context, keys ...string) (map[string]billing.TenantID, error) {
	rows, err := s.queries.Owners(ctx, texts(keys))
	owners := make(map[string]billing.TenantID, len(rows))
	for _, row := range rows {
		owners[row.Key] = billing.TenantID(row.Tenant)
	}
	return owners, err
}

// Seen returns those of the IDs that have been applied before.
func (s *Store) Seen(ctx context.Context, ids []projection.EventID) ([]projection.EventID, error) {
	return s.queries.Seen(ctx, ids)
}

// Receipt returns the answer to a command so far, and the checkpoint it was read at.
// Its Command is empty if the command has not been applied.
func (s *Store) Receipt(ctx context.Context, command string) (receipt billing.Receipt, applied uint64, err error) {
	row, err := s.queries.Receipt(ctx, commandKey(command))
	if err == nil && row.Receipt != nil {
		err = decode(row.Receipt, &receipt)
	}
	return receipt, uint64(row.Seq), err
}

// History returns the sequences of a tenant's events, in order. The empty tenant's
// are those that changed the plans.
func (s *Store) History(ctx context.Context, tenant billing.TenantID) ([]uint64, error) {
	rows, err := s.queries.History(ctx, text(tenant))
	var seqs []uint64
	for _, row := range rows {
		for _, seq := range row {
			seqs = append(seqs, uint64(seq))
		}
	}
	return seqs, err
}

// HistoryCopies returns the packed copies that it has of a tenant's events and of those that
// changed the plans, in no order.
func (s *Store) HistoryCopies(ctx context.Context, tenant billing.TenantID) ([][]byte, error) {
	return s.queries.HistoryCopies(ctx, text(tenant))
}

// Attention returns up to limit things that need a person, oldest first, after the
// item with the given ID. If that is gone, the list starts over.
func (s *Store) Attention(ctx context.Context, after string, limit int) ([]billing.Attention, error) {
	return decodeAll[billing.Attention](s.queries.Attention(ctx, db.AttentionParams{After: text(after), MaxRows: int32(limit)}))
}

// AttentionItem returns one item, or nil.
func (s *Store) AttentionItem(ctx context.Context, id string) (item *billing.Attention, err error) {
	document, err := s.queries.AttentionItem(ctx, text(id))
	if err == nil {
		err = decode(document, &item)
	} else if errors.Is(err, pgx.ErrNoRows) {
		err = nil
	}
	return item, err
}

// PlanChanges returns a plan's audit trail, oldest first.
func (s *Store) PlanChanges(ctx context.Context, plan billing.PlanID) ([]billing.PlanChange, error) {
	return decodeAll[billing.PlanChange](s.queries.PlanChanges(ctx, text(plan)))
}
