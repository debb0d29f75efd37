package worker

import (
	"context"
	"errors"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/projection"
)

const (
	// maxSteps is how long one tenant may keep a slot before others get theirs.
	maxSteps = 200
	// drainTime is how long steps under way get to finish when the worker stops.
	drainTime = 10 * time.Second
	// setback is how long a tenant waits after Postgres or NATS has failed its turn.
	setback = time.Second
	// longestPoll is how late a timer is noticed.
	longestPoll = 250 * time.Millisecond
)

// leaser takes up to limit tenants with work due.
type leaser func(ctx context.Context, owner string, now billing.Time, limit int, lease time.Duration) ([]billing.TenantID, error)

// awaitedStore is a [Store] that can tell for which tenants a person is waiting.
type awaitedStore interface {
	LeaseAwaited(ctx context.Context, owner string, now billing.Time, limit int, lease time.Duration) ([]billing.TenantID, error)
}

// dispatch runs one lane for all tenants, and one for those that a person is waiting for.
// That has slots of its own, as at month-end renewals hold all the others.
func (w *Worker) dispatch(ctx context.Context) {
	var lanes sync.WaitGroup
	if store, ok := w.config.Store.(awaitedStore); ok {
		lanes.Go(func() { w.runLane(ctx, store.LeaseAwaited, longestPoll) })
	}
	w.runLane(ctx, w.config.Store.LeaseTenants, min(max(w.config.Quiet/2, 5*time.Millisecond), longestPoll))
	lanes.Wait()
}

// runLane leases tenants and gives each a turn, side by side.
func (w *Worker) runLane(ctx context.Context, lease leaser, poll time.Duration) {
	finishing, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	var turns sync.WaitGroup
	slots := newSlots(w.config.Concurrency)

	for ctx.Err() == nil {
		changed, nudged := w.config.Store.Changed(), w.nudged.wait()
		free := slots.take(ctx)
		var due []billing.TenantID
		var head uint64
		_ = w.persist(ctx, "look for due work", func() (err error) {
			if len(due) == 0 {
				due, err = lease(ctx, w.leases.owner, w.now(), free, leaseLife)
			}
			if len(due) > 0 {
				head, err = w.config.Log.Head(ctx)
			}
			return err
		})
		started := 0
		for _, id := range due {
			// A lease that ran out under a turn comes back to the same turn.
			if w.leases.tenants.add(id) {
				started++
				turns.Go(func() {
					held := &slot{from: slots}
					defer held.release()
					w.turn(ctx, finishing, id, head, held)
				})
			}
		}
		slots.give(free - started)
		if len(due) < free {
			rest(ctx, poll, changed, nudged)
		}
	}

	defer time.AfterFunc(drainTime, cancel).Stop()
	turns.Wait()
}

// turn works on a tenant until it has nothing to do, and gives it back. No step
// begins once ctx has ended; one under way lasts as long as finishing.
func (w *Worker) turn(ctx, finishing context.Context, id billing.TenantID, head uint64, held *slot) {
	applied, wake, err := w.steps(ctx, finishing, id, head, held)
	if err != nil && !errors.Is(err, errFenced) && !errors.Is(err, context.Canceled) {
		w.config.Logger.Warn("turn failed", zap.String("tenant", string(id)), zap.Error(err))
		rest(ctx, setback, nil, nil)
	}
	w.leases.tenants.remove(id)
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), releaseGrace)
	defer cancel()
	if err := w.config.Store.ReleaseTenant(ctx, w.leases.owner, id, applied, w.now(), wake); err != nil {
		w.config.Logger.Debug("cannot release tenant", zap.String("tenant", string(id)), zap.Error(err))
	}
}

// steps returns the checkpoint at which the tenant had nothing to do, or zero if it
// never got that far. Each step sees the one before it, and the first sees all that
// the log held when the tenant was leased.
func (w *Worker) steps(ctx, finishing context.Context, id billing.TenantID, seq uint64, held *slot) (uint64, billing.Time, error) {
	var billed, served bool
	for range maxSteps {
		snapshot, err := w.config.Store.Load(ctx, id, seq)
		if err != nil {
			return 0, 0, err
		}
		if snapshot.Tenant == nil {
			return snapshot.Applied, 0, nil
		}
		s := w.executor.step(snapshot, held.park)
		if s.Action == nil {
			return snapshot.Applied, s.Wake, nil
		}
		if changesSubscription(s.Action) {
			if billed && snapshot.Resting {
				break // the rest of the burst goes into one more change
			}
			billed = true
		}
		acting := projection.Routine(finishing)
		if snapshot.Tenant.Awaited() {
			acting, served = finishing, true
		} else if served {
			held.lend() // what follows from a payment is not put off, and must not hold up the next payer
		}
		if seq, err = s.run(acting); err != nil {
			return 0, 0, err
		}
	}
	return 0, 0, nil
}

func changesSubscription(action billing.Action) bool {
	switch action.(type) {
	case billing.CreateSubscription, billing.UpdateSubscription, billing.CancelSubscription:
		return true
	}
	return false
}
