package billing

import (
	"fmt"
	"testing"
	"time"
)

// relayLog folds events of one format for one tenant, an hour after the epoch.
type relayLog struct {
	State
	format int
	seq    uint64
}

const arrival = epoch + 3600

func newRelayLog(format int, bodies ...Body) *relayLog {
	l := &relayLog{State: State{Catalog: &Catalog{}, Tenant: &Tenant{ID: "0123456789abcdef"}}, format: format}
	l.add(Configure{Plans: DefaultPlans("price_basic", "price_growth")})
	l.add(bodies...)
	return l
}

func (l *relayLog) add(bodies ...Body) {
	for _, body := range bodies {
		l.seq++
		Evolve(l.State, Event{Seq: l.seq, Time: arrival, Format: l.format, Tenant: l.Tenant.ID, Body: body})
	}
}

// served names the plan and status of r1.
func (l *relayLog) served() string {
	relay, plan := l.Tenant.Relays[0], PlanID("none")
	if listing := l.relayPlan(relay); listing != nil {
		plan = listing.Plan.ID
	}
	return fmt.Sprint(plan, " ", relay.Status.Value)
}

func r1(kind string, after time.Duration, plan PlanID, status RelayStatus) Activity {
	return Activity{
		Type: kind + "_relay", CreatedAt: epoch.Add(after), Nanos: int64(after % time.Second), Relay: "r1", Plan: plan, Status: status,
	}
}

func TestWhatARelayIsServed(t *testing.T) {
	created := r1("create", 0, "basic", RelayActive)
	moved := func(after time.Duration, plan PlanID) Activity { return r1("update", after, plan, "") }
	purged := r1("delete", time.Minute, "", RelayDeleted)
	purged.Purged = true
	for name, c := range map[string]struct {
		activity []Body
		want     string
		// format1 is what the first release made of it, if it could store it.
		format1 string
	}{
		"another spelling":      {[]Body{r1("create", 0, " GROWTH", RelayActive)}, "growth active", "none active"},
		"a new, unknown plan":   {[]Body{r1("create", 0, "gold", RelayActive)}, "none active", "none active"},
		"moved to unknown ones": {[]Body{created, moved(time.Second, "gold"), moved(time.Minute, "tin")}, "basic active", "none active"},
		"the move comes first":  {[]Body{moved(time.Minute, "gold"), moved(time.Second, "growth"), created}, "growth active", "none active"},
		"an ID used again": {
			[]Body{created, r1("delete", time.Second, "", RelayDeleted), r1("create", time.Minute, "gold", RelayActive)}, "none active", "none active",
		},
		"older by a fraction": {[]Body{created, moved(900*time.Millisecond, "growth"), moved(100*time.Millisecond, "free")}, "growth active", ""},
		"a fast clock": {
			[]Body{r1("create", 3*time.Hour, "basic", RelayActive), r1("delete", time.Hour, "", RelayDeleted)}, "basic deleted", "basic active",
		},
		"a fast clock, then old news": {[]Body{r1("create", 3*time.Hour, "basic", RelayActive), moved(time.Minute, "free")}, "basic active", "basic active"},
		"a fast clock within the second": {
			[]Body{created, moved(time.Hour+time.Millisecond, "free"), moved(2*time.Hour, "growth")}, "growth active", "",
		},
		"news of a purged relay": {[]Body{created, purged, r1("update", 2*time.Minute, "", RelayActive)}, "basic deleted", ""},
		"a late purge":           {[]Body{r1("update", 2*time.Minute, "", RelayActive), purged, created}, "basic deleted", ""},
		"created after a purge":  {[]Body{created, purged, r1("create", 2*time.Minute, "free", RelayActive)}, "free active", ""},
	} {
		same(t, name, newRelayLog(Format, c.activity...).served(), c.want)
		if c.format1 != "" {
			same(t, name+" in format 1", newRelayLog(1, c.activity...).served(), c.format1)
		}
	}
}

func TestAFutureTimeThatFormat1BelievedBlocksNothing(t *testing.T) {
	l := newRelayLog(1, r1("create", 100*day, "basic", RelayActive))
	l.format = Format
	l.add(r1("delete", time.Hour, "", RelayDeleted))
	same(t, "the relay", l.served(), "basic deleted")
}

func TestAMovedRelayWaitsForItsPlan(t *testing.T) {
	l := newRelayLog(Format, r1("create", 0, "basic", RelayActive), r1("update", time.Second, "Gold Plus", ""))
	d := &decider{Tenant: l.Tenant, catalog: l.Catalog, now: arrival}
	same(t, "the decision", d.findPlans(), nil)
	same(t, "concerns", len(d.concerns), 1)
	same(t, "the plan shown", l.Relays()[0].Plan, "basic")
	l.add(DeletePlan{Plan: "basic"})
	same(t, "the relay, whose former plan cannot be deleted", l.served(), "basic active")

	l.add(SavePlan{Create: true, Plan: Plan{ID: "gold_plus", Name: "Gold+"}.WithDefaults()})
	record, _ := d.findPlans().Action.(Record)
	l.add(record.Fact)
	same(t, "the relay", l.served(), "gold_plus active")
	same(t, "plans in use", l.Catalog.Uses, map[PlanID]int{"gold_plus": 1})
	same(t, "the next decision", d.findPlans(), nil)
}

func TestEachUnknownTypeOfActivityIsRaisedOnce(t *testing.T) {
	state, raised := State{Catalog: &Catalog{}}, map[string]int{}
	for i := range 2 * (maxUnknownTypes + 5) {
		for _, item := range Evolve(state, Event{Format: Format, Body: ActivityUnknown{Type: fmt.Sprint("paint", i/2)}}).Raised {
			raised[item.Subject]++
		}
	}
	same(t, "raised for one type", raised["paint0"], 1)
	same(t, "items and types kept", []int{len(raised), len(state.Catalog.UnknownActivity)}, []int{maxUnknownTypes + 1, maxUnknownTypes})
}
