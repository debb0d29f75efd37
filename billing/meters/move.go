package meters

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/journal"
	"github.com/purser-billing/purser/billing/internal/usage"
	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/events/ingress"
)

const (
	// maxWaiting bounds the copy in memory, at 24 bytes a reading. With more, all go to the log early.
	maxWaiting = 1_000_000
	// maxRefusals bounds how many bad messages are named in one review.
	maxRefusals = 1000
	// eventBytes is roughly the most that one event holds of readings.
	eventBytes = 256 << 10
)

// Store is what moving readings needs from storage.
type Store interface {
	Load(ctx context.Context, id billing.TenantID, seq uint64) (projection.Snapshot, error)
}

// Review looks at what has come since the last review. It tells the operator of bad readings,
// and moves to the log those of tenants that are due a notice.
func (r *Reader) Review(ctx context.Context, log *events.Log, store Store) error {
	var fresh news
	var crowded bool
	if err := r.upToDate(ctx, func() { fresh, crowded, r.news = r.news, r.count > r.room, noNews() }); err != nil {
		return err
	}
	if err := r.review(ctx, log, store, fresh); err != nil {
		_ = r.locked(context.WithoutCancel(ctx), func() error {
			maps.Copy(r.news.tenants, fresh.tenants)
			maps.Copy(r.news.meters, fresh.meters)
			r.news.refusals = append(fresh.refusals, r.news.refusals...)
			return nil
		})
		return err
	}
	if crowded {
		return r.MoveAll(ctx, log, store)
	}
	return nil
}

func (r *Reader) review(ctx context.Context, log *events.Log, store Store, fresh news) error {
	if len(fresh.tenants)+len(fresh.refusals) == 0 {
		return nil
	}
	head, err := log.Head(ctx)
	if err != nil {
		return err
	}
	shared, err := store.Load(ctx, "", head)
	if err != nil {
		return err
	}
	if _, err := log.AppendAll(ctx, slices.Concat(fresh.refusals, r.unknownMeters(fresh, shared.Catalog))); err != nil {
		return err
	}
	for id := range fresh.tenants {
		state, read, err := r.load(ctx, store, id, head)
		if err == nil && len(read.Readings) > 0 && state.WithUsage(read, billing.At(r.now())).NearsAllowance() {
			err = r.append(ctx, log, id, read)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// unknownMeters names each once and for all, as the event's ID is the meter's name.
func (r *Reader) unknownMeters(fresh news, catalog *billing.Catalog) (refusals []events.Event) {
	const most = 10
	for _, name := range slices.Sorted(maps.Keys(fresh.meters)) {
		if !catalog.HasMeter(name) && len(refusals) < most {
			data, _ := json.Marshal(billing.ActivityRefused{Reason: fmt.Sprintf("no plan has the meter %q, so its readings cost nothing", name)})
			refusals = append(refusals, events.Event{Source: events.Activity, ID: "unknown-meter-" + name, Type: ingress.TypeRefused, Time: r.now(), Data: data})
		}
	}
	return refusals
}

// MoveAll puts every waiting reading in the log, and then empties the inbox. It may be
// cut off or run twice at once: a reading that is logged again changes nothing.
func (r *Reader) MoveAll(ctx context.Context, log *events.Log, store Store) error {
	var read events.Extent
	var tenants []billing.TenantID
	var refusals []events.Event
	err := r.upToDate(ctx, func() {
		read, tenants, refusals = r.read, slices.Collect(maps.Keys(r.tenants)), slices.Clone(r.news.refusals)
	})
	if err != nil || read.Last == 0 || read.First > read.Last {
		return err
	}
	if _, err := log.AppendAll(ctx, refusals); err != nil {
		return err
	}
	for _, id := range tenants {
		_, waiting, err := r.load(ctx, store, id, 0)
		if err == nil && len(waiting.Readings) > 0 {
			err = r.append(ctx, log, id, waiting)
		}
		if err != nil {
			return err
		}
	}
	// What is shown would fall for a moment, if readings left the inbox before the state had them.
	head, err := log.Head(ctx)
	if err == nil {
		_, err = store.Load(ctx, "", head)
	}
	if err != nil {
		return err
	}
	return r.inbox.Remove(ctx, read)
}

// load gives a tenant's state, which is empty if it is unknown, and what waits for it.
func (r *Reader) load(ctx context.Context, store Store, id billing.TenantID, seq uint64) (s billing.State, read billing.UsageRead, err error) {
	snapshot, err := store.Load(ctx, id, seq)
	if s = snapshot.State; err != nil {
		return s, read, err
	}
	if s.Tenant == nil {
		s.Tenant = &billing.Tenant{ID: id}
	}
	err = r.locked(ctx, func() error { read = r.after(s.Tenant); return nil })
	return s, read, err
}

func (r *Reader) append(ctx context.Context, log journal.Appender, id billing.TenantID, read billing.UsageRead) error {
	last, err := Spill(ctx, log, id, read, billing.At(r.now()))
	if err == nil {
		_, err = journal.Append(ctx, log, billing.Event{Time: billing.At(r.now()), Tenant: id, Body: last})
	}
	return err
}

// Spill logs readings until the rest fits one event, and returns that. Only the rest has
// the mark, so nothing is skipped if the caller dies in between.
func Spill(ctx context.Context, log journal.Appender, id billing.TenantID, read billing.UsageRead, now billing.Time) (billing.UsageRead, error) {
	const readingBytes, nameBytes = 24, 16 // at the most
	part, size := usage.Readings{}, 0
	for relay, meters := range read.Readings {
		for meter, series := range meters {
			for piece := range slices.Chunk(series, eventBytes/readingBytes) {
				more := len(relay) + len(meter) + nameBytes + readingBytes*len(piece)
				if size > 0 && size+more > eventBytes {
					if _, err := journal.Append(ctx, log, billing.Event{Time: now, Tenant: id, Body: billing.UsageRead{Readings: part}}); err != nil {
						return read, err
					}
					part, size = usage.Readings{}, 0
				}
				part.Set(relay, meter, piece)
				size += more
			}
		}
	}
	read.Readings = part
	return read, nil
}
