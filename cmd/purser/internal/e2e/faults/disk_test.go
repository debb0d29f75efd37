//go:build linux

package faults_test

import (
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

// limit sets a soft resource limit of a running process.
func (p *process) limit(resource int, value uint64) {
	p.t.Helper()
	check(p.t, unix.Prlimit(p.cmd.Process.Pid, resource, &unix.Rlimit{Cur: value, Max: unix.RLIM_INFINITY}, nil))
}

// smallDisk puts the data folder on a file system of its own. Where mounting is not
// allowed, a limit on the size of files stands in for it.
func (w *world) smallDisk() (setFull func(server *process, full bool)) {
	w.t.Helper()
	check(w.t, os.Mkdir(w.DataDir, 0o700))
	if err := syscall.Mount("tmpfs", w.DataDir, "tmpfs", 0, "size=96m"); err != nil {
		w.t.Logf("cannot mount a file system (%v), so limiting the size of files", err)
		return func(server *process, full bool) {
			server.limit(unix.RLIMIT_FSIZE, map[bool]uint64{true: 4096, false: unix.RLIM_INFINITY}[full])
		}
	}
	w.t.Cleanup(func() { check(w.t, syscall.Unmount(w.DataDir, syscall.MNT_DETACH)) })
	w.embedPostgres()
	ballast := filepath.Join(w.DataDir, "ballast")
	return func(_ *process, full bool) {
		if !full {
			check(w.t, os.Remove(ballast))
			return
		}
		file := pursertest.Must(os.Create(ballast))(w.t)
		defer file.Close()
		var err error
		for chunk := make([]byte, 1<<20); err == nil; {
			_, err = file.Write(chunk)
		}
		if !errors.Is(err, syscall.ENOSPC) {
			w.t.Fatal(err)
		}
	}
}

func TestFullDisk(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	setFull := w.smallDisk()
	server := w.open()
	stop := w.load()
	whenSatsMove(w, func() { setFull(server, true) })

	// A write may yet fit in what the log's last file has been given. The audit looks for those.
	eventually(t, func() error {
		m := strayWebhook(64 << 10)
		_ = w.offer(&m)
		return unless(w.mail.unavailable.Load() >= 2*senders, "ingress has not answered 503")
	})
	w.readiness(http.StatusServiceUnavailable)
	check(t, w.call(http.MethodGet, "/healthz", "").want(http.StatusOK))

	setFull(server, false)
	w.readiness(http.StatusOK)
	stop()
	w.audit(server)
	w.Verify()
}
