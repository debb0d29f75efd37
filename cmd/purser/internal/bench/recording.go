//go:build bench

package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/events"
)

const eventsPerTenant = 100

// cast are the tenants of a recording. One signs up each day.
var cast = []means{
	byWallet, byCard, byWallet, byWallet, byCard, byWallet, notAtAll, byWallet, byCard, byWallet,
	byWallet, byCard, byWallet, byWallet, byCard, byWallet, notAtAll, byWallet, byCard, byWallet,
}

// recording is what a real worker wrote for a few tenants over some months, and where that left them.
type recording struct {
	// shared are the events about plans and prices, which come first.
	shared, events []events.Event
	announcements  map[string]billing.Announcement
	tenants        []*billing.Tenant
	days           int
	// paid is the sum of the paid invoices by Stripe's books.
	paid int64
}

func (l *lab) record(ctx context.Context) (*recording, variables, error) {
	w, err := l.newWorld(ctx)
	if err != nil {
		return nil, nil, err
	}
	if err := w.employ(ctx, 1, hurried()); err != nil {
		return nil, nil, err
	}
	r := new(recording)
	if r.days, err = w.live(ctx); err != nil {
		return nil, nil, err
	}
	if err := r.read(ctx, w); err != nil {
		return nil, nil, err
	}
	return r, w.env, w.stop()
}

// live lets days pass until the log is long enough. Once all have signed up, every third
// day one of them adds a relay or upgrades.
func (w *world) live(ctx context.Context) (days int, err error) {
	var tenants []tenant
	start, err := w.log.Head(ctx)
	for head := start; err == nil && head-start < uint64(len(cast)*eventsPerTenant); days++ {
		switch turn := days / 3; {
		case days < len(cast):
			var t tenant
			t, err = w.signUp(ctx, cast[days])
			tenants = append(tenants, t)
		case days%6 == 0:
			err = w.act(ctx, tenants[turn%len(cast)], "create_relay", fmt.Sprint("relay-", turn), "basic")
		case days%6 == 3:
			err = w.act(ctx, tenants[turn%len(cast)], "update_relay", "first", "growth")
		}
		if err == nil {
			err = w.Advance(ctx, day)
		}
		if err == nil {
			head, err = w.log.Head(ctx)
		}
	}
	return days, err
}

func (r *recording) read(ctx context.Context, w *world) error {
	log, err := readAll(ctx, w.log)
	if err != nil {
		return err
	}
	for _, e := range log {
		if e.Source == events.Stripe {
			if e.Data, err = lifelike(e); err != nil {
				return err
			}
		}
		switch {
		case e.Tenant != "" || e.Customer != "" || len(r.events) > 0 && e.Source == events.Stripe:
			r.events = append(r.events, e)
		case len(r.events) == 0:
			r.shared = append(r.shared, e)
		default:
			return fmt.Errorf("event %d, %s, is about no tenant and cannot be copied", e.Seq, e.Type)
		}
	}
	for _, invoice := range w.invoices("paid") {
		r.paid += invoice.AmountDue
	}
	if r.tenants, err = w.store.Tenants(ctx, "", len(cast)); err != nil {
		return err
	}
	return r.readAnnouncements(ctx, w)
}

func (r *recording) readAnnouncements(ctx context.Context, w *world) error {
	nc, err := w.front.app.NATS(ctx)
	if err != nil {
		return err
	}
	js, err := jetstream.New(nc)
	if err != nil {
		return err
	}
	outbox, err := js.Stream(ctx, "PURSER_OUT")
	if err != nil {
		return err
	}
	r.announcements = map[string]billing.Announcement{}
	for seq := range outbox.CachedInfo().State.LastSeq {
		message, err := outbox.GetMsg(ctx, seq+1)
		if err != nil {
			return err
		}
		var a billing.Announcement
		if err := json.Unmarshal(message.Data, &a); err != nil {
			return err
		}
		r.announcements[a.ID] = a
	}
	return nil
}

// tenantMonths sums the time since each tenant signed up.
func (r *recording) tenantMonths() float64 {
	const daysAMonth = 365.25 / 12
	return float64(len(cast)*r.days-len(cast)*(len(cast)-1)/2) / daysAMonth
}

// describe prints the mix: the sources, and the commonest types of each.
func (r *recording) describe() {
	fmt.Printf("   the mix, from %d tenants over %d days:\n", len(cast), r.days)
	for _, source := range []events.Source{events.Fact, events.Stripe, events.Activity, events.Command} {
		count, size, types := 0, 0, map[string]int{}
		for _, e := range r.events {
			if e.Source == source {
				count, size = count+1, size+len(e.Data)
				types[e.Type]++
			}
		}
		names := slices.SortedFunc(maps.Keys(types), func(a, b string) int { return cmp.Or(types[b]-types[a], cmp.Compare(a, b)) })
		fmt.Printf("     %4.1f%% %-8s of %4d bytes, %2d types: %s\n", 100*float64(count)/float64(len(r.events)), source,
			size/max(1, count), len(names), strings.Join(names[:min(4, len(names))], ", "))
	}
}
