// Package meters follows the inbox in which readings wait.
//
// A reading is safe once the inbox has it. It goes to the log days later, together with
// many others, or sooner if a bill or a notice depends on it. Until then a [Reader] lets
// whoever shows usage count it all the same.
package meters

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/usage"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/events/ingress"
)

// Reader holds a copy of the inbox, by tenant. It is safe for concurrent use, and a
// process needs only one. A nil Reader knows of no readings.
type Reader struct {
	inbox *events.UsageInbox
	now   func() time.Time
	// turn guards the rest. Unlike a mutex, it can be waited for with a deadline.
	turn chan struct{}

	read    events.Extent
	tenants map[billing.TenantID]map[usage.Key][]waiting
	// count is how many readings are held, and room how many may be before all go to the log.
	count, room int
	// news is what has come since the last [Reader.Review] that succeeded.
	news news
}

// waiting is a reading, with the sequence of its message.
type waiting struct {
	usage.Reading
	seq uint64
}

type news struct {
	tenants  map[billing.TenantID]bool
	meters   map[string]bool
	refusals []events.Event
}

func noNews() news { return news{tenants: map[billing.TenantID]bool{}, meters: map[string]bool{}} }

// NewReader reads nothing until it is asked. now gives billing time.
func NewReader(inbox *events.UsageInbox, now func() time.Time) *Reader {
	return &Reader{
		inbox: inbox, now: now, room: maxWaiting, turn: make(chan struct{}, 1),
		tenants: map[billing.TenantID]map[usage.Key][]waiting{}, news: noNews(),
	}
}

// Waiting gives the readings that were acknowledged before the call, and that the tenant's state lacks.
func (r *Reader) Waiting(ctx context.Context, tenant *billing.Tenant) (read billing.UsageRead, err error) {
	if r == nil {
		return read, nil
	}
	err = r.upToDate(ctx, func() { read = r.after(tenant) })
	return read, err
}

// Counted returns the state with what is waiting counted in.
func (r *Reader) Counted(ctx context.Context, s billing.State) (billing.State, error) {
	if r == nil || s.Tenant.Usage == nil {
		return s, nil
	}
	read, err := r.Waiting(ctx, s.Tenant)
	return s.WithUsage(read, billing.At(r.now())), err
}

func (r *Reader) locked(ctx context.Context, work func() error) error {
	select {
	case r.turn <- struct{}{}:
		defer func() { <-r.turn }()
		return work()
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (r *Reader) upToDate(ctx context.Context, look func()) error {
	return r.locked(ctx, func() error {
		err := r.catchUp(ctx)
		if err == nil {
			look()
		}
		return err
	})
}

func (r *Reader) catchUp(ctx context.Context) error {
	before, now := r.read, r.now()
	read, err := r.inbox.Read(ctx, before, func(at events.Extent, m events.InboxMessage) {
		r.follow(at)
		readings, refusal := ingress.AdmitReadings(m, now)
		if refusal != nil && len(r.news.refusals) < maxRefusals {
			r.news.refusals = append(r.news.refusals, *refusal)
		}
		for _, reading := range readings {
			r.keep(reading, m.Seq)
		}
	})
	r.follow(read)
	return err
}

func (r *Reader) keep(reading ingress.Reading, seq uint64) {
	tenant, key := billing.TenantID(reading.Tenant), usage.Key{Relay: reading.Relay, Meter: reading.Meter}
	if r.tenants[tenant] == nil {
		r.tenants[tenant] = map[usage.Key][]waiting{}
	}
	r.tenants[tenant][key] = append(r.tenants[tenant][key], waiting{usage.Reading{At: reading.At, Value: reading.Value}, seq})
	r.count++
	r.news.tenants[tenant], r.news.meters[reading.Meter] = true, true
}

// follow forgets what has left the inbox.
func (r *Reader) follow(read events.Extent) {
	before := r.read
	if r.read = read; read.ID == before.ID && read.First <= before.First {
		return
	}
	r.count = 0
	for _, series := range r.tenants {
		for key, readings := range series {
			series[key] = slices.DeleteFunc(readings, func(w waiting) bool { return read.ID != before.ID || w.seq < read.First })
			r.count += len(series[key])
		}
		maps.DeleteFunc(series, func(_ usage.Key, readings []waiting) bool { return len(readings) == 0 })
	}
	maps.DeleteFunc(r.tenants, func(_ billing.TenantID, series map[usage.Key][]waiting) bool { return len(series) == 0 })
}

// after gives a tenant's readings beyond its mark.
func (r *Reader) after(tenant *billing.Tenant) billing.UsageRead {
	var from uint64
	if tenant.UsageMark.Inbox == r.read.ID {
		from = tenant.UsageMark.Seq
	}
	read := billing.UsageRead{UsageMark: billing.UsageMark{Inbox: r.read.ID, Seq: r.read.Last}, Readings: usage.Readings{}}
	for key, all := range r.tenants[tenant.ID] {
		var readings []usage.Reading
		for _, w := range all {
			if w.seq > from {
				readings = append(readings, w.Reading)
			}
		}
		if len(readings) > 0 {
			read.Readings.Set(key.Relay, key.Meter, usage.Series{}.With(readings...))
		}
	}
	return read
}
