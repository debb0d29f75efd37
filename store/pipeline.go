package store

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// pipelineDepth holds all the statements of a usual commit, and bounds the memory of a large one.
const pipelineDepth = 12

// pipeline sends a transaction's writes several to a round trip. It suits only
// statements whose results nobody reads, and an error may be an earlier statement's.
type pipeline struct {
	pgx.Tx
	queued pgx.Batch
}

// Exec queues a statement.
func (p *pipeline) Exec(ctx context.Context, sql string, args ...any) (pgconn.CommandTag, error) {
	p.queued.Queue(sql, args...)
	if p.queued.Len() < pipelineDepth {
		return pgconn.CommandTag{}, nil
	}
	return pgconn.CommandTag{}, p.flush(ctx)
}

func (p *pipeline) flush(ctx context.Context) error {
	batch := p.queued
	p.queued = pgx.Batch{}
	return p.SendBatch(ctx, &batch).Close()
}
