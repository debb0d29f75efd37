package store

import (
	"context"
	"fmt"
	"time"

	"github.com/purser-billing/purser/store/internal/db"
)

// Pace is a rate limit that all processes on one database share.
type Pace struct {
	queries *db.Queries
	name    string
	gap     time.Duration
}

// Pace returns the limit of that name. Calls are spaced evenly, and 6% further apart
// than perSecond demands, so that jitter on the way does not push a second over it.
func (s *Store) Pace(name string, perSecond int) *Pace {
	return &Pace{queries: s.queries, name: name, gap: time.Second * 106 / 100 / time.Duration(max(1, perSecond))}
}

// Wait blocks until it is the caller's turn.
func (p *Pace) Wait(ctx context.Context) error {
	microseconds, err := p.queries.ReserveTurn(ctx, db.ReserveTurnParams{Name: p.name, Gap: interval(p.gap)})
	if err != nil {
		return fmt.Errorf("wait for the rate limit: %w", err)
	}
	select {
	case <-time.After(time.Duration(microseconds) * time.Microsecond):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
