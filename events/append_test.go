package events

import (
	"bytes"
	"context"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/purser-billing/purser/events/internal/natstest"
)

func TestAnyBytesRoundTripAndDeduplicate(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	texts := []string{
		"plain", "\x00", "\xff\xfe", "a\r\nNats-Rollup: all\r\n", "*.>", " edge ", "edge", "%41", "A", "a|b", "é🙂",
		"Nats-Msg-IdNats-Msg-Id", strings.Repeat("\n", maxFieldBytes),
	}
	var want []Event
	for i, text := range texts {
		e := Event{
			Seq: uint64(i + 1), Source: Command, ID: text, Type: text, Time: noon, Tenant: text, Customer: text,
			Object: text, Request: text, Live: i%2 == 0, Cause: uint64(i), Data: []byte(text), Format: 1 + i%2,
		}
		want = append(want, e)
		e.Time = noon.Add(999 * time.Millisecond).In(time.FixedZone("", 3600))
		for again := range 8 { // headers are sent in random order
			seq, duplicate, err := f.Append(t.Context(), e)
			check(t, err)
			equal(t, Receipt{seq, duplicate}, Receipt{e.Seq, again > 0})
		}
		got, err := f.Get(t.Context(), e.Seq)
		check(t, err)
		equal(t, got, want[i])
	}
	equal(t, f.all(), want)
}

func TestStoredFormat(t *testing.T) {
	e := Event{
		Source: Stripe, ID: "evt 1", Type: "invoice.paid", Time: noon, Customer: "cus_1", Object: "in_1",
		Request: "a|b", Live: true, Cause: 7,
	}
	m := e.message(tight)
	equal(t, m.Subject, "purser.log.stripe")
	equal(t, map[string][]string(m.Header), map[string][]string{
		"Nats-Msg-Id":    {"stripe:evt%201"},
		"Purser-Version": {"2"},
		"Purser-Event":   {"1797768000|1|7|%|invoice.paid||cus_1|in_1|a%7Cb"},
	})
}

func FuzzEnvelope(f *testing.F) {
	f.Add("1797768000|1|7|evt%201|invoice.paid||cus_1|in_1|a%7Cb")
	f.Add("-1|0|0|%00|%ff|||%0D%0A|Nats-")
	f.Add("1|0|0|%|t||||")
	f.Add("1|0|0|a%7C/1/2|t|%|||")
	f.Fuzz(func(t *testing.T, line string) {
		e := Event{Seq: 1, Source: Fact, Format: 2}
		if e.parseEnvelope(line, "fact:a%20/1") != nil {
			return
		}
		if out := e.envelope(); strings.ContainsFunc(out, func(r rune) bool { return r <= ' ' || r > '~' }) {
			t.Fatalf("%q is not safe in a header", out)
		}
		again, err := decode(1, e.message(tight), "")
		check(t, err)
		equal(t, again, e)
	})
}

func TestAppendRefusesWhatCannotBeStored(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	for cause, spoil := range map[string]func(*Event){
		"unknown source": func(e *Event) { e.Source = "fact.>" },
		"unknown format": func(e *Event) { e.Format = 3 },
		"only Mend":      func(e *Event) { e.Source = Repair },
		"ID is empty":    func(e *Event) { e.ID = "" },
		"type is empty":  func(e *Event) { e.Type = "" },
		"time is not":    func(e *Event) { e.Time = time.Time{} },
		"customer is":    func(e *Event) { e.Customer = strings.Repeat("c", maxFieldBytes+1) },
		"max_payload":    func(e *Event) { e.Data = make([]byte, 4<<20) },
	} {
		e := fact(1)
		spoil(&e)
		if _, _, err := f.Append(t.Context(), e); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("Append: got %v, want %q", err, cause)
		}
		if _, err := f.AppendAll(t.Context(), []Event{fact(2), e}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("AppendAll: got %v, want %q", err, cause)
		}
	}
	equal(t, len(f.all()), 0)

	long := strings.Repeat("\x00", maxFieldBytes)
	largest := Event{
		Seq: 1, Source: Activity, ID: long, Type: long, Time: noon, Tenant: long, Customer: long, Object: long, Request: long,
		Data: make([]byte, f.MaxData()),
	}
	f.fill([]Event{largest})
	if got := f.all(); len(got) != 1 || !bytes.Equal(got[0].Data, largest.Data) {
		t.Fatal("an event with MaxData bytes was not read back")
	}
}

func TestSourcesHaveTheirOwnIDs(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	other := fact(1)
	other.Source = Activity
	receipts, err := f.AppendAll(t.Context(), []Event{fact(1), other})
	check(t, err)
	equal(t, receipts, []Receipt{{Seq: 1}, {Seq: 2}})
}

// contend has every log append each of many IDs twice at once, and checks that each ID has one winner.
func contend(t *testing.T, logs ...*fixture) {
	t.Helper()
	const ids, rounds = 40, 4
	var wins [ids * rounds]atomic.Int32
	var seqs sync.Map
	before := len(logs[0].all())
	for round := range rounds {
		var wg sync.WaitGroup
		for i := range 2 * len(logs) * ids {
			wg.Go(func() {
				n := round*ids + i/(2*len(logs))
				seq, duplicate, err := logs[i%len(logs)].Append(t.Context(), fact(n))
				if first, _ := seqs.LoadOrStore(fact(n).ID, seq); err != nil || first != seq {
					t.Errorf("ID %d: got sequences %d and %d, error %v", n, first, seq, err)
				}
				if !duplicate {
					wins[n].Add(1)
				}
			})
		}
		wg.Wait()
	}
	for n := range wins {
		equal(t, wins[n].Load(), 1)
	}
	stored := logs[0].all()[before:]
	equal(t, len(stored), len(wins))
	for _, e := range stored {
		if seq, _ := seqs.Load(e.ID); seq != e.Seq {
			t.Errorf("%s is at %d, and was acknowledged at %d", e.ID, e.Seq, seq)
		}
	}
}

func TestOneWinnerAmongConcurrentAppends(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	contend(t, f, open(t, f.server, f.server.Connect(), Options{}))
}

func (f *fixture) batched(seq uint64) bool {
	r, err := f.broker.load(f.t.Context(), logStream, query{Seq: seq})
	check(f.t, err)
	return r.msg.Header.Get("Nats-Batch-Id") != ""
}

func TestWaitingAppendsShareABatchDespiteDuplicates(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	_, _, err := f.Append(t.Context(), fact(0))
	check(t, err)
	equal(t, f.batched(1), false)

	f.group = newGroup(f.writer)
	f.group.running = true // as if a round were under way
	var writes []*write
	for n := range 30 {
		e := fact(n)
		w, _ := f.group.join(e.message(tight))
		writes = append(writes, w)
	}
	f.group.run()
	for n, w := range writes {
		check(t, w.err)
		equal(t, w.receipt, Receipt{Seq: uint64(n + 1), Duplicate: n == 0})
		equal(t, f.batched(w.receipt.Seq), n > 0)
	}
}

func TestLatecomersJoinAnOpenBatch(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	var writes []*write
	for _, e := range facts(1, minBatch+3) {
		writes = append(writes, &write{msg: e.message(tight)})
	}
	rest, err := f.writer.together(t.Context(), writes[:minBatch], func() []*write { return writes[minBatch:] })
	check(t, err)
	equal(t, len(rest), 0)
	for i, w := range writes {
		equal(t, w.receipt, Receipt{Seq: uint64(i + 1)})
	}
	equal(t, f.all(), facts(1, minBatch+3))
	equal(t, f.commits(), 1)
}

func TestAppendAllKeepsOrder(t *testing.T) {
	t.Parallel()
	for name, limit := range map[string]int{"in batches": 0, "when the server refuses batches": 5} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := natstest.Start(t, func(o *server.Options) { o.JetStreamLimits.MaxBatchSize = limit })
			f := open(t, s, s.Connect(), Options{})
			last := 40
			if limit == 0 {
				last += maxBatch
			}
			f.fill(facts(1, 3))
			receipts, err := f.AppendAll(t.Context(), append(facts(2, last), fact(4)))
			check(t, err)
			want := []Receipt{{2, true}, {3, true}}
			for seq := 4; seq <= last; seq++ {
				want = append(want, Receipt{Seq: uint64(seq)})
			}
			equal(t, receipts, append(want, Receipt{4, true}))
			equal(t, f.all(), facts(1, last))
			equal(t, f.batched(20), limit == 0)
		})
	}
}

func TestAFailedAppendCanBeRepeatedAfterARestart(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.fill(facts(1, 1))
	f.restart(func() {
		ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
		defer cancel()
		_, _, err := f.Append(ctx, fact(2))
		wantError(t, err, errDisconnected)
		wantError(t, err, context.DeadlineExceeded)
	})
	receipts, err := f.AppendAll(t.Context(), facts(1, 2))
	check(t, err)
	equal(t, receipts[0], Receipt{1, true})
	equal(t, f.all(), facts(1, 2))
}

// commits counts the plain writes and the batches in the log.
func (f *fixture) commits() (n int) {
	head, err := f.Head(f.t.Context())
	check(f.t, err)
	feed, err := openFeed(f.t.Context(), f.broker, 1)
	check(f.t, err)
	defer feed.close()
	for seq := uint64(0); seq < head; {
		r, err := feed.next(f.t.Context(), true)
		check(f.t, err)
		if r.seq != 0 && (r.msg.Header.Get("Nats-Batch-Id") == "" || r.msg.Header.Get("Nats-Batch-Commit") != "") {
			n++
		}
		seq = max(seq, r.seq)
	}
	return n
}

func BenchmarkAppend(b *testing.B) {
	for _, bench := range []struct {
		name           string
		writers        int
		plain          bool
		duplicateEvery int64
	}{
		{name: "1 writer", writers: 1},
		{name: "1 writer, no group commit", writers: 1, plain: true},
		{name: "64 writers", writers: 64},
		{name: "64 writers, no group commit", writers: 64, plain: true},
		{name: "64 writers, a tenth duplicates", writers: 64, duplicateEvery: 10},
	} {
		b.Run(bench.name, func(b *testing.B) {
			f := newFixture(b)
			if bench.plain {
				f.group = nil
			}
			body := bytes.Repeat([]byte("0123456789"), 700)
			var next atomic.Int64
			var wg sync.WaitGroup
			b.ResetTimer()
			for range bench.writers {
				wg.Go(func() {
					for n := next.Add(1); n <= int64(b.N); n = next.Add(1) {
						if bench.duplicateEvery > 0 && n%bench.duplicateEvery == 0 {
							n = n/2 | 1
						}
						e := Event{Source: Stripe, ID: fmt.Sprint("evt_", n), Type: "invoice.paid", Time: noon, Data: body}
						if _, _, err := f.Append(b.Context(), e); err != nil {
							b.Error(err)
						}
					}
				})
			}
			wg.Wait()
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "events/s")
			b.StopTimer()
			b.ReportMetric(float64(b.N)/float64(f.commits()), "events/commit")
		})
	}
}
