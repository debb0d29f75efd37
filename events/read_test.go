package events

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/purser-billing/purser/events/internal/natstest"
)

func TestReadEndsAtTheHeadItFound(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	equal(t, len(f.all()), 0)
	f.fill(facts(1, 25))
	var got []Event
	for batch, err := range f.Read(t.Context(), ReadOptions{After: 3, Batch: 10}) {
		check(t, err)
		if len(batch) == 0 || len(batch) > 10 {
			t.Fatalf("a batch has %d events", len(batch))
		}
		got = append(got, batch...)
		f.fill([]Event{fact(100 + len(got))})
	}
	equal(t, got, facts(4, 25))

	_, err := f.Get(t.Context(), 1000)
	wantError(t, err, ErrNotFound)
	_, err = f.Get(t.Context(), 0)
	wantError(t, err, ErrNotFound)
}

func TestReadSpansManyPullsOnOneConsumer(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	events := facts(1, pullMessages+30)
	for i := range 10 {
		events[len(events)-1-i].Data = make([]byte, 2<<20)
	}
	f.fill(events)

	r := reader{log: f.Log, end: unbounded, size: 2 * pullMessages}
	check(t, r.attach(t.Context()))
	defer r.detach()
	for first := r.feed; r.seen < r.end; {
		size := 0
		for _, e := range r.fromFeed(t.Context()) {
			if size >= maxBatchBytes {
				t.Fatalf("a batch went on after %d bytes", size)
			}
			size += len(e.Data)
		}
		if r.feed != first {
			t.Fatalf("the feed broke after sequence %d", r.seen)
		}
	}
	equal(t, r.seen, uint64(len(events)))
}

func TestFollowBatchesWhatArrivedMeanwhile(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.fill(facts(1, 1))
	follower := f.follow(ReadOptions{})
	follower.take(1)
	for n := 2; n <= 6; n++ {
		f.fill(facts(n, n))
	}
	natstest.Eventually(t, "the deliveries", func() bool {
		s, err := f.broker.stream(t.Context(), logStream)
		check(t, err)
		delivered := false
		for info := range s.ListConsumers(t.Context()).Info() {
			delivered = delivered || info.Delivered.Stream == 6
		}
		return delivered
	})
	f.fill(facts(1, 1)) // answered through the same queue as the deliveries, so after them
	equal(t, follower.take(1), facts(2, 6))
}

func TestFollowSurvivesARestart(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.fill(facts(1, 3))
	follower := f.follow(ReadOptions{})
	equal(t, follower.take(3), facts(1, 3))
	f.restart(func() {})
	f.fill(facts(4, 30))
	equal(t, follower.take(27), facts(4, 30))
}

func TestFollowEndsWithItsContext(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.fill(facts(1, 1))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var last error
	for _, last = range f.Read(ctx, ReadOptions{Follow: true}) {
		cancel()
	}
	wantError(t, last, context.Canceled)
}

func TestReadStopsAtAReplacedLog(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.fill(facts(1, 2))
	follower := f.follow(ReadOptions{})
	follower.take(2)
	check(t, f.broker.js.DeleteStream(t.Context(), logStream))
	open(t, f.server, f.nc, Options{}).fill(facts(1, 5))
	_, err, _ := follower.next()
	wantError(t, err, ErrReplaced)
}

func TestReadStopsAtALogShorterThanTheCheckpoint(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.fill(facts(1, 2))
	_, err := f.read(ReadOptions{After: 3, Follow: true})
	wantTyped(t, err, &ShortLogError{Seq: 3, Head: 2})
}

func TestReadNoticesSequencesThatWereUsedAgain(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.fill(facts(1, 3))
	follower := f.follow(ReadOptions{})
	follower.take(3)
	index := filepath.Join(f.server.StoreDir(), "$G", "streams", logStream, "msgs", "index.db")
	f.restart(func() {
		f.server.FlipBit(factBody(3))
		// Without its index, as after a crash, the server forgets the damaged last record.
		check(t, os.Remove(index))
	})
	f.fill(facts(7, 8))

	_, err, _ := follower.next()
	wantError(t, err, ErrReplaced)
	_, err = f.read(ReadOptions{After: 3, AfterID: "f3"})
	wantError(t, err, ErrReplaced)
	got, err := f.read(ReadOptions{After: 2, AfterID: "f2"})
	check(t, err)
	equal(t, len(got), 2)
}

func TestAnUnknownVersionIsNeitherSkippedNorMended(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.fill(facts(1, 1))
	f.publishRaw(withHeader(new(fact(2)).message(tight), versionHeader, "3"))
	f.fill(facts(3, 3))
	got, err := f.read(ReadOptions{})
	equal(t, got, facts(1, 1))
	wantTyped(t, err, &VersionError{Seq: 2, Version: 3})
	wantTyped(t, f.Mend(t.Context(), 2, nil), &VersionError{Seq: 2, Version: 3})
}

func TestAStrayMessageStopsTheReaderUntilMended(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.publishRaw(&nats.Msg{Subject: "purser.log.fact", Data: []byte("hello")})
	_, err := f.read(ReadOptions{})
	wantTyped(t, err, &EnvelopeError{Seq: 1, Reason: "it has no format version"})
	check(t, f.Mend(t.Context(), 1, nil))
	equal(t, types(f.all()), []string{TypeGap, TypeRepair})
}

func types(events []Event) (names []string) {
	for _, e := range events {
		names = append(names, e.Type)
	}
	return names
}

func TestAFlippedBitStopsTheReaderUntilMended(t *testing.T) {
	t.Parallel()
	for name, damaged := range map[string][]int{"first": {1}, "middle": {3}, "two": {2, 3}, "last": {5}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := newFixture(t)
			f.fill(facts(1, 5))
			var file bytes.Buffer
			_, err := f.Backup(t.Context(), &file)
			check(t, err)
			var texts []string
			for _, n := range damaged {
				texts = append(texts, factBody(n))
			}
			f.damage(texts...)

			gap := &GapError{Seq: uint64(damaged[0]), Through: uint64(slices.Max(damaged))}
			got, err := f.read(ReadOptions{Follow: true})
			wantTyped(t, err, gap)
			equal(t, got, facts(1, damaged[0]-1))

			originals, err := FindInBackup(bytes.NewReader(file.Bytes()), gap.Seq, gap.Through)
			check(t, err)
			for _, original := range originals {
				check(t, f.Mend(t.Context(), original.Seq, &original))
				wantError(t, f.Mend(t.Context(), original.Seq, nil), ErrIntact)
			}
			got = open(t, f.server, f.nc, Options{}).all()
			equal(t, got[:5], facts(1, 5))
			equal(t, types(got[5:]), slices.Repeat([]string{TypeRepair}, len(damaged)))
		})
	}
}

func TestAPlaceholderCanGiveWayToTheOriginal(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	events := facts(1, 3)
	f.fill(events)
	wantError(t, f.Mend(t.Context(), 2, nil), ErrIntact)
	wantError(t, f.Mend(t.Context(), 4, nil), ErrNotFound)
	f.damage(factBody(2))

	_, err := f.Backup(t.Context(), &bytes.Buffer{})
	wantTyped(t, err, &GapError{Seq: 2, Through: 2})
	wantError(t, f.Mend(t.Context(), 2, &events[0]), ErrInvalid)
	check(t, f.Mend(t.Context(), 2, nil))
	equal(t, types(f.all()), []string{"noted", TypeGap, "noted", TypeRepair})
	check(t, f.Mend(t.Context(), 2, &events[1]))
	got, err := f.Get(t.Context(), 2)
	check(t, err)
	equal(t, got, events[1])
}

func BenchmarkRead(b *testing.B) {
	f := newFixture(b)
	events := facts(1, 20_000)
	for i := range events {
		events[i].Data = make([]byte, 4<<10)
	}
	f.fill(events)
	for b.Loop() {
		for _, err := range f.Read(b.Context(), ReadOptions{}) {
			check(b, err)
		}
	}
	b.ReportMetric(float64(b.N*len(events))/b.Elapsed().Seconds(), "events/s")
}
