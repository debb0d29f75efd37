// Package story tells a tenant's history in plain words. It folds the tenant's own
// events with the real rules, so it also gives the state at any point of the past.
package story

import (
	"context"
	"errors"
	"slices"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/events"
)

// window is how many events are fetched before they are heard.
const window = 256

// ErrNoTenant means that the tenant is not known, or was not yet at the point asked for.
var ErrNoTenant = errors.New("no such tenant")

// Until ends a story at a sequence or a time, inclusive. The zero value is the present.
type Until struct {
	Seq  uint64
	Time billing.Time
}

// Story is what happened to a tenant, oldest first.
type Story struct {
	Entries []Entry
	// State is as of the last entry. Its catalog counts no other tenant's use of plans.
	State billing.State
}

// Read fetches the tenant's events and those that changed the plans, and no others.
func Read(ctx context.Context, log Log, index Index, tenant billing.TenantID, until Until) (Story, error) {
	from, err := openSource(ctx, log, index, tenant)
	if err != nil {
		return Story{}, err
	}
	if until.Seq != 0 {
		from.seqs = slices.DeleteFunc(from.seqs, func(seq uint64) bool { return seq > until.Seq })
	}
	n := newNarrator(tenant)
	if err := n.follow(ctx, from, index, func(e events.Event) bool { return until.Time == 0 || billing.At(e.Time) <= until.Time }); err != nil {
		return Story{}, err
	}
	return n.story()
}

// follow hears events in order, and stops before the first for which goOn is false.
func (n *narrator) follow(ctx context.Context, from *source, index Index, goOn func(events.Event) bool) error {
	for chunk := range slices.Chunk(from.seqs, window) {
		batch, err := from.fetch(ctx, chunk)
		if err != nil {
			return err
		}
		for _, e := range batch {
			if !goOn(e) {
				return nil
			}
			if err := n.hear(ctx, index, e); err != nil {
				return err
			}
		}
	}
	return nil
}
