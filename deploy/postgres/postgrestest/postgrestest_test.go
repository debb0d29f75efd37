package postgrestest_test

import (
	"os"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/purser-billing/purser/deploy/postgres/postgrestest"
)

func TestMain(m *testing.M) { os.Exit(postgrestest.Run(m)) }

func TestEachTestHasItsOwnDatabaseUntilItEnds(t *testing.T) {
	var urls [3]string
	t.Run("group", func(t *testing.T) {
		for i := range urls {
			t.Run("member", func(t *testing.T) {
				t.Parallel()
				urls[i] = postgrestest.NewDatabase(t)
				conn, err := pgx.Connect(t.Context(), urls[i])
				if err != nil {
					t.Fatal(err)
				}
				// The connection stays open, which must not keep the database alive.
				if _, err := conn.Exec(t.Context(), "CREATE TABLE same_name ()"); err != nil {
					t.Fatal(err)
				}
			})
		}
	})
	for _, url := range urls {
		if _, err := pgx.Connect(t.Context(), url); err == nil {
			t.Error("a database outlived its test")
		}
	}
}
