package worker

import (
	"maps"
	"slices"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/stripe/stripetest"
)

// itemsAhead is how long before a renewal Stripe may hold the items of a change that waits for it.
const itemsAhead = 6 * time.Hour

// change waits for the end of a period. It is doubtful if a cancellation may have dropped it.
type change struct {
	from     instant
	doubtful bool
}

// periodEnd is when a product that Stripe has renews.
func (t *simulatedTenant) periodEnd(p product) (instant, bool) {
	sub, _ := t.settledSubscription()
	i := slices.IndexFunc(sub.Items, func(item stripetest.Item) bool { return t.offer.prices[item.Price].product == p })
	if i < 0 || t.account == nil || t.ending || t.changeIsNear() {
		return 0, false
	}
	return at(sub.Items[i].PeriodEnd), true
}

func (t *simulatedTenant) changeIsNear() bool {
	return slices.ContainsFunc(append(slices.Collect(maps.Values(t.nextPlans)), t.nextAccount), func(c *change) bool {
		return c != nil && t.instant() >= c.from.Add(-itemsAhead)
	})
}

// await may withdraw the change when Stripe has its items already.
func (t *simulatedTenant) await(c *change, take, withdraw func()) {
	wait := c.from.Sub(t.instant())
	t.after(wait, func() {
		take()
		t.changed = true
	})
	if t.chance(0.25) {
		t.later(max(0, wait-time.Hour), withdraw)
	}
}

func (t *simulatedTenant) changeRelayAhead() {
	if len(t.relays) == 0 || t.account == nil {
		return
	}
	relay := pick(t.world, slices.Sorted(maps.Keys(t.relays))...)
	was, plan := t.relays[relay], pick[billing.PlanID](t.world, "basic", "growth", "free")
	from, ok := t.periodEnd(t.offer.productOf(was, false, t.account.yearly))
	if !ok {
		return
	}
	t.publish(billing.Activity{Relay: relay, Plan: plan, AtPeriodEnd: true})
	c := &change{from: from}
	t.nextPlans[relay] = c
	t.await(c, func() {
		if t.nextPlans[relay] != c {
			return
		}
		if delete(t.nextPlans, relay); t.relays[relay] != "" {
			t.relays[relay] = plan
		}
	}, func() { t.turnOn(relay, was) })
}

func (t *simulatedTenant) changeAccountAhead() {
	if t.account == nil || t.account.plan == "" {
		t.setPlan("team")
		return
	}
	from, ok := t.periodEnd(t.offer.productOf("team", false, t.account.yearly))
	command := billing.SetPlan{Plan: new(billing.PlanID("")), AtPeriodEnd: true}
	if t.has(withYearly) && t.chance(0.6) {
		command.Plan, command.Interval = nil, pick(t.world, billing.Monthly, billing.Yearly)
	}
	if !ok || !t.granted(command) {
		return
	}
	c := &change{from: from}
	t.nextAccount = c
	t.await(c, func() {
		if t.nextAccount != c {
			return
		}
		switch t.nextAccount = nil; {
		case c.doubtful || t.account == nil:
			t.account = nil
		case command.Plan != nil:
			t.account.plan, t.account.extra = "", 0
		default:
			t.account.yearly = command.Interval == billing.Yearly
		}
	}, func() { t.setPlan("team") })
}

// compOrCharge lets a comped tenant go some days without paying.
func (t *simulatedTenant) compOrCharge() {
	if comped := !t.comps.last(); t.granted(billing.SetComped{Comped: comped}) {
		// The clock of what it owes starts again, with a notice and a warning.
		t.comps, t.graceUntil = t.comps.with(t.instant(), comped), max(t.graceUntil, t.instant().Add(3*day))
	}
}

func (t *simulatedTenant) checkComped(books stripetest.Books) {
	for _, invoice := range books.Invoices {
		created := at(invoice.Created)
		if invoice.AmountDue > 0 && invoice.Status != "void" && !slices.Contains(t.comps.during(t.around(created)), false) {
			t.failf("%s asks for %d while it is comped", invoice.ID, invoice.AmountDue)
		}
	}
}
