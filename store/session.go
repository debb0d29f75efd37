package store

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// ErrUnsuitable means that Postgres answers, and is set up in a way that the store cannot work with.
var ErrUnsuitable = errors.New("this database does not suit Purser")

// inSchema sets up each new connection. Start-up parameters would save the round trip,
// but a pooler refuses them or, worse, drops them.
func inSchema(schema string) pgconn.AfterConnectFunc {
	return func(ctx context.Context, conn *pgconn.PgConn) error {
		return conn.Exec(ctx, `
			SET search_path = `+schema+`;
			-- The log is what must be durable. A commit lost in a crash is folded again.
			SET synchronous_commit = off;
			-- A stalled process must not keep the checkpoint locked.
			SET idle_in_transaction_session_timeout = '60s'`).Close()
	}
}

// checkSuitable refuses at the start what would otherwise fail only in a rebuild, or under
// load. It leaves no trace in a session that a pooler may pass on to others.
func checkSuitable(ctx context.Context, config *pgx.ConnConfig) error {
	config = config.Copy()
	config.DefaultQueryExecMode = pgx.QueryExecModeSimpleProtocol
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return fmt.Errorf("connect to Postgres: %w", err)
	}
	defer conn.Close(context.WithoutCancel(ctx))

	switch own, err := hasOwnSession(ctx, conn); {
	case err != nil:
		return fmt.Errorf("connect to Postgres: %w", err)
	case !own:
		return fmt.Errorf("%w: a pooler shares its sessions between connections, and Purser keeps locks and settings in them: "+
			"give PgBouncer pool_mode = session for this database, or connect to Postgres directly", ErrUnsuitable)
	}

	var mayCreate bool
	var database, role string
	if err := conn.QueryRow(ctx, "SELECT has_database_privilege(current_database(), 'CREATE'), quote_ident(current_database()), quote_ident(current_user)").
		Scan(&mayCreate, &database, &role); err != nil {
		return fmt.Errorf("read the role's privileges: %w", err)
	}
	if !mayCreate {
		return fmt.Errorf("%w: the role may not create schemas, and replay and verify build a second one beside the live one: "+
			"have the database's owner run GRANT CREATE ON DATABASE %s TO %s", ErrUnsuitable, database, role)
	}
	return nil
}

// hasOwnSession reports whether one server process serves conn throughout, and no other connection.
func hasOwnSession(ctx context.Context, conn *pgx.Conn) (bool, error) {
	own, err := serverProcess(ctx, conn)
	// A pooler makes up the ID that it gives at the start.
	if err != nil || own == strconv.FormatUint(uint64(conn.PgConn().PID()), 10) {
		return err == nil, err
	}
	other, err := pgx.ConnectConfig(ctx, conn.Config())
	if err != nil {
		return false, err
	}
	defer other.Close(context.WithoutCancel(ctx))
	// A pooler that reuses the last process fails the other's turn, and one that takes them in rotation fails a repeat.
	for _, asker := range []*pgx.Conn{conn, other, conn, other, conn} {
		if process, err := serverProcess(ctx, asker); err != nil || (process == own) != (asker == conn) {
			return false, err
		}
	}
	return true, nil
}

func serverProcess(ctx context.Context, conn *pgx.Conn) (id string, err error) {
	err = conn.QueryRow(ctx, "SELECT pg_backend_pid()::text").Scan(&id)
	return id, err
}
