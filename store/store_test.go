package store_test

import (
	"context"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/jackc/pgx/v5"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/deploy/postgres/postgrestest"
	"github.com/purser-billing/purser/store"
)

const (
	now billing.Time = 1_800_000_000
	// A lease for ever outlasts the test, and one that has lapsed is over as soon as it is taken.
	forever, lapsed = time.Hour, -time.Second
)

func TestMain(m *testing.M) { os.Exit(postgrestest.Run(m)) }

// fixture is a store on a database of its own.
type fixture struct {
	*store.Store
	t   *testing.T
	url string
}

func newFixture(t *testing.T) fixture {
	t.Helper()
	t.Parallel()
	return fixture{t: t, url: postgrestest.NewDatabase(t)}.another()
}

// another opens the same database again, as a second process would.
func (f fixture) another() fixture {
	f.t.Helper()
	f.Store = must(store.Open(f.t.Context(), f.url))(f.t)
	f.t.Cleanup(f.Close)
	return f
}

func (f fixture) checkpoint() projection.Checkpoint {
	f.t.Helper()
	checkpoint, _, err := f.Checkpoint(f.t.Context())
	check(f.t, err)
	return checkpoint
}

// batch is the next event, which changes these tenants.
func (f fixture) batch(tenants ...billing.TenantID) *projection.Batch {
	f.t.Helper()
	from := f.checkpoint()
	to := projection.Checkpoint{Log: "log", Generation: from.Generation, Seq: from.Seq + 1, Event: "event"}
	batch := &projection.Batch{From: from, To: to, Now: now, Tenants: map[billing.TenantID]*projection.Change{}}
	for _, id := range tenants {
		batch.Tenants[id] = &projection.Change{Tenant: &billing.Tenant{ID: id, Seq: to.Seq}, Events: []uint64{to.Seq}}
	}
	return batch
}

func (f fixture) commit(batch *projection.Batch) {
	f.t.Helper()
	check(f.t, f.Commit(f.t.Context(), batch))
}

func (f fixture) touch(tenants ...billing.TenantID) {
	f.t.Helper()
	f.commit(f.batch(tenants...))
}

func (f fixture) sql(statements string) {
	f.t.Helper()
	conn := must(pgx.Connect(f.t.Context(), f.url))(f.t)
	defer conn.Close(context.Background())
	must(conn.Exec(f.t.Context(), statements))(f.t)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		check(t, err)
		return value
	}
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got the error %v, want one with %q", err, text)
	}
}

func TestProcessesOpenAMissingDatabaseAtOnce(t *testing.T) {
	t.Parallel()
	url := strings.Replace(postgrestest.NewDatabase(t), "/test_", "/missing_", 1)
	generations := make([]string, 4)
	var processes sync.WaitGroup
	for i := range generations {
		processes.Go(func() {
			s, err := store.Open(t.Context(), url)
			if err != nil {
				t.Error(err)
				return
			}
			defer s.Close()
			checkpoint, _, _ := s.Checkpoint(t.Context())
			generations[i] = checkpoint.Generation
		})
	}
	processes.Wait()
	for _, generation := range generations {
		if generation == "" || generation != generations[0] {
			t.Fatalf("they see the states %q", generations)
		}
	}
}

func TestNewerSchemaIsRefused(t *testing.T) {
	f := newFixture(t)
	f.sql("INSERT INTO purser.goose_db_version (version_id, is_applied) VALUES (9999, true)")
	_, err := store.Open(t.Context(), f.url)
	wantError(t, err, "schema version 9999")
}

func TestMalformedURLIsNotQuoted(t *testing.T) {
	_, err := store.Open(t.Context(), "postgres://user:hunter2@127.0.0.1:port/purser")
	if err == nil || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("got the error %v", err)
	}
}

func TestDamagedRowNamesTheWayOut(t *testing.T) {
	f := newFixture(t)
	f.touch("ada")
	f.sql(`UPDATE purser.tenants SET state = '{"seq": "one"}'`)
	_, err := f.Load(t.Context(), "ada", 0)
	wantError(t, err, "purser replay")
}
