package worker

import (
	"context"
	"maps"
	"math/rand/v2"
	"time"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/journal"
	"github.com/purser-billing/purser/billing/internal/usage"
	"github.com/purser-billing/purser/billing/projection"
)

// withUsage goes with every third seed.
const withUsage feature = "usage"

const diskMeter, callMeter = "disk", "calls"

func (w *world) addMeters() {
	if w.seed%3 != 0 {
		return
	}
	w.features = append(w.features, withUsage)
	for plan, included := range map[billing.PlanID]int64{"basic": 1, "growth": 4} {
		w.offer.plans[plan].Meters = map[string]billing.Meter{
			diskMeter: {Kind: billing.PeakMeter, Unit: 100, UnitName: "GB", Included: included, Amount: 200 / included * w.offer.cent},
			callMeter: {Kind: billing.CounterMeter, Unit: 60, UnitName: "hour", Included: 3 * included, Amount: 12 / included * w.offer.cent},
		}
	}
}

// reading is one that was acknowledged.
type reading struct {
	relay      billing.RelayID
	meter      string
	value      int64
	taken, got instant
}

// metering is what the relay service reported for a tenant, and what its relays were on.
type metering struct {
	inbox []reading
	// placed has the plans of the relays that were on, and withheld says when they were not served.
	placed   timeline[map[billing.RelayID]billing.PlanID]
	withheld timeline[bool]
}

// startMeters reports on every relay, on or not, for as long as the storm lasts. Readings
// come late, twice and out of order, and counters restart.
func (t *simulatedTenant) startMeters() {
	if !t.has(withUsage) {
		return
	}
	random, totals := rand.New(rand.NewPCG(t.seed, uint64(t.id[1]))), map[billing.RelayID]int64{}
	report := func(relay billing.RelayID, meter string, value int64) {
		r := reading{relay: relay, meter: meter, value: value, taken: t.instant()}
		for range 1 + random.IntN(5)/4 {
			t.after([]time.Duration{0, 0, 0, time.Hour, 5 * day, 12 * day}[random.IntN(6)], func() {
				r.got = t.instant()
				t.inbox = append(t.inbox, r)
			})
		}
	}
	var read func()
	read = func() {
		for _, relay := range []billing.RelayID{"r1", "r2", "r3"} {
			if random.IntN(8) == 0 {
				totals[relay] = 0
			}
			totals[relay] += random.Int64N(250)
			report(relay, callMeter, totals[relay])
			report(relay, diskMeter, random.Int64N(800))
		}
		if random.IntN(3) == 0 {
			t.append(must(journal.Encode(billing.Event{ID: t.nextID(), Tenant: t.id, Body: must(t.Waiting(context.Background(), t.load(t.id).Tenant))})))
		}
		t.later(time.Duration(1+random.IntN(200))*time.Hour+7*time.Second, read)
	}
	t.later(17*time.Second, read)
}

// Waiting stands in for the inbox of readings.
func (w *world) Waiting(_ context.Context, tenant *billing.Tenant) (billing.UsageRead, error) {
	inbox := w.tenant(tenant.ID).inbox
	read := billing.UsageRead{UsageMark: billing.UsageMark{Inbox: "inbox", Seq: uint64(len(inbox))}, Readings: usage.Readings{}}
	for _, r := range inbox[tenant.UsageMark.Seq:] {
		series := read.Readings[string(r.relay)][r.meter]
		read.Readings.Set(string(r.relay), r.meter, series.With(usage.Reading{At: int64(r.taken), Value: r.value}))
	}
	return read, nil
}

// replayPlaces goes through the log event by event, because a change that ends a relay may be
// undone before any state is observed.
func (t *simulatedTenant) replayPlaces() {
	f := newBatcher(newMemoryState(func(billing.TenantID) {}), zap.NewNop(), projection.Checkpoint{}, new(billing.Catalog), "log")
	t.placed = nil
	for _, e := range decodeRecords(t.log.events) {
		must(0, f.fold(context.Background(), []record{e}))
		if tenant := f.tenants[t.id]; tenant != nil && tenant.Seq == e.Seq {
			t.recordPlaces(billing.State{Catalog: f.catalog, Tenant: tenant}, e.decoded.Time)
		}
	}
}

// recordPlaces notes which plan each relay is on from an instant. A suspended relay keeps its plan,
// until the subscription is canceled.
func (t *simulatedTenant) recordPlaces(state billing.State, since instant) {
	placed := map[billing.RelayID]billing.PlanID{}
	for _, relay := range state.Relays() {
		if relay.Status != billing.RelayInactive && relay.Plan != billing.FreePlan && state.Tenant.Suspension.Canceled == 0 {
			placed[relay.ID] = relay.Plan
		}
	}
	if len(t.placed) == 0 && len(placed) > 0 || !maps.Equal(placed, t.placed.last()) {
		t.placed = t.placed.with(since, placed)
	}
}

func (t *simulatedTenant) recordWithheld(state billing.State) {
	standing := state.Tenant.Standing()
	if withheld := standing == billing.StandingSuspended || standing == billing.StandingPaused || state.Tenant.Comped; withheld != t.withheld.last() {
		t.withheld = t.withheld.with(t.instant(), withheld)
	}
}
