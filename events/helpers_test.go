package events

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/nats-io/nats.go"

	"github.com/purser-billing/purser/events/internal/natstest"
)

var (
	noon      = time.Date(2026, 12, 20, 12, 0, 0, 0, time.UTC)
	oldSecret = [32]byte{1}
	newSecret = [32]byte{2}
)

type fixture struct {
	*Log
	t      testing.TB
	server *natstest.Server
	nc     *nats.Conn
}

func newFixture(t testing.TB) *fixture {
	t.Helper()
	server := natstest.Start(t)
	return open(t, server, server.Connect(), Options{})
}

func open(t testing.TB, server *natstest.Server, nc *nats.Conn, opts Options) *fixture {
	t.Helper()
	log, err := OpenLog(t.Context(), nc, opts)
	check(t, err)
	return &fixture{Log: log, t: t, server: server, nc: nc}
}

// fact alternates between the formats, so that whatever keeps events is seen to keep theirs.
func fact(n int) Event {
	return Event{Source: Fact, ID: fmt.Sprint("f", n), Type: "noted", Time: noon, Data: []byte(factBody(n)), Format: 1 + n%2}
}

func factBody(n int) string { return fmt.Sprintf("<body of %d>", n) }

// facts gives the events numbered first to last, each with its number as its sequence.
func facts(first, last int) []Event {
	var events []Event
	for n := first; n <= last; n++ {
		e := fact(n)
		e.Seq = uint64(n)
		events = append(events, e)
	}
	return events
}

func (f *fixture) fill(events []Event) {
	f.t.Helper()
	_, err := f.AppendAll(f.t.Context(), events)
	check(f.t, err)
}

// publishRaw stores what Append would not.
func (f *fixture) publishRaw(m *nats.Msg) {
	f.t.Helper()
	_, err := f.broker.publish(f.t.Context(), m)
	check(f.t, err)
}

func (f *fixture) read(opts ReadOptions) (events []Event, err error) {
	for batch, err := range f.Read(f.t.Context(), opts) {
		if err != nil {
			return events, err
		}
		events = append(events, batch...)
	}
	return events, nil
}

func (f *fixture) all() []Event {
	f.t.Helper()
	events, err := f.read(ReadOptions{})
	check(f.t, err)
	return events
}

func (f *fixture) vault(secret [32]byte, older ...[32]byte) *Vault {
	f.t.Helper()
	v, err := OpenVault(f.t.Context(), f.nc, Options{}, secret, older...)
	check(f.t, err)
	return v
}

// damage flips a bit in the records that hold these texts, while the server is stopped.
func (f *fixture) damage(texts ...string) {
	f.t.Helper()
	f.restart(func() {
		for _, text := range texts {
			f.server.FlipBit(text)
		}
	})
}

func (f *fixture) restart(meanwhile func()) {
	f.t.Helper()
	f.server.Stop()
	natstest.Eventually(f.t, "the disconnect", f.nc.IsReconnecting)
	meanwhile()
	f.server.Resume()
	natstest.Eventually(f.t, "the reconnect", f.nc.IsConnected)
}

// follower steps through a reading that follows the log.
type follower struct {
	t    testing.TB
	next func() ([]Event, error, bool)
}

func (f *fixture) follow(opts ReadOptions) follower {
	ctx, cancel := context.WithTimeout(f.t.Context(), natstest.Patience)
	opts.Follow = true
	next, stop := iter.Pull2(f.Read(ctx, opts))
	f.t.Cleanup(func() { cancel(); stop() })
	return follower{t: f.t, next: next}
}

func (f follower) take(n int) (events []Event) {
	f.t.Helper()
	for len(events) < n {
		batch, err, _ := f.next()
		check(f.t, err)
		events = append(events, batch...)
	}
	return events
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t testing.TB, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("-want +got:\n%s", diff)
	}
}

func wantError(t testing.TB, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

func wantTyped[E error](t testing.TB, err error, want E) {
	t.Helper()
	got, ok := errors.AsType[E](err)
	if !ok {
		t.Fatalf("got error %v, want %v", err, want)
	}
	equal(t, got, want)
}
