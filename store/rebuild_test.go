package store_test

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/store"
)

// rebuild starts one, and returns it along with a fixture that commits to it.
func (f fixture) rebuild() (*store.Rebuild, fixture) {
	f.t.Helper()
	rebuild := must(f.Rebuild(f.t.Context()))(f.t)
	f.t.Cleanup(rebuild.Close)
	f.Store = rebuild.Store
	return rebuild, f
}

func caughtUp(context.Context, projection.Checkpoint) error { return nil }

// fill commits a row to every table.
func (f fixture) fill() {
	f.t.Helper()
	batch := f.batch("ada")
	batch.Catalog = &billing.Catalog{Settings: "digest"}
	batch.Seen = []projection.EventID{{1}}
	batch.Keys = map[string]billing.TenantID{"cus_1": "ada"}
	batch.Receipts = map[string]billing.Receipt{"c1": {Command: "c1"}}
	batch.Payments = []billing.Payment{{Tenant: "ada", Invoice: "in_1"}}
	batch.Attention = map[string]*billing.Attention{"a1": {ID: "a1"}}
	batch.PlanChanges = []billing.PlanChange{{Plan: "basic"}}
	f.commit(batch)
}

func TestCompareFindsAnEditToEachTable(t *testing.T) {
	f := newFixture(t)
	f.fill()
	f.touch("ada")
	f.touch("ada")
	rebuild, aside := f.rebuild()
	aside.fill()
	// Other batches and other leases are no difference.
	both := aside.batch("ada")
	both.To.Seq, both.Tenants["ada"].Tenant.Seq, both.Tenants["ada"].Events = 3, 3, []uint64{2, 3}
	aside.commit(both)
	f.leases("a", now, forever, "ada")

	var want []string
	differ := func() (tables []string) {
		for _, difference := range must(rebuild.Compare(t.Context(), caughtUp))(t) {
			tables = append(tables, difference.Table)
		}
		return tables
	}
	equal(t, "differences", differ(), want)
	for _, edit := range []struct{ table, statement string }{
		{"checkpoint", "UPDATE checkpoint SET seq = 9"},
		{"catalog", "UPDATE catalog SET state = '{}'"},
		{"tenants", "UPDATE tenants SET standing = 'suspended'"},
		{"tenant_keys", "INSERT INTO tenant_keys VALUES ('cus_2', 'ada')"},
		{"seen_events", "DELETE FROM seen_events"},
		{"history", "DELETE FROM history WHERE first_seq = 2"},
		{"receipts", "UPDATE receipts SET receipt = '{}'"},
		{"payments", "UPDATE payments SET amount = 1"},
		{"attention", "DELETE FROM attention"},
		{"plan_changes", "DELETE FROM plan_changes"},
		{"schedule", "DELETE FROM schedule"},
	} {
		f.sql("SET search_path = purser; " + edit.statement)
		want = append(want, edit.table)
		equal(t, "differences", differ(), want)
	}
}

func TestReadersSeeOneWholeStateDuringSwitches(t *testing.T) {
	f := newFixture(t)
	f.touch("ada")
	reader := f.another()
	var stop atomic.Bool
	var readers sync.WaitGroup
	for range 4 {
		readers.Go(func() {
			for !stop.Load() {
				snapshot, err := reader.Load(t.Context(), "ada", 0)
				if err != nil || snapshot.Tenant == nil || snapshot.Tenant.Seq != snapshot.Applied {
					t.Errorf("read %+v at %d: %v", snapshot.Tenant, snapshot.Applied, err)
					return
				}
				time.Sleep(time.Millisecond)
			}
		})
	}
	defer readers.Wait()
	defer stop.Store(true)

	for events := 2; events <= 4; events++ {
		rebuild, aside := f.rebuild()
		for range events {
			aside.touch("ada")
		}
		check(t, rebuild.Switch(t.Context(), caughtUp))
		rebuild.Close()
		equal(t, "checkpoint", reader.checkpoint().Seq, uint64(events))
	}
}

func TestSwitchFencesTheProjectorAndKeepsLeases(t *testing.T) {
	f := newFixture(t)
	f.touch("ada", "bo")
	equal(t, "leased", len(must(f.LeaseTenants(t.Context(), "a", now, 1, forever))(t)), 1)
	_, _, err := f.LeaseJob(t.Context(), "a", "sweep", now, forever)
	check(t, err)
	stale := f.batch("ada")

	rebuild, aside := f.rebuild()
	check(t, rebuild.Switch(t.Context(), func(_ context.Context, live projection.Checkpoint) error {
		equal(t, "the checkpoint to reach", live, stale.From)
		aside.touch("ada", "bo")
		return nil
	}))
	if err := f.Commit(t.Context(), stale); !errors.Is(err, projection.ErrOvertaken) {
		t.Errorf("a batch for the replaced state gave %v", err)
	}
	equal(t, "left to lease", len(must(f.LeaseTenants(t.Context(), "b", now, 2, forever))(t)), 1)
	_, taken, err := f.LeaseJob(t.Context(), "b", "sweep", now, forever)
	check(t, err)
	equal(t, "job taken", taken, false)
}

func TestFailedRebuildLeavesTheLiveStateAndMakesWayForTheNext(t *testing.T) {
	f := newFixture(t)
	f.touch("ada")
	before := f.checkpoint()
	rebuild, aside := f.rebuild()
	aside.touch("bo")
	_, err := f.another().Rebuild(t.Context())
	wantError(t, err, "another replay or verify")

	wantError(t, rebuild.Switch(t.Context(), func(context.Context, projection.Checkpoint) error { return errors.New("interrupted") }), "interrupted")
	rebuild.Close()
	equal(t, "checkpoint", f.checkpoint(), before)

	f.sql("CREATE SCHEMA purser_rebuild; CREATE TABLE purser_rebuild.tenants (left_by_a_crash int)")
	_, aside = f.rebuild()
	equal(t, "the next rebuild's checkpoint", aside.checkpoint().Seq, 0)
}
