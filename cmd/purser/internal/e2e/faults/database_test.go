//go:build linux

package faults_test

import (
	"net/http"
	"net/url"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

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
