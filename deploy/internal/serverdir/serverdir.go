// Package serverdir holds what the embedded servers share: a data folder that one
// process has to itself, and choices that are made once and kept in it.
package serverdir

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
)

// ErrInUse means that another process has the folder open.
var ErrInUse = errors.New("in use by another Purser process")

// Dir is a data folder that this process has to itself.
type Dir struct {
	path string
	lock *os.File
}

// Open creates the folder if need be and locks it. The kernel drops the lock
// when the process dies, so a crash leaves nothing to clean up.
func Open(path string) (*Dir, error) {
	if path == "" {
		return nil, errors.New("no data folder was named")
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(path, 0o700); err != nil {
		return nil, err
	}
	lock, err := os.OpenFile(filepath.Join(path, "lock"), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	locked, err := TryLock(lock)
	if err == nil && !locked {
		err = fmt.Errorf("%s is %w: stop that process, or use another data folder", path, ErrInUse)
	}
	if err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	return &Dir{path: path, lock: lock}, nil
}

// Path returns the absolute path of something in the folder.
func (d *Dir) Path(elem ...string) string {
	return filepath.Join(d.path, filepath.Join(elem...))
}

// Close lets another process open the folder.
func (d *Dir) Close() error { return Release(d.lock) }

// TryLock takes an exclusive lock on file, and reports false if another open file holds it.
func TryLock(file *os.File) (bool, error) {
	switch err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); {
	case errors.Is(err, syscall.EWOULDBLOCK):
		return false, nil
	case err != nil:
		return false, fmt.Errorf("lock %s: %w", file.Name(), err)
	}
	return true, nil
}

// Release unlocks and closes file. Closing alone would leave the lock with any
// child process that is between fork and exec at that moment.
func Release(file *os.File) error {
	return errors.Join(syscall.Flock(int(file.Fd()), syscall.LOCK_UN), file.Close())
}

// Keep returns the value stored in the folder under name. The first time, it
// stores what choose returns, readable by the owner alone.
func Keep[T any](d *Dir, name string, choose func() (T, error)) (T, error) {
	var value T
	path := d.Path(name)
	data, err := os.ReadFile(path)
	if err == nil {
		if err := json.Unmarshal(data, &value); err != nil {
			return value, fmt.Errorf("%s is damaged: %w", path, err)
		}
		return value, nil
	}
	if !errors.Is(err, fs.ErrNotExist) {
		return value, err
	}
	if value, err = choose(); err != nil {
		return value, err
	}
	if data, err = json.MarshalIndent(value, "", "  "); err != nil {
		return value, err
	}
	return value, writeWhole(path, append(data, '\n'))
}

// writeWhole leaves either no file or all of it, whenever the power fails.
func writeWhole(path string, data []byte) error {
	file, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// FreePort picks a loopback port that nothing listens on. It stays below the
// range that the kernel hands to outgoing connections, any of which could
// otherwise be sitting on the port at the next start.
func FreePort() (int, error) {
	const first, count, tries = 20000, 12000, 100
	var err error
	for range tries {
		port := first + rand.IntN(count)
		var listener net.Listener
		if listener, err = net.Listen("tcp", Loopback(port)); err == nil {
			return port, listener.Close()
		}
	}
	return 0, fmt.Errorf("find a free port: %w", err)
}

// Loopback returns the host and port of a port on the loopback interface.
func Loopback(port int) string { return net.JoinHostPort("127.0.0.1", strconv.Itoa(port)) }
