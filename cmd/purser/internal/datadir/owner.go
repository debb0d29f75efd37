package datadir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"
)

// lender returns the folder's owner if root is working in another user's folder, or else nil.
func (d Dir) lender() *syscall.Stat_t {
	if info, err := os.Stat(string(d)); err == nil && os.Geteuid() == 0 {
		if owner := info.Sys().(*syscall.Stat_t); owner.Uid != 0 {
			return owner
		}
	}
	return nil
}

// give makes a new file the folder's owner's.
func (d Dir) give(file *os.File) error {
	if owner := d.lender(); owner != nil {
		return file.Chown(int(owner.Uid), int(owner.Gid))
	}
	return nil
}

// HandBack gives the folder's owner what the embedded servers wrote as root, which would
// otherwise keep the owner's service from starting.
func (d Dir) HandBack() error {
	owner := d.lender()
	if owner == nil {
		return nil
	}
	// The owner decides what is in the folder, so no link of either kind may lead root out of it.
	root, err := os.OpenRoot(string(d))
	if err != nil {
		return err
	}
	defer root.Close()
	handBack := func(name string, _ fs.DirEntry, err error) error {
		var info fs.FileInfo
		if err == nil {
			info, err = root.Lstat(name)
		}
		if err == nil {
			if stat := info.Sys().(*syscall.Stat_t); stat.Uid == 0 && (info.IsDir() || stat.Nlink == 1) {
				err = root.Lchown(name, int(owner.Uid), int(owner.Gid))
			}
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil // a running server has just removed it
		}
		return err
	}
	for _, part := range []string{d.NATS(), d.Postgres()} {
		if info, err := os.Lstat(part); err != nil || !info.IsDir() {
			continue
		}
		if err := fs.WalkDir(root.FS(), filepath.Base(part), handBack); err != nil {
			return fmt.Errorf("give %s back to its owner: %w", part, err)
		}
	}
	return nil
}

// CheckLogAccess fails if part of the embedded log is closed to this user, as after a command
// that was killed while it ran as root. NATS must not start on a log that it sees only in part.
func (d Dir) CheckLogAccess() error {
	return filepath.WalkDir(d.NATS(), func(path string, _ fs.DirEntry, _ error) error {
		if errors.Is(unix.Access(path, unix.R_OK|unix.W_OK), unix.EACCES) {
			return fmt.Errorf("%s is closed to this user: run Purser as the user who owns %s, or give that user all of it with chown -R", path, d)
		}
		return nil
	})
}
