package upkeep

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"syscall"
	"time"

	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/events"
)

const (
	stampLayout = "20060102T150405Z"
	// reserve is the room that a backup leaves on its disk, which may be the log's.
	reserve = 64 << 20
)

var (
	namePattern = regexp.MustCompile(`^purser-(\d{8}T\d{6}Z)-([0-9a-f]{8})-(\d+)\.backup$`)
	errBusy     = errors.New("another process is making a backup")
)

// BackupSet is the backups of one log in a folder. Every other file there is left alone, so a
// server that starts on an empty disk cannot rotate away the backups of the log that was lost.
type BackupSet struct {
	Dir string
	Log *events.Log
}

// Backup is a file that was checked when it was made.
type Backup struct {
	Path string
	At   time.Time
	// Head is a sequence that it reaches.
	Head uint64
}

func (s BackupSet) logMark() string {
	sum := sha256.Sum256([]byte(s.Log.ID()))
	return fmt.Sprintf("%x", sum[:4])
}

// List returns the backups, those that reach furthest first. That is also newest first,
// unless the clock has gone back or the log has lost its end.
func (s BackupSet) List() ([]Backup, error) {
	entries, err := os.ReadDir(s.Dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var backups []Backup
	for _, entry := range entries {
		parts := namePattern.FindStringSubmatch(entry.Name())
		if parts == nil || parts[2] != s.logMark() {
			continue
		}
		at, timeErr := time.Parse(stampLayout, parts[1])
		head, headErr := strconv.ParseUint(parts[3], 10, 64)
		if timeErr == nil && headErr == nil {
			backups = append(backups, Backup{Path: filepath.Join(s.Dir, entry.Name()), At: at, Head: head})
		}
	}
	slices.SortFunc(backups, func(a, b Backup) int { return cmp.Or(cmp.Compare(b.Head, a.Head), b.At.Compare(a.At)) })
	return backups, nil
}

// Latest returns the last backup made by now, or the zero value. One from the future would put off the next.
func (s BackupSet) Latest(now time.Time) (latest Backup, _ error) {
	backups, err := s.List()
	for _, b := range backups {
		if b.At.After(latest.At) && !b.At.After(now) {
			latest = b
		}
	}
	return latest, err
}

// add makes a backup and checks it. Only then does it remove those beyond keep.
func (s BackupSet) add(ctx context.Context, now time.Time, keep int) (Backup, error) {
	unlock, err := s.lock()
	if err != nil {
		return Backup{}, err
	}
	defer unlock()
	s.removePartial()

	made := Backup{At: now.UTC().Truncate(time.Second)}
	if made.Head, err = s.Log.Head(ctx); err != nil {
		return Backup{}, err
	}
	made.Path = filepath.Join(s.Dir, fmt.Sprintf("purser-%s-%s-%d.backup", made.At.Format(stampLayout), s.logMark(), made.Head))
	if err := datadir.WriteFile(made.Path, func(file *os.File) error { return s.write(ctx, file) }); err != nil {
		return Backup{}, err
	}
	return made, s.rotate(made, keep)
}

func (s BackupSet) write(ctx context.Context, file *os.File) error {
	contents, err := s.Log.Backup(ctx, reserveWriter{file})
	if err != nil {
		return err
	}
	if err := file.Sync(); err != nil {
		return err
	}
	// Looking for the last event checks every frame, and the checksum.
	_, err = events.FindInBackup(contextFile{ctx, file}, contents.Events, contents.Events)
	if err != nil && (contents.Events > 0 || !errors.Is(err, events.ErrNotFound)) {
		return fmt.Errorf("check the new backup: %w", err)
	}
	return nil
}

// rotate spares a backup that reaches further than the new one: it has events that the log has lost.
func (s BackupSet) rotate(made Backup, keep int) error {
	backups, err := s.List()
	older := slices.DeleteFunc(backups, func(b Backup) bool { return b.Path == made.Path || b.Head > made.Head })
	for _, b := range older[min(keep-1, len(older)):] {
		err = errors.Join(err, os.Remove(b.Path))
	}
	return err
}

// lock keeps workers that share the folder out of each other's way.
func (s BackupSet) lock() (unlock func(), _ error) {
	if err := os.MkdirAll(s.Dir, 0o700); err != nil {
		return nil, err
	}
	file, err := os.OpenFile(filepath.Join(s.Dir, ".purser.lock"), os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		_ = file.Close()
		if errors.Is(err, syscall.EWOULDBLOCK) {
			return nil, errBusy
		}
		return nil, fmt.Errorf("lock %s: %w", s.Dir, err)
	}
	return func() { _ = file.Close() }, nil
}

// removePartial clears what a process left that was killed during a backup.
func (s BackupSet) removePartial() {
	entries, _ := os.ReadDir(s.Dir)
	for _, entry := range entries {
		if partial, _ := filepath.Match(".purser-*-"+s.logMark()+"-*.backup.*.partial", entry.Name()); partial {
			_ = os.Remove(filepath.Join(s.Dir, entry.Name())) // it costs only room
		}
	}
}

// reserveWriter fails before the disk is full, since NATS would then refuse events.
type reserveWriter struct{ file *os.File }

func (f reserveWriter) Write(data []byte) (int, error) {
	var disk syscall.Statfs_t
	if err := syscall.Fstatfs(int(f.file.Fd()), &disk); err == nil && disk.Blocks > 0 && disk.Bavail*uint64(disk.Bsize) < reserve {
		return 0, fmt.Errorf("less than %d MiB would be left on its disk", reserve>>20)
	}
	return f.file.Write(data)
}

// contextFile is a file whose reading does not hold up a server that is stopping.
type contextFile struct {
	ctx context.Context //nolint:containedctx // io.Reader takes none
	*os.File
}

func (f contextFile) Read(into []byte) (int, error) {
	if err := f.ctx.Err(); err != nil {
		return 0, err
	}
	return f.File.Read(into)
}
