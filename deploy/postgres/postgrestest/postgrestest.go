// Package postgrestest gives each test a database of its own, on one real
// Postgres server that the whole test binary shares.
//
//	func TestMain(m *testing.M) { os.Exit(postgrestest.Run(m)) }
//
//	func TestStore(t *testing.T) {
//		pool, err := pgxpool.New(t.Context(), postgrestest.NewDatabase(t))
//		...
//	}
package postgrestest

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/purser-billing/purser/deploy/postgres"
)

const statementTimeout = 2 * time.Minute

var (
	// sharedServer is set by Run.
	sharedServer func() (*postgres.Server, error)
	databases    atomic.Int64
)

// Run runs the tests, stops the server and returns the exit code. Call it from
// TestMain. The server starts when a test first asks for a database.
func Run(m *testing.M) int {
	var (
		dir    string
		server *postgres.Server
	)
	sharedServer = sync.OnceValues(func() (_ *postgres.Server, err error) {
		if dir, err = os.MkdirTemp("", "postgrestest-"); err != nil {
			return nil, err
		}
		server, err = postgres.Start(context.Background(), postgres.Config{Dir: dir, Disposable: true})
		return server, err
	})
	code := m.Run()

	var err error
	if server != nil {
		err = server.Stop()
	}
	if err = errors.Join(err, os.RemoveAll(dir)); err != nil {
		fmt.Fprintln(os.Stderr, "postgrestest:", err)
		return 1
	}
	return code
}

// NewDatabase creates an empty database and returns its URL, whose user is a
// superuser. The database is dropped when the test ends, with any connections
// still open. It is safe to call from parallel tests.
func NewDatabase(tb testing.TB) string {
	tb.Helper()
	if sharedServer == nil {
		tb.Fatal("postgrestest: TestMain must call postgrestest.Run")
	}
	server, err := sharedServer()
	if err != nil {
		tb.Fatal(err)
	}
	address, err := url.Parse(server.URL())
	if err != nil {
		tb.Fatal(err)
	}
	name := fmt.Sprintf("test_%d", databases.Add(1))
	execute(tb, server, "CREATE DATABASE "+name)
	tb.Cleanup(func() { execute(tb, server, "DROP DATABASE IF EXISTS "+name+" WITH (FORCE)") })
	address.Path = name
	return address.String()
}

func execute(tb testing.TB, server *postgres.Server, statement string) {
	tb.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), statementTimeout)
	defer cancel()
	conn, err := pgx.Connect(ctx, server.URL())
	if err != nil {
		tb.Fatalf("postgrestest: %v", err)
	}
	defer conn.Close(ctx)
	if _, err := conn.Exec(ctx, statement); err != nil {
		tb.Fatalf("postgrestest: %s: %v", statement, err)
	}
}
