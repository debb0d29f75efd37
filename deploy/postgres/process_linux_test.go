package postgres

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Under root, the other process is an ordinary user's, so that both ways of running are tested.
func TestDisposableServerOfAnOrdinaryUserDiesWithItsOwner(t *testing.T) {
	t.Parallel()
	home, err := os.MkdirTemp("", "postgres-user-") // the user could not enter t.TempDir
	check(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(home) })
	user, err := accountFor(filepath.Join(home, "none"))
	check(t, err)
	check(t, user.give(home))
	program := filepath.Join(home, "owner")
	check(t, exec.Command("install", "-m", "755", os.Args[0], program).Run())

	owner := user.command(t.Context(), program)
	owner.Env = append(owner.Env, "PATH="+os.Getenv("PATH"), "HOME="+home)
	url := startOwner(t, owner, filepath.Join(home, "disposable"))
	wantResult(t, url, "SHOW fsync", "off")
	check(t, owner.Process.Kill())
	eventually(t, "Postgres has shut down", func() bool {
		_, err := os.Stat(filepath.Join(home, "disposable", clusterDir, "postmaster.pid"))
		return os.IsNotExist(err)
	})
}
