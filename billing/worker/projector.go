package worker

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/events"
)

const (
	jobProjector = "projector"
	// catchUpBatch is how many events go into one commit while far behind the head.
	// A tenant is written once a commit, so large ones save most of the writing.
	catchUpBatch = 100_000
	// After a batch with floodSize webhooks, more gather for floodPause. Fewer commits leave
	// more of the processor for acknowledging, and nobody is waiting for a webhook.
	floodSize  = 24
	floodPause = 50 * time.Millisecond
)

// Projection is what folding the log needs from storage.
type Projection interface {
	Checkpoint(ctx context.Context) (projection.Checkpoint, *billing.Catalog, error)
	Seen(ctx context.Context, ids []projection.EventID) ([]projection.EventID, error)
	Owners(ctx context.Context, keys ...string) (map[string]billing.TenantID, error)
	TenantsByID(ctx context.Context, ids []billing.TenantID) ([]*billing.Tenant, error)
	Commit(ctx context.Context, batch *projection.Batch) error
}

// Replay folds the log into a store, from the store's checkpoint up to and including
// the event at through. It calls nobody else. progress, if set, hears each sequence reached.
func Replay(ctx context.Context, log *events.Log, store Projection, through uint64, progress func(seq uint64)) error {
	p := projector{log: log, store: store, logger: zap.NewNop(), through: through, progress: progress}
	return p.run(ctx)
}

// project follows the log whenever no other worker does.
func (w *Worker) project(ctx context.Context) error {
	p := projector{log: w.config.Log, store: w.config.Store, logger: w.config.Logger, follow: true, now: w.now, quiet: w.config.Quiet}
	return w.persist(ctx, "project the log", func() error {
		for ctx.Err() == nil {
			var failure error
			err := w.leases.withJob(ctx, jobProjector, w.now(), func(billing.Time) (_, _ billing.Time) {
				failure = p.runWatched(ctx)
				return 0, 0
			})
			if errors.Is(failure, projection.ErrOvertaken) {
				continue
			}
			if err := errors.Join(failure, err); err != nil {
				return err
			}
			rest(ctx, renewEvery/2, nil, nil)
		}
		return nil
	})
}

type projector struct {
	log    *events.Log
	store  Projection
	logger *zap.Logger

	// A projector either follows the log, or ends at through.
	follow   bool
	now      func() billing.Time
	quiet    time.Duration
	through  uint64
	progress func(seq uint64)

	// stored is the last checkpoint that the store was known to hold.
	stored atomic.Pointer[projection.Checkpoint]
}

// runWatched also ends when the store has gone back: Postgres loses its last commits in
// a crash, and may be replaced. On an idle log no failing commit would show that.
func (p *projector) runWatched(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	p.stored.Store(nil)
	ended := make(chan error, 1)
	go func() { ended <- p.run(ctx) }()
	for {
		select {
		case err := <-ended:
			return err
		case <-time.After(renewEvery):
		}
		ours := p.stored.Load()
		theirs, _, err := p.store.Checkpoint(ctx)
		if ours != nil && err == nil && (theirs.Generation != ours.Generation || theirs.Seq < ours.Seq) {
			cancel()
			return errors.Join(projection.ErrOvertaken, <-ended)
		}
	}
}

func (p *projector) run(ctx context.Context) error {
	checkpoint, catalog, err := p.store.Checkpoint(ctx)
	if err != nil {
		return err
	}
	if err := sameLog(checkpoint, p.log); err != nil {
		return err
	}
	p.stored.Store(&checkpoint)
	target := p.through
	if p.follow {
		if target, err = p.log.Head(ctx); err != nil {
			return stopsWorker(err)
		}
	} else if checkpoint.Seq >= target {
		return nil
	}

	b := newBatcher(p.store, p.logger, checkpoint, catalog, p.log.ID())
	// All that the fold needs of a webhook is in its envelope.
	options := events.ReadOptions{After: checkpoint.Seq, AfterID: checkpoint.Event, Follow: p.follow, Bare: events.Stripe}
	for batch, err := range readRecords(ctx, p.log, options) {
		if err != nil {
			// What came before a damaged record is good, and is kept.
			return errors.Join(stopsWorker(err), p.commit(ctx, b))
		}
		if !p.follow {
			batch = batch[:min(uint64(len(batch)), target-batch[0].Seq+1)]
		}
		if err := b.fold(ctx, batch); err != nil {
			return err
		}
		last := batch[len(batch)-1].Seq
		if last >= target || b.full() {
			if err := p.commit(ctx, b); err != nil {
				return err
			}
		}
		if p.follow && last > target && flooded(batch) {
			rest(ctx, floodPause, nil, nil)
		}
		if p.progress != nil {
			p.progress(last)
		}
		if !p.follow && last >= target {
			return nil
		}
	}
	return fmt.Errorf("the log ends before event %d", target)
}

func flooded(batch []record) bool {
	webhooks := 0
	for _, e := range batch {
		if e.Source == events.Stripe {
			webhooks++
		}
	}
	return webhooks >= floodSize
}

func (p *projector) commit(ctx context.Context, b *batcher) error {
	if p.follow {
		b.batch.Now, b.batch.Quiet = p.now(), p.quiet
	}
	err := b.commit(ctx)
	p.stored.Store(new(b.batch.From))
	return err
}

func sameLog(checkpoint projection.Checkpoint, log *events.Log) error {
	if checkpoint.Log != "" && checkpoint.Log != log.ID() {
		return fatal{errors.New("the database was built from another log, as happens after a restore: run purser replay")}
	}
	return nil
}

// stopsWorker marks the errors after which events would be missed.
func stopsWorker(err error) error {
	_, gap := errors.AsType[*events.GapError](err)
	_, short := errors.AsType[*events.ShortLogError](err)
	_, garbled := errors.AsType[*events.EnvelopeError](err)
	_, newer := errors.AsType[*events.VersionError](err)
	if gap || short || garbled || newer || errors.Is(err, events.ErrReplaced) {
		return fatal{err}
	}
	return err
}
