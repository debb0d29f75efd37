package store_test

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/projection"
)

func TestAwaitedTenantIsLeasedAheadOfOlderWork(t *testing.T) {
	f := newFixture(t)
	leased := func() []billing.TenantID { return must(f.LeaseAwaited(t.Context(), "a", now, 10, lapsed))(t) }
	f.touch("ada", "bo")
	asking := f.batch("cy")
	asking.Tenants["cy"].Tenant.Requests = []billing.Request{{ID: "request"}}
	f.commit(asking)
	equal(t, "leased", leased(), []billing.TenantID{"cy"})

	f.touch("cy")
	equal(t, "leased once it has its answer", len(leased()), 0)
}

func TestCallGoesAheadOfWaitingRoutineCalls(t *testing.T) {
	const waiting = 100
	pace := newFixture(t).Pace("stripe", 5)
	ctx, cancel := context.WithCancel(t.Context())
	var callers sync.WaitGroup
	defer callers.Wait()
	defer cancel()

	var gone atomic.Int64
	queued := make(chan struct{})
	for range waiting {
		callers.Go(func() {
			if pace.Wait(projection.Routine(ctx)) == nil && gone.Add(1) == 3 {
				close(queued)
			}
		})
	}
	<-queued
	check(t, pace.Wait(ctx))
	if before := gone.Load(); before > waiting/2 {
		t.Errorf("%d of %d routine calls went first", before, waiting)
	}
}
