package store

import (
	"context"
	"fmt"
	"time"

	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/store/internal/db"
)

const (
	// turnLife is how late a turn may be used. The rest of the slack in a second is for the way to the server.
	turnLife = 8 * time.Millisecond
	// maxTurns lets a process that is always late make its calls all the same.
	maxTurns = 3
	// routineLead is how far ahead one process books turns for routine calls. It must outlast
	// a query, or turns go unused.
	routineLead = 50 * time.Millisecond
)

// Pace is a rate limit that all processes on one database share.
type Pace struct {
	queries *db.Queries
	name    string
	gap     time.Duration
	// routine admits the routine calls that may hold a turn. The rest queue before it.
	routine chan struct{}
}

// Pace returns the limit of that name. Calls are spaced evenly, and 2% further apart
// than perSecond demands, so that jitter on the way does not push a second over it.
func (s *Store) Pace(name string, perSecond int) *Pace {
	gap := time.Second * 102 / 100 / time.Duration(max(1, perSecond))
	return &Pace{queries: s.queries, name: name, gap: gap, routine: make(chan struct{}, 2+routineLead/max(gap, time.Microsecond))}
}

// Wait blocks until it is the caller's turn. A caller that oversleeps its turn takes
// another, or all who were held up together would call together.
//
// Only a few [projection.Routine] calls hold turns at a time, so any other call goes ahead
// of the rest of them, and cannot starve them either.
func (p *Pace) Wait(ctx context.Context) error {
	if projection.IsRoutine(ctx) {
		select {
		case p.routine <- struct{}{}:
			defer func() { <-p.routine }()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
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
