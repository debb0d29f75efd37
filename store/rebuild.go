package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/store/internal/db"
)

const (
	asideSchema = "purser_rebuild"
	switchTries = 20
)

// Rebuild is an empty state beside the live one, to fold the log into. The live
// state is untouched until [Rebuild.Switch].
type Rebuild struct {
	*Store
	live *Store
	// guard holds the lock that allows one rebuild at a time.
	guard *pgx.Conn
}

// CatchUp folds a rebuild at least as far as the given checkpoint of the live state.
// The live state stands still meanwhile, so little should be left to do.
type CatchUp func(ctx context.Context, live projection.Checkpoint) error

// Rebuild starts a rebuild, and clears away what an interrupted one left behind.
func (s *Store) Rebuild(ctx context.Context) (*Rebuild, error) {
	guard, err := pgx.ConnectConfig(ctx, s.pool.Config().ConnConfig)
	if err != nil {
		return nil, fmt.Errorf("connect to Postgres: %w", err)
	}
	r := &Rebuild{live: s, guard: guard}
	if err := r.begin(ctx); err != nil {
		return nil, errors.Join(err, guard.Close(ctx))
	}
	return r, nil
}

func (r *Rebuild) begin(ctx context.Context) (err error) {
	var alone bool
	if err := r.guard.QueryRow(ctx, "SELECT pg_try_advisory_lock($1)", rebuildLock).Scan(&alone); err != nil {
		return err
	}
	if !alone {
		return errors.New("another replay or verify is running")
	}
	if _, err := r.guard.Exec(ctx, "DROP SCHEMA IF EXISTS "+asideSchema+" CASCADE"); err != nil {
		return err
	}
	r.Store, err = open(ctx, r.live.pool.Config(), asideSchema)
	return err
}

// Close drops the rebuild, unless it has become the live state.
func (r *Rebuild) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	r.Store.Close()
	// If these fail, the next rebuild clears up.
	_, _ = r.guard.Exec(ctx, "DROP SCHEMA IF EXISTS "+asideSchema+" CASCADE; SELECT pg_advisory_unlock_all()")
	_ = r.guard.Close(ctx)
}

// Switch makes the rebuild the live state, in one transaction. Running processes
// carry on with it, and keep their leases.
func (r *Rebuild) Switch(ctx context.Context, catchUp CatchUp) (err error) {
	for range switchTries {
		err = r.whileLiveRests(ctx, catchUp, func(tx pgx.Tx) error {
			_, err := tx.Exec(ctx, `
				-- Give way before a reader that holds one table and waits for another is taken for a deadlock.
				SET LOCAL lock_timeout = '500ms';
				SET LOCAL synchronous_commit = on;
				LOCK TABLE purser.checkpoint;
				UPDATE purser_rebuild.schedule AS new SET owner = old.owner, lease_until = old.lease_until
					FROM purser.schedule AS old WHERE old.tenant = new.tenant AND old.owner IS NOT NULL;
				DELETE FROM purser_rebuild.jobs;
				INSERT INTO purser_rebuild.jobs SELECT * FROM purser.jobs;
				DROP SCHEMA purser CASCADE;
				ALTER SCHEMA purser_rebuild RENAME TO purser`)
			return err
		})
		if !hasCode(err, "55P03") && !hasCode(err, "40P01") {
			break
		}
	}
	return err
}

// whileLiveRests holds the live projector at its checkpoint, catches up with it, and calls then.
func (r *Rebuild) whileLiveRests(ctx context.Context, catchUp CatchUp, then func(pgx.Tx) error) error {
	return pgx.BeginFunc(ctx, r.live.pool, func(tx pgx.Tx) error {
		// A projector that waited for the row alone would hold the table, which Switch must drop.
		if _, err := tx.Exec(ctx, "LOCK TABLE checkpoint IN EXCLUSIVE MODE"); err != nil {
			return err
		}
		row, err := db.New(tx).LockCheckpoint(ctx)
		if err != nil {
			return err
		}
		if err := catchUp(ctx, projection.Checkpoint{Log: row.Log, Generation: row.Generation, Seq: uint64(row.Seq), Event: string(row.Event)}); err != nil {
			return err
		}
		return then(tx)
	})
}
