package story

import (
	"context"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/events"
)

// fetchers is how many events are asked of the log at once.
const fetchers = 4

// Log gives single events.
type Log interface {
	Get(ctx context.Context, seq uint64) (events.Event, error)
}

// Index says where in the log a tenant's events are, and what became of plans.
type Index interface {
	History(ctx context.Context, tenant billing.TenantID) ([]uint64, error)
	PlanChanges(ctx context.Context, plan billing.PlanID) ([]billing.PlanChange, error)
}

// copyKeeper is an Index that has the events too. That spares the log: NATS loads a block of
// 8 MB to give one event, and a tenant's events lie in many blocks.
type copyKeeper interface {
	HistoryCopies(ctx context.Context, tenant billing.TenantID) ([][]byte, error)
}

// source gives a tenant's events and those that changed the plans.
type source struct {
	log    Log
	seqs   []uint64
	copies map[uint64]events.Event
}

func openSource(ctx context.Context, log Log, index Index, tenant billing.TenantID) (*source, error) {
	// In this order, so that no plan change before the tenant's last event is missed.
	own, err := index.History(ctx, tenant)
	if err != nil {
		return nil, err
	}
	if tenant == "" || len(own) == 0 {
		return nil, ErrNoTenant
	}
	shared, err := index.History(ctx, "")
	if err != nil {
		return nil, err
	}
	s := &source{log: log, seqs: slices.Concat(own, shared), copies: map[uint64]events.Event{}}
	slices.Sort(s.seqs)
	if keeper, ok := index.(copyKeeper); ok {
		err = s.takeCopies(ctx, keeper, tenant)
	}
	return s, err
}

func (s *source) takeCopies(ctx context.Context, keeper copyKeeper, tenant billing.TenantID) error {
	bundles, err := keeper.HistoryCopies(ctx, tenant)
	for _, bundle := range bundles {
		copies, _ := events.Unbundle(bundle) // the log still has what a spoilt one held
		for _, e := range copies {
			s.copies[e.Seq] = e
		}
	}
	return err
}

func (s *source) fetch(ctx context.Context, seqs []uint64) ([]events.Event, error) {
	batch := make([]events.Event, len(seqs))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(fetchers)
	for i, seq := range seqs {
		if e, copied := s.copies[seq]; copied {
			batch[i] = e
			continue
		}
		group.Go(func() (err error) {
			if batch[i], err = s.log.Get(ctx, seq); err != nil {
				return fmt.Errorf("read event %d: %w", seq, err)
			}
			return nil
		})
	}
	return batch, group.Wait()
}
