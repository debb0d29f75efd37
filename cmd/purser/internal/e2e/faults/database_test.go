//go:build linux

package faults_test

import (
	"net/http"
	"net/url"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/postgres"
	"github.com/purser-billing/purser/stripe/stripetest"
)

// startPostgres gives the world a server that the test may stop. It keeps its address.
func (w *world) startPostgres(dir string) *postgres.Server {
	w.t.Helper()
	server := pursertest.Must(postgres.Start(w.ctx, postgres.Config{Dir: dir, Disposable: true}))(w.t)
	w.t.Cleanup(func() { check(w.t, server.Stop()) })
	w.DatabaseURL, w.env["DATABASE_URL"] = server.URL(), server.URL()
	return server
}

func (w *world) dropDatabase() {
	w.t.Helper()
	address := pursertest.Must(url.Parse(w.DatabaseURL))(w.t)
	name := address.Path[1:]
	address.Path = "postgres"
	conn := pursertest.Must(pgx.Connect(w.ctx, address.String()))(w.t)
	defer conn.Close(w.ctx)
	pursertest.Must(conn.Exec(w.ctx, "DROP DATABASE "+name+" WITH (FORCE)"))(w.t)
}

func (w *world) readiness(status int) {
	w.t.Helper()
	eventually(w.t, func() error { return w.call(http.MethodGet, "/readyz", "").want(status) })
}

// A crash takes the last commits with it, because Purser does not have Postgres sync them.
func TestPostgresCrashesUnderARunningWorker(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.embedPostgres()
	server := w.open()
	stop := w.load()
	whenSatsMove(w, func() { w.killPostgres(syscall.SIGQUIT) })
	atStripeWrite("/pay")(w, func() { w.killPostgres(syscall.SIGKILL) })
	stop()
	w.audit(server)
}

func TestIngressAcceptsWhileAllElseIsDown(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	dir := t.TempDir()
	database := w.startPostgres(dir)
	server := w.open()
	stop := w.load()
	whenSatsMove(w, func() { check(t, database.Restart(w.ctx)) })
	stop()
	w.converge()

	check(t, database.Stop())
	w.SetStripeFault(stripetest.Down)
	accepts := func(plan string) {
		for _, tenant := range w.allTenants() {
			w.send(tenant.change("added", plan))
			w.send(strayWebhook(0))
		}
		w.drainMail()
	}
	accepts("basic")
	w.readiness(http.StatusServiceUnavailable)
	server.kill()

	server = w.serve("ingress").started()
	accepts("")
	w.readiness(http.StatusOK)
	server.kill()

	server = w.serve("serve").started()
	accepts("growth")
	if got := w.mail.unavailable.Load(); got > 0 {
		t.Errorf("ingress answered 503 %d times", got)
	}

	w.SetStripeFault(stripetest.NoFault)
	w.startPostgres(dir)
	w.audit(server)
	w.Verify()
	w.Stop() // before its Postgres
}

func TestDatabaseDroppedUnderARunningWorker(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	server := w.open()
	stop := w.load()
	whenSatsMove(w, w.dropDatabase)
	w.readiness(http.StatusServiceUnavailable)
	w.moreAcknowledged(10)
	w.follow("Lost database", 0)
	stop()
	w.audit(server)
}

// No new event prompts the projector here, so it must notice by itself.
func TestIdleWorkerRefillsADatabaseThatWentBack(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	server := w.open()
	w.send(w.newTenant(cardOnly).change("first", ""))
	w.converge()
	w.dropDatabase()
	w.purser("migrate").exits(0)
	w.converge()
	w.purser("verify").exits(0)
	server.stop()
}
