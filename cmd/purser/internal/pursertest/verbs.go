package pursertest

import (
	"context"
	"encoding/json"
	"maps"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/purser-billing/purser/cmd/purser/internal/cli"
)

// Process is a run of the purser command inside the test's process.
type Process struct {
	Stdout, Stderr Buffer

	t      testing.TB
	args   []string
	cancel context.CancelFunc
	done   chan struct{}
	code   int
}

// Result is what a finished run left.
type Result struct {
	Code           int
	Stdout, Stderr string

	t    testing.TB
	args []string
}

// Spawn starts purser with exactly these variables. It is stopped when the test ends.
func Spawn(t testing.TB, env map[string]string, args ...string) *Process {
	ctx, cancel := context.WithCancel(context.Background())
	process := &Process{t: t, args: args, cancel: cancel, done: make(chan struct{})}
	program := cli.Program{Version: "test", Environment: env, Stdout: &process.Stdout, Stderr: &process.Stderr}
	go func() {
		defer close(process.done)
		process.code = program.Run(ctx, args...)
	}()
	t.Cleanup(func() { process.Stop() })
	return process
}

// Ended reports whether the run is over.
func (p *Process) Ended() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// Wait returns when the run ends by itself.
func (p *Process) Wait() Result {
	p.t.Helper()
	select {
	case <-p.done:
	case <-time.After(patience):
		p.t.Fatalf("purser %v did not end:\n%s", p.args, &p.Stderr)
	}
	return Result{Code: p.code, Stdout: p.Stdout.String(), Stderr: p.Stderr.String(), t: p.t, args: p.args}
}

// Stop does what SIGTERM does, and waits.
func (p *Process) Stop() Result {
	p.t.Helper()
	p.cancel()
	return p.Wait()
}

// Spawn starts a verb on this instance's data folder and database, with more variables if env is set.
func (p *Purser) Spawn(env map[string]string, args ...string) *Process {
	variables := map[string]string{"PURSER_DATA_DIR": p.DataDir, "DATABASE_URL": p.DatabaseURL}
	maps.Copy(variables, env)
	return Spawn(p.t, variables, args...)
}

// Run runs a verb to its end. While Purser runs, the verb finds it and the simulators
// through the data folder.
func (p *Purser) Run(args ...string) Result {
	p.t.Helper()
	return p.Spawn(nil, args...).Wait()
}

// Verify fails the test unless a rebuild from the log equals the live state.
func (p *Purser) Verify() {
	p.t.Helper()
	p.Run("verify").Want(0)
}

// Want fails the test unless the run had that exit code.
func (r Result) Want(code int) Result {
	r.t.Helper()
	if r.Code != code {
		r.t.Fatalf("purser %v: exit code %d, want %d\n%s%s", r.args, r.Code, code, r.Stdout, r.Stderr)
	}
	return r
}

// JSON decodes the output of a run with --json.
func JSON[T any](r Result) (result T) {
	r.t.Helper()
	if err := json.Unmarshal([]byte(r.Stdout), &result); err != nil {
		r.t.Fatalf("purser %v: %v\n%s%s", r.args, err, r.Stdout, r.Stderr)
	}
	return result
}

// SQL runs statements on the database, whose tables are in the schema purser.
func (p *Purser) SQL(statements string, args ...any) {
	p.t.Helper()
	ctx := p.context()
	conn := Must(pgx.Connect(ctx, p.DatabaseURL))(p.t)
	defer conn.Close(ctx)
	Must(conn.Exec(ctx, statements, args...))(p.t)
}
