package store

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/store/internal/db"
)

const (
	// turnLife is how late a turn may be used. The rest of the slack in a second is for the way to the server.
	turnLife = 10 * time.Millisecond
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

	mu sync.Mutex
	// quickest is the shortest time that booking a turn has taken.
	quickest time.Duration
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
		asked := time.Now()
		microseconds, err := p.queries.ReserveTurn(ctx, db.ReserveTurnParams{Name: p.name, Gap: interval(p.gap)})
		if err != nil {
			return fmt.Errorf("wait for the rate limit: %w", err)
		}
		wait, delay := time.Duration(microseconds)*time.Microsecond, p.delayOf(time.Since(asked))
		// If it was the answer that was held up, the turn is that much earlier.
		earliest := time.Now().Add(wait - delay)
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return ctx.Err()
		}
		if time.Since(earliest) <= turnLife {
			break
		}
	}
	return nil
}

// delayOf says how much longer than the quickest a booking took.
func (p *Pace) delayOf(took time.Duration) time.Duration {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.quickest = min(took, cmp.Or(p.quickest, took))
	return took - p.quickest
}
