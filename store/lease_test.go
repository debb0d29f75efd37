package store_test

import (
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/projection"
)

// leases checks which tenants an owner gets.
func (f fixture) leases(owner string, at billing.Time, life time.Duration, want ...billing.TenantID) {
	f.t.Helper()
	got := must(f.LeaseTenants(f.t.Context(), owner, at, 100, life))(f.t)
	slices.Sort(got)
	equal(f.t, "leased to "+owner, got, want)
}

func (f fixture) release(owner string, id billing.TenantID, applied uint64, wake billing.Time) {
	f.t.Helper()
	check(f.t, f.ReleaseTenant(f.t.Context(), owner, id, applied, now, wake))
}

func TestEachTenantGoesToOneWorker(t *testing.T) {
	f := newFixture(t)
	var all []billing.TenantID
	for i := range 200 {
		all = append(all, billing.TenantID(fmt.Sprintf("%03d", i)))
	}
	f.touch(all...)
	got := make([][]billing.TenantID, 8)
	var workers sync.WaitGroup
	for i := range got {
		workers.Go(func() {
			for {
				some, err := f.LeaseTenants(t.Context(), fmt.Sprint(i), now, 3, forever)
				if err != nil || len(some) == 0 {
					return
				}
				got[i] = append(got[i], some...)
			}
		})
	}
	workers.Wait()
	equal(t, "leased", slices.Sorted(slices.Values(slices.Concat(got...))), all)
}

func TestLongestWaitingGoesFirst(t *testing.T) {
	f := newFixture(t)
	f.touch("ada")
	earlier := f.batch("bo")
	earlier.Now = now - 1
	f.commit(earlier)
	f.touch("bo")
	equal(t, "leased", must(f.LeaseTenants(t.Context(), "a", now, 1, forever))(t), []billing.TenantID{"bo"})
}

func TestWorkerThatLostItsLeaseChangesNothing(t *testing.T) {
	f := newFixture(t)
	f.touch("ada")
	f.leases("sleeper", now, lapsed, "ada")
	f.leases("heir", now, lapsed, "ada")
	check(t, f.Renew(t.Context(), "sleeper", []billing.TenantID{"ada"}, nil, forever))
	f.release("sleeper", "ada", 1, 0)
	f.leases("third", now, lapsed, "ada")

	check(t, f.Renew(t.Context(), "third", []billing.TenantID{"ada"}, nil, forever))
	f.leases("fourth", now, forever)
}

func TestReleasedTenantWakesAtItsTimerOrItsNextEvent(t *testing.T) {
	f := newFixture(t)
	f.touch("idle", "timed", "overtaken")
	f.leases("a", now, forever, "idle", "overtaken", "timed")
	f.touch("overtaken")
	f.release("a", "idle", 1, 0)
	f.release("a", "timed", 1, now+60)
	f.release("a", "overtaken", 1, now+600)
	equal(t, "backlog", must(f.Backlog(t.Context(), now))(t), projection.Backlog{Applied: 2, DueTenants: 1, OldestDue: now, NextTimer: now + 60})

	f.leases("a", now+59, forever, "overtaken")
	f.leases("a", now+60, forever, "timed")
	f.leases("a", now+1e6, forever)
	check(t, f.Wake(t.Context(), now))
	f.leases("a", now, forever, "idle")
}

func TestChangeOfPlansWakesATenantThatIsInHand(t *testing.T) {
	f := newFixture(t)
	f.touch("ada")
	f.leases("a", now, forever, "ada")
	plans := f.batch()
	plans.WakeAll = true
	f.commit(plans)
	f.release("a", "ada", 1, 0)
	f.leases("a", now, forever, "ada")
}

func TestBurstIsWaitedOutButNotForEver(t *testing.T) {
	f := newFixture(t)
	activity := func(id billing.TenantID) {
		batch := f.batch(id)
		batch.Tenants[id].Activity, batch.Quiet = true, time.Hour
		f.commit(batch)
	}
	pass := func(interval string) {
		f.sql(fmt.Sprintf("UPDATE purser.schedule SET rests_until = rests_until - interval '%s', burst_ends = burst_ends - interval '%[1]s'", interval))
	}
	activity("chatty")
	f.touch("chatty", "other")
	f.leases("a", now, forever, "other")
	pass("40 minutes")
	activity("chatty")
	f.leases("a", now, forever)

	pass("40 minutes")
	f.leases("a", now, forever, "chatty")
	equal(t, "resting", must(f.Load(t.Context(), "chatty", 0))(t).Resting, true)
	f.release("a", "chatty", 0, 0)
	f.leases("a", now, forever)
	pass("40 minutes")
	f.leases("a", now, forever, "chatty")
	equal(t, "resting", must(f.Load(t.Context(), "chatty", 0))(t).Resting, false)
}

func TestJobs(t *testing.T) {
	f := newFixture(t)
	ctx := t.Context()
	lease := func(what, owner string, at billing.Time, life time.Duration, want bool) billing.Time {
		t.Helper()
		doneAt, ok, err := f.LeaseJob(ctx, owner, "sweep", at, life)
		check(t, err)
		equal(t, what, ok, want)
		return doneAt
	}
	equal(t, "done at", lease("a new job", "a", now, forever, true), 0)
	lease("a held job", "b", now, forever, false)
	check(t, f.ReleaseJob(ctx, "a", "sweep", now, now+60))
	lease("before it is due", "b", now+59, forever, false)
	equal(t, "done at", lease("once it is due", "b", now+60, lapsed, true), now)

	lease("after its holder vanished", "c", now, lapsed, true)
	check(t, f.Renew(ctx, "c", nil, []string{"sweep"}, forever))
	check(t, f.ReleaseJob(ctx, "b", "sweep", now+1, 0))
	lease("after the former holder gave it back", "d", now+60, forever, false)

	check(t, f.Wake(ctx, now, "sweep"))
	check(t, f.ReleaseJob(ctx, "c", "sweep", now+2, now+600))
	equal(t, "done at", lease("woken while it ran", "d", now, forever, true), now+2)
}

// Only the lower bound is asserted, which a slow machine cannot break.
func TestPaceIsSharedByProcesses(t *testing.T) {
	f := newFixture(t)
	const perSecond, each = 40, 10
	stores := []fixture{f, f.another()}
	began := time.Now()
	var callers sync.WaitGroup
	for _, s := range stores {
		pace := s.Pace("stripe", perSecond)
		for range each {
			callers.Go(func() {
				if err := pace.Wait(t.Context()); err != nil {
					t.Error(err)
				}
			})
		}
	}
	callers.Wait()
	if took, least := time.Since(began), (2*each-1)*time.Second/perSecond; took < least {
		t.Errorf("%d calls took %v, want at least %v", 2*each, took, least)
	}
}
