package setup

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
)

// checkWritable finds out early whether [replaceFile] will work, and makes the file's folder if need be.
func checkWritable(path string) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not an ordinary file", path)
	}
	dir := filepath.Dir(target(path))
	err := os.MkdirAll(dir, 0o755) //nolint:gosec // the service's user reads the TOML file in it
	if err == nil {
		err = unix.Access(dir, unix.W_OK)
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}

// replaceFile writes all of text or nothing. A file that exists keeps its owner and its
// mode, but is opened to everyone only if mode is.
func replaceFile(path, text string, mode fs.FileMode) error {
	return datadir.WriteFile(target(path), func(file *os.File) error {
		if old, err := os.Stat(path); err == nil {
			mode = old.Mode().Perm() & (mode | 0o070)
			owner := old.Sys().(*syscall.Stat_t)
			if err := file.Chown(int(owner.Uid), int(owner.Gid)); err != nil {
				return err
			}
		}
		_, err := file.WriteString(text)
		return errors.Join(err, file.Chmod(mode))
	})
}

// target follows links, which a rename would replace.
func target(path string) string {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	return path
}
