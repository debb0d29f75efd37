package store

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/store/internal/db"
)

const (
	// tenantsAtOnce bounds the memory that one statement takes.
	tenantsAtOnce = 25
	// longestBurst is how long steady activity can keep a tenant from being billed.
	longestBurst = 10 * time.Second
)

// Commit stores a batch and moves the checkpoint, or fails with
// [projection.ErrOvertaken] and stores nothing.
func (s *Store) Commit(ctx context.Context, batch *projection.Batch) error {
	err := pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		moved, err := db.New(tx).MoveCheckpoint(ctx, db.MoveCheckpointParams{
			Log: batch.To.Log, Through: int64(batch.To.Seq), Event: []byte(batch.To.Event),
			Generation: batch.From.Generation, FromSeq: int64(batch.From.Seq),
		})
		if err != nil {
			return err
		}
		if moved == 0 {
			return projection.ErrOvertaken
		}
		writes := &pipeline{Tx: tx}
		q := db.New(writes)
		for _, save := range []func(context.Context, *db.Queries, *projection.Batch) error{
			saveCatalog, saveTenants, saveLookups, saveReceipts, savePayments, saveAttention,
		} {
			if err := save(ctx, q, batch); err != nil {
				return err
			}
		}
		if err := q.NotifyApplied(ctx, strconv.FormatUint(batch.To.Seq, 10)); err != nil {
			return err
		}
		return writes.flush(ctx)
	})
	if err != nil {
		return fmt.Errorf("commit events %d to %d: %w", batch.From.Seq+1, batch.To.Seq, err)
	}
	s.applied.reach(batch.To.Seq)
	return nil
}

func saveCatalog(ctx context.Context, q *db.Queries, batch *projection.Batch) error {
	if batch.Catalog != nil {
		state, err := json.Marshal(batch.Catalog)
		if err != nil {
			return err
		}
		if err := q.SaveCatalog(ctx, state); err != nil {
			return err
		}
	}
	for _, change := range batch.PlanChanges {
		document, err := json.Marshal(change)
		if err != nil {
			return err
		}
		if err := q.SavePlanChange(ctx, db.SavePlanChangeParams{Plan: text(change.Plan), Seq: int64(change.Seq), Change: document}); err != nil {
			return err
		}
	}
	if len(batch.Shared) > 0 {
		var history db.SaveHistoryParams
		addHistory(&history, "", batch.Shared, batch.SharedCopy)
		if err := q.SaveHistory(ctx, history); err != nil {
			return err
		}
	}
	if batch.WakeAll {
		if err := q.MakeAllDue(ctx, db.MakeAllDueParams{Now: int64(batch.Now), Seq: int64(batch.To.Seq)}); err != nil {
			return err
		}
	}
	if len(batch.WakeJobs) == 0 {
		return nil
	}
	return q.WakeJobs(ctx, batch.WakeJobs)
}

func saveTenants(ctx context.Context, q *db.Queries, batch *projection.Batch) error {
	for ids := range slices.Chunk(slices.Sorted(maps.Keys(batch.Tenants)), tenantsAtOnce) {
		var rows db.SaveTenantsParams
		var history db.SaveHistoryParams
		due := db.MakeDueParams{Now: int64(batch.Now), Quiet: interval(batch.Quiet), LongestBurst: interval(max(longestBurst, batch.Quiet))}
		for _, id := range ids {
			change := batch.Tenants[id]
			if err := addTenant(&rows, change.Tenant); err != nil {
				return err
			}
			addHistory(&history, id, change.Events, change.Copy)
			due.Tenants = append(due.Tenants, text(id))
			due.Seqs = append(due.Seqs, int64(batch.To.Seq))
			due.Activity = append(due.Activity, change.Activity)
			due.Awaited = append(due.Awaited, change.Tenant.Awaited())
		}
		if err := q.SaveTenants(ctx, rows); err != nil {
			return err
		}
		if err := q.SaveHistory(ctx, history); err != nil {
			return err
		}
		if err := q.MakeDue(ctx, due); err != nil {
			return err
		}
	}
	return nil
}

func addTenant(rows *db.SaveTenantsParams, t *billing.Tenant) error {
	state, err := json.Marshal(t)
	if err != nil {
		return fmt.Errorf("encode tenant %s: %w", t.ID, err)
	}
	revenue := t.MonthlyRevenue()
	rows.Ids = append(rows.Ids, text(t.ID))
	rows.Customers = append(rows.Customers, text(t.Customer.ID))
	rows.Names = append(rows.Names, text(t.Customer.Name))
	rows.Emails = append(rows.Emails, text(t.Email.Value))
	rows.Standings = append(rows.Standings, string(t.Standing()))
	rows.Currencies = append(rows.Currencies, text(revenue.Currency))
	rows.Revenues = append(rows.Revenues, revenue.Amount)
	rows.States = append(rows.States, state)
	return nil
}

// addHistory writes the sequences as an array literal, as arrays cannot be ragged.
func addHistory(rows *db.SaveHistoryParams, tenant billing.TenantID, seqs []uint64, packed []byte) {
	var literal []byte
	for _, seq := range seqs {
		literal = strconv.AppendUint(append(literal, ','), seq, 10)
	}
	rows.Tenants = append(rows.Tenants, text(tenant))
	rows.FirstSeqs = append(rows.FirstSeqs, int64(seqs[0]))
	rows.Seqs = append(rows.Seqs, "{"+string(literal[1:])+"}")
	rows.Copies = append(rows.Copies, packed)
}

func saveLookups(ctx context.Context, q *db.Queries, batch *projection.Batch) error {
	if len(batch.Seen) > 0 {
		// In order, the inserts visit each page of the index once.
		ids := slices.SortedFunc(slices.Values(batch.Seen), func(a, b projection.EventID) int { return bytes.Compare(a[:], b[:]) })
		if err := q.SaveSeen(ctx, ids); err != nil {
			return err
		}
	}
	if len(batch.Keys) == 0 {
		return nil
	}
	var rows db.SaveKeysParams
	for key, tenant := range batch.Keys {
		rows.Keys, rows.Tenants = append(rows.Keys, text(key)), append(rows.Tenants, text(tenant))
	}
	return q.SaveKeys(ctx, rows)
}

func saveReceipts(ctx context.Context, q *db.Queries, batch *projection.Batch) error {
	if len(batch.Receipts) == 0 {
		return nil
	}
	var rows db.SaveReceiptsParams
	for command, receipt := range batch.Receipts {
		document, err := json.Marshal(receipt)
		if err != nil {
			return err
		}
		rows.Commands, rows.Receipts = append(rows.Commands, commandKey(command)), append(rows.Receipts, document)
	}
	return q.SaveReceipts(ctx, rows)
}

// commandKey keeps any two IDs apart, whatever bytes they hold.
func commandKey(id string) string {
	quoted := strconv.QuoteToASCII(id)
	return quoted[1 : len(quoted)-1]
}

func savePayments(ctx context.Context, q *db.Queries, batch *projection.Batch) error {
	if len(batch.Payments) == 0 {
		return nil
	}
	var rows db.SavePaymentsParams
	for _, p := range batch.Payments {
		rows.Invoices = append(rows.Invoices, text(p.Invoice))
		rows.Tenants = append(rows.Tenants, text(p.Tenant))
		rows.Rails = append(rows.Rails, string(p.Rail))
		rows.Amounts = append(rows.Amounts, p.Amount)
		rows.Currencies = append(rows.Currencies, text(p.Currency))
		rows.Times = append(rows.Times, int64(p.At))
	}
	return q.SavePayments(ctx, rows)
}

func saveAttention(ctx context.Context, q *db.Queries, batch *projection.Batch) error {
	for id, item := range batch.Attention {
		if item == nil {
			if err := q.DropAttention(ctx, text(id)); err != nil {
				return err
			}
			continue
		}
		document, err := json.Marshal(item)
		if err != nil {
			return err
		}
		if err := q.SaveAttention(ctx, db.SaveAttentionParams{ID: text(id), Seq: int64(item.Seq), Item: document}); err != nil {
			return err
		}
	}
	return nil
}
