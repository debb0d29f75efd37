package meters

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/journal"
	"github.com/purser-billing/purser/billing/internal/usage"
	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/events"
)

const ada = "79be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func connect(t *testing.T) *nats.Conn {
	broker := must(server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, NoLog: true, JetStream: true, StoreDir: t.TempDir(), SyncAlways: true, MaxPayload: 4 << 20,
	}))
	broker.Start()
	t.Cleanup(func() { broker.Shutdown(); broker.WaitForShutdown() })
	if !broker.ReadyForConnections(time.Minute) {
		t.Fatal("NATS did not start")
	}
	nc := must(nats.Connect(broker.ClientURL()))
	t.Cleanup(nc.Close)
	return nc
}

// logged lists the events in the log that hold readings.
func logged(t *testing.T, log *events.Log) (reads []billing.UsageRead) {
	for seq := range must(log.Head(t.Context())) {
		event := must(log.Get(t.Context(), seq+1))
		if read, ok := journal.Decode(event).Body.(billing.UsageRead); ok {
			reads = append(reads, read)
		}
		if len(event.Data) > eventBytes {
			t.Errorf("event %d has %d bytes", event.Seq, len(event.Data))
		}
	}
	return reads
}

// noTenants is a store in which nothing has a meter yet.
type noTenants struct{}

func (noTenants) Load(context.Context, billing.TenantID, uint64) (projection.Snapshot, error) {
	return projection.Snapshot{State: billing.State{Catalog: new(billing.Catalog)}}, nil
}

func TestReadingsGoToTheLogEarlyOnceTooManyWait(t *testing.T) {
	ctx, nc, now := t.Context(), connect(t), time.Now().Unix()
	log, inbox := must(events.OpenLog(ctx, nc, events.Options{})), must(events.OpenUsageInbox(ctx, nc, events.Options{}))
	r := NewReader(inbox, time.Now)
	r.room = 3
	var sent usage.Series
	report := func() {
		reading := usage.Reading{At: now + int64(len(sent)), Value: 7}
		sent = append(sent, reading)
		message := fmt.Appendf(nil, `{"readings": [{"tenant": %q, "relay": "r1", "meter": "disk", "value": 7, "at": %d}]}`, ada, reading.At)
		if err := inbox.Put(ctx, message); err != nil {
			t.Fatal(err)
		}
		if err := r.Review(ctx, log, noTenants{}); err != nil {
			t.Fatal(err)
		}
	}

	for range 3 {
		report()
	}
	if reads := logged(t, log); len(reads) != 0 {
		t.Fatalf("while there is room, the log got %+v", reads)
	}
	report()
	report()
	if reads := logged(t, log); len(reads) != 1 || !cmp.Equal(reads[0].Readings["r1"]["disk"], sent[:4]) {
		t.Errorf("the log got %+v", reads)
	}
	if waiting := must(r.Waiting(ctx, &billing.Tenant{ID: ada})); !cmp.Equal(waiting.Readings["r1"]["disk"], sent[4:]) {
		t.Errorf("this still waits: %+v", waiting)
	}
}

func TestReadingsTooManyForOneEventAreSplitAndOnlyTheLastHasTheMark(t *testing.T) {
	log := must(events.OpenLog(t.Context(), connect(t), events.Options{}))
	read := billing.UsageRead{UsageMark: billing.UsageMark{Inbox: "inbox", Seq: 9}, Readings: usage.Readings{}}
	var long usage.Series
	for i := range int64(40_000) {
		long = append(long, usage.Reading{At: i * i, Value: i % 2 * 1e18}) // these pack badly
	}
	read.Readings.Set("r1", "calls", long)
	for i := range 3000 {
		read.Readings.Set(fmt.Sprint(strings.Repeat("r", 120), i), "disk", long[:2])
	}

	if err := new(Reader{now: time.Now}).append(t.Context(), log, ada, read); err != nil {
		t.Fatal(err)
	}
	reads, all := logged(t, log), usage.Readings{}
	for i, part := range reads {
		if marked := part.UsageMark == read.UsageMark; marked != (i == len(reads)-1) {
			t.Errorf("part %d of %d has the mark %+v", i+1, len(reads), part.UsageMark)
		}
		for relay, meters := range part.Readings {
			for meter, series := range meters {
				all.Set(relay, meter, append(all[relay][meter], series...))
			}
		}
	}
	if !cmp.Equal(all, read.Readings) {
		t.Errorf("the %d parts do not add up to the readings", len(reads))
	}
}
