package postgres

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"go.uber.org/zap"

	"github.com/purser-billing/purser/deploy/internal/serverdir"
)

// Postgres is handed a locked descriptor of its cluster folder, and all its
// processes inherit it. So the lock is held exactly while any of them lives,
// which a pid file cannot tell: pids are reused, and zombies answer signals.

const (
	pollEvery    = 20 * time.Millisecond
	startTimeout = 5 * time.Minute // crash recovery can be slow
	stopTimeout  = 30 * time.Second
	maxLogBytes  = 16 << 20

	invalidPassword = "28P01"
)

// lockCluster returns the locked cluster folder, or nil while Postgres holds it.
func (s *Server) lockCluster() (*os.File, error) {
	cluster, err := os.Open(s.dir.Path(clusterDir))
	if err != nil {
		return nil, err
	}
	if locked, err := serverdir.TryLock(cluster); !locked {
		return nil, errors.Join(err, cluster.Close())
	}
	return cluster, nil
}

func (s *Server) running() (bool, error) {
	cluster, err := s.lockCluster()
	if cluster == nil {
		return err == nil, err
	}
	return false, serverdir.Release(cluster)
}

// ensureRunning waits until a server answers, launching one as soon as none is alive.
func (s *Server) ensureRunning(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	for launched := false; ; {
		cluster, err := s.lockCluster()
		switch {
		case err != nil:
			return err
		case cluster != nil && launched:
			return errors.Join(s.startFailure(), serverdir.Release(cluster))
		case cluster != nil:
			if err := errors.Join(s.launch(cluster), cluster.Close()); err != nil {
				return err
			}
			launched = true
		}

		err = s.probe(ctx)
		if err == nil {
			s.log.Info("Postgres is ready", zap.Int("port", s.access.Port), zap.Bool("adopted", !launched))
			return nil
		}
		if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok && pgErr.Code == invalidPassword {
			return fmt.Errorf("the password in %s is not this server's: %w", s.dir.Path(accessFile), err)
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("%w while waiting (see %s): %w", ctx.Err(), s.dir.Path(logFile), err)
		case <-time.After(pollEvery):
		}
	}
}

// probe connects only once Postgres says that it is ready, so that the
// password never goes to a stranger who has taken the port.
func (s *Server) probe(ctx context.Context) error {
	if s.readPidFile().status != "ready" {
		return errors.New("not ready yet")
	}
	return s.ensureDatabase(ctx)
}

func (s *Server) launch(cluster *os.File) error {
	if err := s.removeStalePidFile(); err != nil {
		return err
	}
	output, err := s.openLog()
	if err != nil {
		return err
	}
	defer output.Close()

	args := []string{
		"-D", s.account.pathTo(cluster),
		"-p", strconv.Itoa(s.access.Port),
		"--listen_addresses=127.0.0.1",
		"--unix_socket_directories=",
		"--max_connections=400",
	}
	if s.disposable {
		args = append(args, "--fsync=off", "--full_page_writes=off", "--synchronous_commit=off")
	}
	cmd := s.account.command(context.Background(), s.program("postgres"), args...)
	cmd.ExtraFiles = []*os.File{cluster}
	cmd.Stdout, cmd.Stderr = output, output
	// In a session of its own, Ctrl-C cannot stop Postgres before Purser has drained.
	cmd.SysProcAttr.Setsid = true
	if s.disposable {
		dieWithParent(cmd.SysProcAttr)
	}

	started := make(chan error)
	go func() {
		// To the kernel, the parent is the thread that forked. Keep it alive.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := cmd.Start()
		started <- err
		if err == nil {
			s.log.Debug("Postgres has exited", zap.Error(cmd.Wait()))
		}
	}()
	return <-started
}

// shutDown asks for a fast shutdown, and then for an immediate one. Neither loses a commit.
func (s *Server) shutDown() error {
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGQUIT} {
		sent := false
		for deadline := time.Now().Add(stopTimeout); time.Now().Before(deadline); time.Sleep(pollEvery) {
			if running, err := s.running(); !running {
				return err
			}
			// A server that was just launched has no pid file yet.
			if pid := s.readPidFile().pid; pid > 1 && !sent {
				sent = syscall.Kill(pid, signal) == nil
			}
		}
	}
	return fmt.Errorf("stop Postgres: it is still running, see %s", s.dir.Path(logFile))
}

// pidFile is the part of postmaster.pid that matters here. What is missing from the file is zero.
type pidFile struct {
	pid    int
	port   int
	status string
}

func (s *Server) pidFilePath() string { return s.dir.Path(clusterDir, "postmaster.pid") }

func (s *Server) readPidFile() pidFile {
	const pidLine, portLine, statusLine = 0, 3, 7
	data, _ := os.ReadFile(s.pidFilePath())
	var lines [statusLine + 1]string
	copy(lines[:], strings.Split(string(data), "\n"))
	pid, _ := strconv.Atoi(lines[pidLine])
	port, _ := strconv.Atoi(lines[portLine])
	return pidFile{pid: pid, port: port, status: strings.TrimSpace(lines[statusLine])}
}

// removeStalePidFile is called when no server of ours is alive. A file with
// another port is that of a server started by hand, and is left for Postgres to judge.
func (s *Server) removeStalePidFile() error {
	if port := s.readPidFile().port; port != 0 && port != s.access.Port {
		return nil
	}
	if err := os.Remove(s.pidFilePath()); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func (s *Server) openLog() (*os.File, error) {
	path := s.dir.Path(logFile)
	if info, err := os.Stat(path); err == nil && info.Size() > maxLogBytes {
		if err := os.Rename(path, path+".old"); err != nil {
			return nil, err
		}
	}
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
}

func (s *Server) startFailure() error {
	const shownLines = 6
	output, _ := os.ReadFile(s.dir.Path(logFile))
	lines := strings.Split(strings.TrimSpace(string(output)), "\n")
	return fmt.Errorf("it exited at once (its port, %d, is set in %s). %s ends with:\n%s",
		s.access.Port, s.dir.Path(accessFile), s.dir.Path(logFile),
		strings.Join(lines[max(0, len(lines)-shownLines):], "\n"))
}
