package store_test

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/purser-billing/purser/deploy/postgres/postgrestest"
	"github.com/purser-billing/purser/store"
)

// throughPgBouncer starts one before a new database, and returns the URL that leads through it.
func throughPgBouncer(t *testing.T, settings string) string {
	t.Helper()
	program, err := exec.LookPath("pgbouncer")
	if err != nil {
		if program, err = exec.LookPath("/usr/sbin/pgbouncer"); err != nil {
			t.Skip("pgbouncer is not installed")
		}
	}
	address := must(url.Parse(postgrestest.NewDatabase(t)))(t)
	password, _ := address.User.Password()
	socket := must(net.Listen("tcp", "127.0.0.1:0"))(t)
	check(t, socket.Close())
	config := filepath.Join(t.TempDir(), "pgbouncer.ini")
	check(t, os.WriteFile(config, fmt.Appendf(nil,
		"[databases]\n* = host=127.0.0.1 port=%s user=%s password=%s\n"+
			"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = %d\nunix_socket_dir =\nauth_type = any\n%s\n",
		address.Port(), address.User.Username(), password, socket.Addr().(*net.TCPAddr).Port, settings), 0o600))

	bouncer := exec.CommandContext(t.Context(), program, config)
	if os.Geteuid() == 0 {
		bouncer.Args = append(bouncer.Args, "--user", "nobody")
	}
	bouncer.Stderr = t.Output()
	check(t, bouncer.Start())
	t.Cleanup(func() { _ = bouncer.Wait() })

	address.Host = socket.Addr().String()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
		conn, err := net.Dial("tcp", address.Host)
		if err == nil {
			check(t, conn.Close())
			return address.String()
		} else if time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
}

// rebuilds verifies and then replays, and fails unless the rebuild stayed apart from the live state.
func (f fixture) rebuilds() {
	f.t.Helper()
	f.touch("ada")
	rebuild, aside := f.rebuild()
	equal(f.t, "the rebuild's first checkpoint", aside.checkpoint().Seq, 0)
	aside.touch("ada")
	equal(f.t, "differences", len(must(rebuild.Compare(f.t.Context(), caughtUp))(f.t)), 0)
	aside.touch("bo")
	equal(f.t, "the checkpoint before the switch", f.checkpoint().Seq, 1)
	check(f.t, rebuild.Switch(f.t.Context(), caughtUp))
	equal(f.t, "the checkpoint after the switch", f.checkpoint().Seq, 2)
}

func wantUnsuitable(t *testing.T, url, cause string) {
	t.Helper()
	_, err := store.Open(t.Context(), url)
	if wantError(t, err, cause); !errors.Is(err, store.ErrUnsuitable) {
		t.Errorf("%v passes for a fault that may go away", err)
	}
}

func TestPgBouncerWorksWithSessionPooling(t *testing.T) {
	t.Parallel()
	for name, settings := range map[string]string{"as installed": "", "ignoring search_path": "ignore_startup_parameters = search_path"} {
		t.Run(name, func(t *testing.T) { fixture{t: t, url: throughPgBouncer(t, settings)}.another().rebuilds() })
	}
}

func TestPgBouncerIsRefusedWhenItSharesSessions(t *testing.T) {
	t.Parallel()
	for name, settings := range map[string]string{
		"by transaction": "pool_mode = transaction",
		"by statement":   "pool_mode = statement",
		"in rotation":    "pool_mode = transaction\nserver_round_robin = 1\nmin_pool_size = 4",
	} {
		t.Run(name, func(t *testing.T) { wantUnsuitable(t, throughPgBouncer(t, settings), "pool_mode = session") })
	}
}

func TestARoleThatOwnsOnlyItsSchemaIsToldWhatItLacks(t *testing.T) {
	t.Parallel()
	owner := fixture{t: t, url: postgrestest.NewDatabase(t)}
	address := must(url.Parse(owner.url))(t)
	role := "tenant_of_" + address.Path[1:]
	owner.sql("CREATE ROLE " + role + " LOGIN PASSWORD 'secret'; CREATE SCHEMA purser AUTHORIZATION " + role)
	address.User = url.UserPassword(role, "secret")

	grant := "GRANT CREATE ON DATABASE " + address.Path[1:] + " TO " + role
	wantUnsuitable(t, address.String(), grant)
	owner.sql(grant)
	fixture{t: t, url: address.String()}.another().rebuilds()
}
