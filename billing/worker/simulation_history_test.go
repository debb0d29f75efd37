package worker

import (
	"maps"
	"slices"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/stripe/stripetest"
)

// service is the quantity of each product that a tenant may use.
type service map[product]int64

// pause is a set, as the rules leave open whether a pause outlives a cancellation.
type pause int

const (
	noPause pause = 1 << iota
	operatorsPause
	ownPause
)

type coupon struct {
	id      string
	percent float64
	amount  int64
	once    bool
	// only is the one price that it is for, if it is not for all.
	only string
	// months is how long a repeating coupon runs from when it was first redeemed.
	months   int
	redeemed instant
}

func (c *coupon) runsAt(t instant) bool {
	return c != nil && (c.months == 0 || c.redeemed == 0 || t < monthsAfter(c.redeemed, c.months))
}

func (c *coupon) isFor(price string) bool { return c == nil || c.only == "" || c.only == price }

type tax struct {
	percent   float64
	inclusive bool
}

type trial struct {
	span
	// cut is when a cancellation may have ended it early.
	cut instant
}

// history is all that the oracle knows beside Stripe's books: the service that a tenant
// was given, and the terms that people agreed to.
type history struct {
	metering
	// entitled is what the entitlements gave. Served ends sooner, when Stripe has canceled
	// a subscription and Purser has not heard yet.
	entitled, served timeline[service]
	// kept adds what stays on the subscription through the tenant's own pause.
	kept        timeline[service]
	billingDays timeline[instant]
	pauses      timeline[pause]
	coupons     timeline[*coupon]
	taxes       timeline[tax]
	comps       timeline[bool]
	trial       trial
	// lostProrations are by the customer that was deleted while they waited.
	lostProrations map[string][]stripetest.Line
	// lags are the times in which a fault kept Purser and Stripe out of step. A change made
	// in one may count from any moment of it. Outside them nothing is left open.
	lags []span
}

func newHistory() history {
	return history{
		entitled: timeline[service]{{}}, served: timeline[service]{{}}, kept: timeline[service]{{}},
		pauses: timeline[pause]{{value: noPause}}, coupons: timeline[*coupon]{{}}, taxes: timeline[tax]{{}}, comps: timeline[bool]{{}},
		lostProrations: map[string][]stripetest.Line{},
	}
}

func (h *history) inStep() bool { return len(h.lags) == 0 || h.lags[len(h.lags)-1].until != never }

// around is the lag that an instant lies in, or else the instant itself.
func (h *history) around(t instant) span {
	s := span{t, t}
	for _, lag := range h.lags {
		if lag.from <= t && t <= lag.until {
			s = span{min(s.from, lag.from), max(s.until, lag.until)}
		}
	}
	return s
}

func (h *history) widened(s span) span { return span{h.around(s.from).from, h.around(s.until).until} }

func (h *history) narrowed(s span) span { return span{h.around(s.from).until, h.around(s.until).from} }

// free lists the times in which a plan must cost nothing, and those in which it may.
func (h *history) free(plan *billing.Plan) (must, may []span) {
	for i, entry := range h.pauses {
		if entry.value == operatorsPause {
			must = append(must, h.narrowed(h.pauses.spanOf(i)))
		}
		if entry.value&operatorsPause != 0 {
			may = append(may, h.widened(h.pauses.spanOf(i)))
		}
	}
	if plan.TrialDays > 0 {
		must = append(must, h.narrowed(span{h.trial.from, min(h.trial.until, h.trial.cut)}))
		may = append(may, h.widened(h.trial.span))
	}
	return must, may
}

// pausesAround is every kind of pause that may have held at an instant.
func (h *history) pausesAround(t instant) (possible pause) {
	for _, p := range h.pauses.during(h.around(t)) {
		possible |= p
	}
	return possible
}

// runs lists the unbroken times for which a tenant had a product.
func runsOf(p product, had timeline[service]) (runs []span) {
	for i, entry := range had {
		s := had.spanOf(i)
		switch n := len(runs); {
		case entry.value[p] == 0:
		case n > 0 && runs[n-1].until == s.from:
			runs[n-1].until = s.until
		default:
			runs = append(runs, s)
		}
	}
	return runs
}

func (t *simulatedTenant) serviceIn(state billing.State) service {
	given, yearly := service{}, state.Tenant.Interval == billing.Yearly
	e := state.Entitlements()
	for _, relay := range e.Relays {
		if relay.Plan != billing.FreePlan {
			given[t.offer.productOf(relay.Plan, false, yearly)]++
		}
	}
	if e.Plan != billing.FreePlan {
		given[t.offer.productOf(e.Plan, false, yearly)] = 1
		if extra := e.Seats - t.offer.plans[e.Plan].IncludedSeats; extra > 0 {
			given[t.offer.productOf(e.Plan, true, yearly)] = extra
		}
	}
	return given
}

// recordService notes what the entitlements give from now on. A comped tenant's does not count.
func (t *simulatedTenant) recordService(state billing.State) {
	t.recordWithheld(state)
	given := t.serviceIn(state)
	kept := given
	if t.comps.last() {
		given, kept = nil, nil
	} else if state.Tenant.Standing() == billing.StandingPaused {
		kept = t.wanted(state)
	}
	if !maps.Equal(given, t.entitled.last()) {
		t.entitled = t.entitled.with(t.instant(), given)
	}
	if !maps.Equal(kept, t.kept.last()) {
		t.kept = t.kept.with(t.instant(), kept)
	}
	if len(given) > 0 && len(t.billingDays) == 0 {
		t.billingDays = t.billingDays.with(t.instant(), t.instant())
	}
	if sub := state.Tenant.Subscription; sub != nil && t.endedAtStripe[string(sub.ID)] {
		given = nil
	}
	if !maps.Equal(given, t.served.last()) {
		t.served = t.served.with(t.instant(), given)
	}
}

// recordLag is called whenever the workers have come to rest.
func (t *simulatedTenant) recordLag(state *billing.Tenant) {
	lagging := t.unheard > 0 || state.Pending != nil || state.Checkout != nil ||
		state.Backoffs[billing.ServiceStripe].Until > t.instant() ||
		slices.ContainsFunc(t.paused, func(w *simulatedWorker) bool { return w.step.tenant.ID == t.id })
	switch {
	case lagging && t.inStep():
		t.lags = append(t.lags, span{t.instant(), never})
	case !lagging && !t.inStep():
		t.lags[len(t.lags)-1].until = t.instant()
	}
}
