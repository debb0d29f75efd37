package postgres

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/purser-billing/purser/deploy/internal/serverdir"
)

// ownerVariable makes the test binary stand in for Purser: it runs a server in
// the folder named, prints the URL, and stops when its input ends.
const ownerVariable = "POSTGRES_TEST_OWNER"

func TestMain(m *testing.M) {
	dir := os.Getenv(ownerVariable)
	if dir == "" {
		os.Exit(m.Run())
	}
	server, err := Start(context.Background(), Config{Dir: dir, Disposable: filepath.Base(dir) == "disposable"})
	if err == nil {
		fmt.Println(server.URL())
		_, _ = io.Copy(io.Discard, os.Stdin)
		err = server.Stop()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// startOwner returns once the other process has printed its URL.
func startOwner(t *testing.T, cmd *exec.Cmd, dir string) string {
	t.Helper()
	cmd.Env = append(cmd.Environ(), ownerVariable+"="+dir)
	cmd.Stderr = os.Stderr
	input, err := cmd.StdinPipe()
	check(t, err)
	output, err := cmd.StdoutPipe()
	check(t, err)
	check(t, cmd.Start())
	t.Cleanup(func() { _, _ = input.Close(), cmd.Wait() })
	url, err := bufio.NewReader(output).ReadString('\n')
	check(t, err)
	return strings.TrimSpace(url)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got %v, want an error with %q", err, part)
		}
	}
}

func start(t *testing.T, cfg Config) *Server {
	t.Helper()
	server, err := Start(t.Context(), cfg)
	check(t, err)
	t.Cleanup(func() { check(t, server.Stop()) })
	return server
}

func query(ctx context.Context, url, sql string) (result string, err error) {
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return "", err
	}
	defer conn.Close(ctx)
	results, err := conn.PgConn().Exec(ctx, sql).ReadAll()
	if err != nil {
		return "", err
	}
	return string(results[len(results)-1].Rows[0][0]), nil
}

func wantResult(t *testing.T, url, sql, want string) {
	t.Helper()
	if got, err := query(t.Context(), url, sql); err != nil || got != want {
		t.Fatalf("%s gave %q, %v, want %q", sql, got, err, want)
	}
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(pollEvery) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func answers(t *testing.T, url string) bool {
	t.Helper()
	_, err := query(t.Context(), url, "SELECT 1")
	return err == nil
}

func TestLifeInAPrivateFolder(t *testing.T) {
	t.Parallel()
	private := t.TempDir()
	check(t, os.Chmod(private, 0o700))
	cfg := Config{Dir: filepath.Join(private, "a folder"), Disposable: true}
	server := start(t, cfg)
	url := server.URL()
	wantResult(t, url, "CREATE TABLE kept AS SELECT 'yes' AS v; SHOW listen_addresses", "127.0.0.1")

	for _, dir := range []string{private, cfg.Dir} {
		if info, err := os.Stat(dir); err != nil || info.Mode().Perm() != 0o700 {
			t.Errorf("%s is no longer private: %v, %v", dir, info, err)
		}
	}
	_, err := query(t.Context(), strings.Replace(url, server.access.Password, "wrong", 1), "SELECT 1")
	wantError(t, err, invalidPassword)
	if _, err := Start(t.Context(), cfg); !errors.Is(err, serverdir.ErrInUse) {
		t.Errorf("a second start gave %v, want ErrInUse", err)
	}

	before := server.readPidFile().pid
	check(t, server.Restart(t.Context()))
	if server.readPidFile().pid == before {
		t.Error("Restart left the old process running")
	}

	before = server.readPidFile().pid
	check(t, syscall.Kill(before, syscall.SIGQUIT))
	eventually(t, "it is started again", func() bool { return server.readPidFile().pid != before && answers(t, url) })

	check(t, server.Stop())
	wantError(t, server.Restart(t.Context()), "stopped")
	squatter, err := net.Listen("tcp", serverdir.Loopback(server.access.Port))
	check(t, err)
	_, err = Start(t.Context(), cfg)
	wantError(t, err, "already in use", accessFile)
	check(t, squatter.Close())

	start(t, cfg)
	wantResult(t, url, "SELECT v FROM kept", "yes")
}

func TestStartAfterTheOwnerWasKilled(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	startAndKillOwner := func() string {
		owner := exec.Command(os.Args[0])
		url := startOwner(t, owner, dir)
		check(t, owner.Process.Kill())
		_ = owner.Wait()
		return url
	}

	url := startAndKillOwner()
	wantResult(t, url, "CREATE TABLE kept AS SELECT 'yes' AS v; SHOW fsync", "on")
	since, err := query(t.Context(), url, "SELECT pg_postmaster_start_time()")
	check(t, err)
	adopter := start(t, Config{Dir: dir})
	wantResult(t, url, "SELECT pg_postmaster_start_time()", since)
	check(t, adopter.Stop())
	if answers(t, url) {
		t.Fatal("the adopted server was not stopped")
	}

	// Now Postgres is killed too, and its pid goes to another process of the same user.
	startAndKillOwner()
	pid := adopter.readPidFile().pid
	check(t, syscall.Kill(pid, syscall.SIGKILL))
	eventually(t, "it is dead", func() bool { running, _ := adopter.running(); return !running })
	bystander := adopter.account.command(t.Context(), "/bin/sleep", "600")
	check(t, bystander.Start())
	t.Cleanup(func() { _ = bystander.Wait() })
	stale, err := os.ReadFile(adopter.pidFilePath())
	check(t, err)
	reused := strings.Replace(string(stale), strconv.Itoa(pid), strconv.Itoa(bystander.Process.Pid), 1)
	check(t, os.WriteFile(adopter.pidFilePath(), []byte(reused), 0o600))

	start(t, Config{Dir: dir})
	wantResult(t, url, "SELECT v FROM kept", "yes")
}

func TestPicksProgramsByVersion(t *testing.T) {
	t.Parallel()
	root := t.TempDir()
	var dirs []string
	for _, major := range []string{"13", "15", "17", "16"} {
		dir := filepath.Join(root, major)
		check(t, os.Mkdir(dir, 0o700))
		// Another process writes the script: while this one had it open, a
		// parallel test's fork could inherit it and make it too busy to run.
		write := exec.Command("sh", "-c", `printf '#!/bin/sh\necho "postgres (PostgreSQL) %s.2"\n' $0 >postgres; chmod +x postgres; touch initdb`, major)
		write.Dir = dir
		check(t, write.Run())
		dirs = append(dirs, dir)
	}
	dir, err := serverdir.Open(t.TempDir())
	check(t, err)
	defer dir.Close()
	server := &Server{dir: dir}

	for wanted, want := range map[int]string{anyVersion: "17", 15: "15"} {
		if got, err := server.findPrograms(t.Context(), dirs, wanted); err != nil || filepath.Base(got) != want {
			t.Errorf("for version %d got %q, %v, want %s", wanted, got, err, want)
		}
	}
	_, err = server.findPrograms(t.Context(), dirs, 14)
	wantError(t, err, "made by PostgreSQL 14", "purser replay")
}
