//go:build linux

package setup_test

import (
	"net/url"
	"os"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/nats-io/nats.go"

	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/postgres/postgrestest"
)

// byHand holds the settings of an installation that init has never seen.
func (w *world) byHand() map[string]string {
	return w.offline(map[string]string{
		"STRIPE_SECRET_KEY": w.Stripe.SecretKey(), "STRIPE_WEBHOOK_SECRET": w.Stripe.WebhookSecret(), "NWC_URL": "off",
		"PURSER_DATA_DIR": w.path("data"), "PURSER_LISTEN": "127.0.0.1:0",
	})
}

func TestCommandsRunAsRootLeaveTheFolderToTheService(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("it needs root")
	}
	w := newWorld(t)
	purser := pursertest.Must(binary())(t)
	uid, gid := w.serviceUser()
	service := func() *process { return w.command(w.byHand(), purser, "serve").asService().start() }
	sudo := func(args ...string) { w.command(w.byHand(), append([]string{purser}, args...)...).start().exits(0) }
	emptyFolder := func() {
		w.check(os.RemoveAll(w.path("data")))
		w.check(os.Mkdir(w.path("data"), 0o700))
		w.check(os.Chown(w.path("data"), uid, gid))
	}

	emptyFolder()
	service().await("started", 1).stop()
	w.write(w.path("outside"), "", 0o600)
	w.check(os.Symlink(w.path("outside"), w.path("data/postgres/soft")))
	w.check(os.Link(w.path("outside"), w.path("data/postgres/hard")))
	sudo("rekey")
	if owner := pursertest.Must(os.Stat(w.path("outside")))(t).Sys().(*syscall.Stat_t); owner.Uid != 0 {
		t.Error("a link led root to give away a file outside the folder")
	}
	w.check(os.RemoveAll(w.path("data/postgres")))
	sudo("replay")
	sudo("backup", w.path("backup"))
	service().await("started", 1).stop()

	emptyFolder()
	sudo("restore", w.path("backup"))
	service().await("started", 1).stop()

	// A command that is killed hands nothing back, and the next one does it.
	w.check(os.Chown(w.path("data/nats/jetstream"), 0, 0))
	w.says(service().exits(1), "jetstream is closed to this user", "chown -R")
	sudo("status")
	service().await("started", 1).stop()
}

// serve runs a server in this process until the returned function is called.
func (w *world) serve(env map[string]string, args ...string) (published map[string]string, stop func()) {
	w.t.Helper()
	server := pursertest.Spawn(w.t, env, append([]string{"serve"}, args...)...)
	pursertest.Eventually(w.t, "the server", func() bool {
		if server.Ended() {
			w.t.Fatal(&server.Stderr)
		}
		published = pursertest.Must(datadir.Dir(w.path("data")).Running())(w.t)
		return published != nil
	})
	return published, func() { server.Stop().Want(0) }
}

func TestARestoreKeepsTheRelayServiceConnectedOrSaysWhatChanged(t *testing.T) {
	w := newWorld(t)
	before, stop := w.serve(w.byHand())
	pursertest.Spawn(t, w.byHand(), "backup", w.path("backup")).Wait().Want(0)
	// On an installation that runs, init takes over what the server has generated.
	w.init(w.byHand(), "--public-url", publicURL).Want(0)
	stop()

	w.check(os.RemoveAll(w.path("data")))
	w.says(pursertest.Spawn(t, w.byHand(), "restore", w.path("backup")).Wait().Want(0).Stdout,
		"these have changed: RELAY_NATS_URL, PURSER_ADMIN_TOKEN, PURSER_RELAY_TOKEN")

	w.check(os.RemoveAll(w.path("data")))
	w.omits(pursertest.Spawn(t, nil, "restore", w.path("backup"), "--env-file", w.envFile()).Wait().Want(0).Stdout, "changed")
	after, stop := w.serve(nil, "--env-file", w.envFile())
	defer stop()
	for _, kept := range []string{"RELAY_NATS_URL", "PURSER_RELAY_TOKEN", "PURSER_ADMIN_TOKEN", "PURSER_SECRET_ID"} {
		if before[kept] == "" || before[kept] != after[kept] {
			t.Errorf("%s is unset, or changed in the restore", kept)
		}
	}
	pursertest.Must(nats.Connect(before["RELAY_NATS_URL"]))(t).Close()
}

func TestAnEnvFileThatIsNamedMustBeThere(t *testing.T) {
	w := newWorld(t)
	w.says(pursertest.Spawn(t, w.byHand(), "serve", "--env-file", w.path("typo.env")).Wait().Want(1).Stderr, "typo.env: no such file")
}

func TestServeStopsAtOnceOnADatabaseThatCouldNotBeReplayed(t *testing.T) {
	w := newWorld(t)
	address := pursertest.Must(url.Parse(postgrestest.NewDatabase(t)))(t)
	owner := pursertest.Must(pgx.Connect(t.Context(), address.String()))(t)
	defer owner.Close(t.Context())
	pursertest.Must(owner.Exec(t.Context(), "CREATE ROLE modest LOGIN PASSWORD 'secret'; CREATE SCHEMA purser AUTHORIZATION modest"))(t)
	address.User = url.UserPassword("modest", "secret")
	w.says(pursertest.Spawn(t, w.byHand(), "serve", "--database-url", address.String()).Wait().Want(1).Stderr, "GRANT CREATE ON DATABASE")
}
