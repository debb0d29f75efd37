package store

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// maxDifferences bounds what is reported of each table.
const maxDifferences = 50

// Difference is a row that the live state and a rebuild disagree on.
type Difference struct {
	Table string `json:"table"`
	Key   string `json:"key"`
	// Live and Rebuilt hold the row as JSON, or "" where it is missing.
	Live    string `json:"live"`
	Rebuilt string `json:"rebuilt"`
}

// comparisons gives the rows of each table as key and content; %[1]s is the schema.
var comparisons = []struct{ table, rows string }{
	{"checkpoint", `SELECT 'seq', seq::text FROM %[1]s.checkpoint`},
	{"catalog", `SELECT 'state', state::text FROM %[1]s.catalog`},
	{"tenants", `SELECT id, row_to_json(t)::text FROM %[1]s.tenants t`},
	{"tenant_keys", `SELECT key, row_to_json(t)::text FROM %[1]s.tenant_keys t`},
	{"seen_events", `SELECT id::text, 'true' FROM %[1]s.seen_events`},
	// Batches fall differently each time, so the rows of a tenant are joined.
	{"history", `SELECT tenant, json_build_object('events', count(*), 'digest', md5(string_agg(seq::text, ',' ORDER BY seq)))::text
		FROM %[1]s.history, unnest(seqs) AS seq GROUP BY tenant`},
	{"receipts", `SELECT command, receipt::text FROM %[1]s.receipts`},
	{"payments", `SELECT invoice, row_to_json(t)::text FROM %[1]s.payments t`},
	{"attention", `SELECT id, row_to_json(t)::text FROM %[1]s.attention t`},
	{"plan_changes", `SELECT plan || '/' || seq, change::text FROM %[1]s.plan_changes`},
	// A tenant with no row here would never be billed.
	{"schedule", `SELECT tenant, 'true' FROM %[1]s.schedule`},
}

// Compare lists the rows that differ, up to 50 of each table. catchUp must stop
// exactly at the checkpoint it is given.
func (r *Rebuild) Compare(ctx context.Context, catchUp CatchUp) ([]Difference, error) {
	snapshot, err := r.guard.BeginTx(ctx, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly})
	if err != nil {
		return nil, err
	}
	defer func() { _ = snapshot.Rollback(context.WithoutCancel(ctx)) }()
	// The first statement fixes the snapshot, after which the live projector may go on.
	if err := r.whileLiveRests(ctx, catchUp, func(pgx.Tx) error {
		_, err := snapshot.Exec(ctx, "SELECT FROM checkpoint")
		return err
	}); err != nil {
		return nil, err
	}

	var differences []Difference
	for _, c := range comparisons {
		rows, _ := snapshot.Query(ctx, fmt.Sprintf(`
			SELECT $1::text, key, coalesce(live.content, ''), coalesce(rebuilt.content, '')
			FROM (%s) AS live (key, content) FULL JOIN (%s) AS rebuilt (key, content) USING (key)
			WHERE live.content IS DISTINCT FROM rebuilt.content ORDER BY key LIMIT $2`,
			fmt.Sprintf(c.rows, liveSchema), fmt.Sprintf(c.rows, asideSchema)), c.table, maxDifferences)
		found, err := pgx.CollectRows(rows, pgx.RowToStructByPos[Difference])
		if err != nil {
			return nil, fmt.Errorf("compare %s: %w", c.table, err)
		}
		differences = append(differences, found...)
	}
	return differences, nil
}
