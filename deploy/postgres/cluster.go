package postgres

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

// anyVersion stands for the major version of a cluster that does not exist yet.
const anyVersion = 0

// clusterVersion returns the major version of Postgres that made the cluster.
func clusterVersion(cluster string) (int, error) {
	path := filepath.Join(cluster, "PG_VERSION")
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return anyVersion, nil
	}
	if err != nil {
		return 0, err
	}
	major, err := strconv.Atoi(strings.TrimSpace(string(data)))
	if err != nil || major <= 0 {
		return 0, fmt.Errorf("%s does not hold a major version", path)
	}
	return major, nil
}

// createCluster runs initdb aside and moves the result into place, so that an
// interrupted first start leaves no half-made cluster.
func (s *Server) createCluster(ctx context.Context) error {
	const stagePrefix, passwordFile = "initdb-", "password"
	entries, _ := os.ReadDir(s.dir.Path())
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), stagePrefix) {
			_ = os.RemoveAll(s.dir.Path(entry.Name())) // only wasted space if this fails
		}
	}
	path, err := os.MkdirTemp(s.dir.Path(), stagePrefix)
	if err != nil {
		return err
	}
	defer os.RemoveAll(path)
	password := filepath.Join(path, passwordFile)
	if err := os.WriteFile(password, []byte(s.access.Password), 0o600); err != nil {
		return err
	}
	if err := errors.Join(s.account.give(password), s.account.give(path)); err != nil {
		return err
	}
	stage, err := os.Open(path)
	if err != nil {
		return err
	}
	defer stage.Close()

	args := []string{
		"--pgdata", filepath.Join(s.account.pathTo(stage), clusterDir),
		"--pwfile", filepath.Join(s.account.pathTo(stage), passwordFile),
		"--username", superuser,
		"--auth", "scram-sha-256",
		"--encoding", "UTF8",
		"--locale", "C", // the same on every machine, and across upgrades of the C library
		"--data-checksums",
	}
	if s.disposable {
		args = append(args, "--no-sync")
	}
	cmd := s.account.command(ctx, s.program("initdb"), args...)
	cmd.ExtraFiles = []*os.File{stage}
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) } // lets it stop its children
	cmd.WaitDelay = stopTimeout
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("initdb: %w\n%s", errors.Join(ctx.Err(), err), output)
	}
	return os.Rename(filepath.Join(path, clusterDir), s.dir.Path(clusterDir))
}
