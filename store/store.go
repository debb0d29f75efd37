// Package store keeps billing's state in Postgres, along with the leases by which
// workers share the work. All of it can be rebuilt from the log.
package store

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/purser-billing/purser/store/internal/db"
)

const (
	liveSchema     = "purser"
	defaultConns   = 12
	connectTimeout = 5 * time.Second
)

// Store is safe for concurrent use.
type Store struct {
	pool    *pgxpool.Pool
	queries *db.Queries
	schema  string
	applied *progress
}

// Open connects to Postgres and brings the schema "purser" up to date. It creates
// the database if that is missing and the user may. A pooler that shares sessions, or a
// role that may not create schemas, gives [ErrUnsuitable].
func Open(ctx context.Context, url string) (*Store, error) {
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		return nil, errors.New("the database URL is malformed") // the parser's message may quote a password
	}
	if !strings.Contains(url, "pool_max_conns") {
		config.MaxConns = defaultConns
	}
	if config.ConnConfig.ConnectTimeout == 0 {
		config.ConnConfig.ConnectTimeout = connectTimeout
	}

	err = checkSuitable(ctx, config.ConnConfig)
	if hasCode(err, "3D000") {
		if err := createDatabase(ctx, config.ConnConfig); err != nil {
			return nil, fmt.Errorf("create the missing database: %w", err)
		}
		err = checkSuitable(ctx, config.ConnConfig)
	}
	if err != nil {
		return nil, err
	}
	return open(ctx, config, liveSchema)
}

func open(ctx context.Context, config *pgxpool.Config, schema string) (*Store, error) {
	config = config.Copy()
	config.ConnConfig.AfterConnect = inSchema(schema)
	pool, err := pgxpool.NewWithConfig(ctx, config)
	if err != nil {
		return nil, fmt.Errorf("connect to Postgres: %w", err)
	}
	if err := migrate(ctx, pool, schema); err != nil {
		pool.Close()
		return nil, err
	}
	return &Store{pool: pool, queries: db.New(pool), schema: schema, applied: newProgress(config.ConnConfig, schema)}, nil
}

func createDatabase(ctx context.Context, config *pgx.ConnConfig) error {
	maintenance := config.Copy()
	maintenance.Database = "postgres"
	conn, err := pgx.ConnectConfig(ctx, maintenance)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, "CREATE DATABASE "+pgx.Identifier{config.Database}.Sanitize())
	if hasCode(err, "42P04") || hasCode(err, "23505") {
		return nil // another process was first
	}
	return err
}

// Ping reports whether Postgres answers.
func (s *Store) Ping(ctx context.Context) error { return s.pool.Ping(ctx) }

// Close ends all connections.
func (s *Store) Close() {
	s.applied.stop()
	s.pool.Close()
}

func hasCode(err error, code string) bool {
	failure, ok := errors.AsType[*pgconn.PgError](err)
	return ok && failure.Code == code
}

// text makes a string storable: Postgres refuses NUL and invalid UTF-8.
func text[S ~string](s S) string {
	return strings.ReplaceAll(strings.ToValidUTF8(string(s), "\uFFFD"), "\x00", "\uFFFD")
}

func texts[S ~string](list []S) []string {
	out := make([]string, len(list))
	for i, s := range list {
		out[i] = text(s)
	}
	return out
}

func interval(d time.Duration) pgtype.Interval {
	return pgtype.Interval{Microseconds: d.Microseconds(), Valid: true}
}

// decodeAll reads a column of JSON documents.
func decodeAll[T any](documents [][]byte, err error) ([]T, error) {
	if err != nil {
		return nil, err
	}
	values := make([]T, len(documents))
	for i, document := range documents {
		if err := decode(document, &values[i]); err != nil {
			return nil, err
		}
	}
	return values, nil
}

func decode[T any](document []byte, into *T) error {
	if err := json.Unmarshal(document, into); err != nil {
		return fmt.Errorf("a stored row is damaged (purser replay rebuilds it): %w", err)
	}
	return nil
}
