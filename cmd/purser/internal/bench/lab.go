//go:build bench

package main

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/purser-billing/purser/deploy/postgres"
)

// lab is a folder and a Postgres with stock settings, for one group of measurements.
type lab struct {
	options
	table
	dir      string
	postgres *postgres.Server
	closers  []func() error
}

func (l *lab) open(ctx context.Context) (err error) {
	if l.dir, err = os.MkdirTemp("", "purser-bench-"); err != nil {
		return err
	}
	l.onClose(func() error { return os.RemoveAll(l.dir) })
	if l.postgres, err = postgres.Start(ctx, postgres.Config{Dir: l.path("postgres")}); err != nil {
		return err
	}
	l.onClose(l.postgres.Stop)
	return nil
}

func (l *lab) path(name string) string { return filepath.Join(l.dir, name) }

func (l *lab) onClose(closer func() error) { l.closers = append(l.closers, closer) }

func (l *lab) close() (err error) {
	for _, closer := range slices.Backward(l.closers) {
		err = errors.Join(err, closer())
	}
	return err
}

// database is the URL of one.
type database string

// newDatabase makes an empty database, in place of any of that name.
func (l *lab) newDatabase(ctx context.Context, name string) (database, error) {
	address, err := url.Parse(l.postgres.URL())
	if err != nil {
		return "", err
	}
	server, quoted := database(address.String()), pgx.Identifier{name}.Sanitize()
	address.Path = name
	if err := server.exec(ctx, "DROP DATABASE IF EXISTS "+quoted+" WITH (FORCE)"); err != nil {
		return "", err
	}
	return database(address.String()), server.exec(ctx, "CREATE DATABASE "+quoted)
}

func (d database) with(ctx context.Context, use func(*pgx.Conn) error) error {
	conn, err := pgx.Connect(ctx, string(d))
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	return use(conn)
}

func (d database) exec(ctx context.Context, statement string) error {
	return d.with(ctx, func(conn *pgx.Conn) error {
		_, err := conn.Exec(ctx, statement)
		return err
	})
}

// expect fails unless a query gives that number.
func (d database) expect(ctx context.Context, want int64, query string) error {
	return d.with(ctx, func(conn *pgx.Conn) error {
		var got int64
		if err := conn.QueryRow(ctx, query).Scan(&got); err != nil || got == want {
			return err
		}
		return fmt.Errorf("%s gives %d, and should give %d", query, got, want)
	})
}

// patience bounds each wait.
const patience = 10 * time.Minute

// await asks at intervals until the answer is yes.
func await(ctx context.Context, what string, every time.Duration, done func() (bool, error)) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for {
		if ok, err := done(); ok || err != nil {
			return err
		}
		select {
		case <-time.After(every):
		case <-ctx.Done():
			return fmt.Errorf("wait for %s: %w", what, ctx.Err())
		}
	}
}
