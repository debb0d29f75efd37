package worker

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
)

const (
	// leaseLife is how long the work of a dead worker waits.
	leaseLife    = 6 * time.Second
	renewEvery   = leaseLife / 4
	releaseGrace = 3 * time.Second
)

// leases renews what this worker is busy with. What it fails to release runs out.
type leases struct {
	store   Store
	owner   string
	tenants held[billing.TenantID]
	jobs    held[string]
}

func (l *leases) renew(ctx context.Context, logger *zap.Logger) {
	for ctx.Err() == nil {
		if err := l.store.Renew(ctx, l.owner, l.tenants.list(), l.jobs.list(), leaseLife); err != nil && ctx.Err() == nil {
			logger.Debug("cannot renew leases", zap.Error(err))
		}
		rest(ctx, renewEvery, nil, nil)
	}
}

// withJob calls run if the job is due and free. run is told when the job last
// succeeded, and returns that time anew along with when the job is next due.
func (l *leases) withJob(ctx context.Context, job string, now billing.Time, run func(doneAt billing.Time) (done, next billing.Time)) error {
	doneAt, ok, err := l.store.LeaseJob(ctx, l.owner, job, now, leaseLife)
	if !ok {
		return err
	}
	l.jobs.add(job)
	defer l.jobs.remove(job)
	doneAt, next := run(doneAt)

	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), releaseGrace)
	defer cancel()
	return l.store.ReleaseJob(ctx, l.owner, job, doneAt, next)
}

// held is a set that is safe for concurrent use.
type held[T comparable] struct {
	mu  sync.Mutex
	set map[T]struct{}
}

// add reports whether the element is new.
func (h *held[T]) add(element T) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.set == nil {
		h.set = map[T]struct{}{}
	}
	_, had := h.set[element]
	h.set[element] = struct{}{}
	return !had
}

func (h *held[T]) remove(element T) {
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.set, element)
}

func (h *held[T]) list() []T {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Collect(maps.Keys(h.set))
}
