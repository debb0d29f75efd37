package store

import (
	"context"
	"fmt"
	"time"

	"github.com/purser-billing/purser/store/internal/db"
)

const (
	// turnLife is how late a turn may be used. It is half of the slack in a second.
	turnLife = 30 * time.Millisecond
	// maxTurns lets a process that is always late make its calls all the same.
	maxTurns = 3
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

// Wait blocks until it is the caller's turn. A caller that oversleeps its turn takes
// another, or all who were held up together would call together.
func (p *Pace) Wait(ctx context.Context) error {
	for range maxTurns {
		microseconds, err := p.queries.ReserveTurn(ctx, db.ReserveTurnParams{Name: p.name, Gap: interval(p.gap)})
		if err != nil {
			return fmt.Errorf("wait for the rate limit: %w", err)
		}
		turn := time.Now().Add(time.Duration(microseconds) * time.Microsecond)
		select {
		case <-time.After(time.Until(turn)):
		case <-ctx.Done():
			return ctx.Err()
		}
		if time.Since(turn) <= turnLife {
			break
		}
	}
	return nil
}
