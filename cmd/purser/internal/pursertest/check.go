package pursertest

import (
	"bytes"
	"context"
	"strings"
	"sync"
	"testing"
	"time"
)

// Must fails the test on an error, and otherwise returns the value: Must(os.Open(path))(t).
func Must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func (p *Purser) check(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

// context is not the test's own, which has ended by the time cleanups run.
func (p *Purser) context() context.Context {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	p.t.Cleanup(cancel)
	return ctx
}

// Eventually polls until done, for what [Purser.Settle] does not cover.
func (p *Purser) Eventually(what string, done func() bool) {
	p.t.Helper()
	Eventually(p.t, what, done)
}

// Eventually polls until done, and fails the test if that takes too long.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// Logs returns what Purser has logged, across restarts.
func (p *Purser) Logs() string { return p.logs.String() }

func (p *Purser) showLogsIfFailed() {
	const most = 40
	if lines := strings.SplitAfter(p.Logs(), "\n"); p.t.Failed() && len(lines) > 1 {
		p.t.Logf("the end of Purser's logs:\n%s", strings.Join(lines[max(0, len(lines)-most):], ""))
	}
}

// Buffer collects output that is read while it is written.
type Buffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *Buffer) Write(data []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(data)
}

func (b *Buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}
