// Package story tells a tenant's history in plain words. It folds the tenant's own
// events with the real rules, so it also gives the state at any point of the past.
package story

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/events"
)

const (
	// window is how many events are held at once, and fetchers how many are asked for at once.
	// NATS may load a block of 8 MB for each.
	window   = 256
	fetchers = 4
)

// ErrNoTenant means that the tenant is not known, or was not yet at the point asked for.
var ErrNoTenant = errors.New("no such tenant")

// Log gives single events.
type Log interface {
	Get(ctx context.Context, seq uint64) (events.Event, error)
}

// Index says where in the log a tenant's events are, and what became of plans.
type Index interface {
	History(ctx context.Context, tenant billing.TenantID) ([]uint64, error)
	PlanChanges(ctx context.Context, plan billing.PlanID) ([]billing.PlanChange, error)
}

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
	seqs, err := sequences(ctx, index, tenant)
	if err != nil {
		return Story{}, err
	}
	if until.Seq != 0 {
		seqs = slices.DeleteFunc(seqs, func(seq uint64) bool { return seq > until.Seq })
	}
	n := newNarrator(tenant)
	if err := n.follow(ctx, log, index, seqs, func(e events.Event) bool { return until.Time == 0 || billing.At(e.Time) <= until.Time }); err != nil {
		return Story{}, err
	}
	return n.story()
}

// follow hears events in order, and stops before the first for which goOn is false.
func (n *narrator) follow(ctx context.Context, log Log, index Index, seqs []uint64, goOn func(events.Event) bool) error {
	for chunk := range slices.Chunk(seqs, window) {
		batch, err := fetch(ctx, log, chunk)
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

func sequences(ctx context.Context, index Index, tenant billing.TenantID) ([]uint64, error) {
	// In this order, so that no plan change before the tenant's last event is missed.
	own, err := index.History(ctx, tenant)
	if err != nil {
		return nil, err
	}
	if tenant == "" || len(own) == 0 {
		return nil, ErrNoTenant
	}
	shared, err := index.History(ctx, "")
	seqs := slices.Concat(own, shared)
	slices.Sort(seqs)
	return seqs, err
}

func fetch(ctx context.Context, log Log, seqs []uint64) ([]events.Event, error) {
	batch := make([]events.Event, len(seqs))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(fetchers)
	for i, seq := range seqs {
		group.Go(func() (err error) {
			if batch[i], err = log.Get(ctx, seq); err != nil {
				return fmt.Errorf("read event %d: %w", seq, err)
			}
			return nil
		})
	}
	return batch, group.Wait()
}
