package postgres

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"runtime"
	"strconv"
	"syscall"
)

// account is the user that Postgres runs as. The zero value is this process's own.
type account struct{ credential *syscall.Credential }

// accountFor picks an unprivileged user under root, which Postgres refuses to
// run as. An existing cluster stays with its owner, and a new one goes to the
// owner of the data folder, who will want to run it next.
func accountFor(cluster string) (account, error) {
	if os.Geteuid() != 0 {
		return account{}, nil
	}
	if info, err := os.Stat(cluster); err == nil {
		stat, ok := info.Sys().(*syscall.Stat_t)
		if !ok || stat.Uid == 0 {
			return account{}, fmt.Errorf("%s belongs to root, which Postgres refuses: give it to an ordinary user with chown -R", cluster)
		}
		return account{&syscall.Credential{Uid: stat.Uid, Gid: stat.Gid}}, nil
	}
	// Postgres needs a user that has a name.
	if info, err := os.Stat(filepath.Dir(filepath.Dir(cluster))); err == nil {
		owner := info.Sys().(*syscall.Stat_t)
		if _, err := user.LookupId(strconv.Itoa(int(owner.Uid))); err == nil && owner.Uid != 0 {
			return account{&syscall.Credential{Uid: owner.Uid, Gid: owner.Gid}}, nil
		}
	}
	for _, name := range []string{"postgres", "nobody"} {
		found, err := user.Lookup(name)
		if err != nil {
			continue
		}
		// On macOS, nobody is -2.
		uid, uidErr := strconv.ParseInt(found.Uid, 10, 64)
		gid, gidErr := strconv.ParseInt(found.Gid, 10, 64)
		if uidErr == nil && gidErr == nil && uid != 0 {
			return account{&syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}}, nil
		}
	}
	return account{}, errors.New("it cannot run as root, and there is no user postgres or nobody: add one, or set DATABASE_URL")
}

// command runs a program as the account, with none of Purser's secrets in its environment.
func (a account) command(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir = "/"
	cmd.Env = []string{"PATH=/usr/bin:/bin", "LC_ALL=C", "TZ=UTC"}
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: a.credential}
	return cmd
}

// pathTo names a folder for a command whose first extra file is that folder.
// The account may have no right to walk through the folder's parents, such as
// /root. On Linux the inherited descriptor leads there without them.
func (a account) pathTo(dir *os.File) string {
	if a.credential != nil && runtime.GOOS == "linux" {
		return "/proc/self/fd/3"
	}
	return dir.Name()
}

// give makes the account the owner of path.
func (a account) give(path string) error {
	if a.credential == nil {
		return nil
	}
	return os.Lchown(path, int(a.credential.Uid), int(a.credential.Gid))
}
