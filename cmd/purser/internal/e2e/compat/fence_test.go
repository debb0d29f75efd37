//go:build compat

package compat_test

import (
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/postgres/postgrestest"
	"github.com/purser-billing/purser/store"
)

// firstReleaseLoads is how a worker of the first release reads a tenant before each step.
const firstReleaseLoads = `
	SELECT checkpoint.seq, catalog.state AS catalog, tenants.state AS tenant,
	       coalesce(schedule.quiet_until > clock_timestamp(), false)::boolean AS resting
	FROM checkpoint CROSS JOIN catalog
	LEFT JOIN tenants ON tenants.id = $1
	LEFT JOIN schedule ON schedule.tenant = $1`

func TestMigratingStopsARunningWorkerAndWakesEveryTenant(t *testing.T) {
	ctx, url := t.Context(), postgrestest.NewDatabase(t)
	old := pursertest.Must(pgx.Connect(ctx, url))(t)
	defer old.Close(ctx)
	pursertest.Must(old.Exec(ctx, string(decompress(t, "postgres.sql.zst"))+"SET search_path = purser"))(t)
	pursertest.Must(old.Exec(ctx, firstReleaseLoads, "someone"))(t)
	var tenants int64
	check(t, old.QueryRow(ctx, "SELECT count(*) FROM tenants").Scan(&tenants))

	s := pursertest.Must(store.Open(ctx, url))(t)
	defer s.Close()
	if _, err := old.Exec(ctx, firstReleaseLoads, "someone"); err == nil {
		t.Error("a worker of the first release can still load a tenant")
	}
	pursertest.Same(t, "tenants due", pursertest.Must(s.Backlog(ctx, 1))(t).DueTenants, tenants)
}
