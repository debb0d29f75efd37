package worker

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/stripe/stripetest"
)

// This part of the oracle shares no code with the usage package. It takes from Purser only
// where it cut the months, and holds that to the billing days.

func billsOverage(line stripetest.Line) bool {
	return strings.HasPrefix(line.Metadata["purser_product"], "usage:")
}

func (t *simulatedTenant) closedMonths() (months []span) {
	var talliedUntil instant
	for _, e := range t.log.events {
		type cut struct{ From, Until instant }
		var fact struct {
			Closes  cut
			Overage []struct{ Month cut }
		}
		if e.Type != "usage.tallied" || e.Tenant != string(t.id) || json.Unmarshal(e.Data, &fact) != nil {
			continue
		}
		if fact.Closes.Until == 0 {
			for _, overage := range fact.Overage {
				talliedUntil = max(talliedUntil, overage.Month.Until)
			}
			continue
		}
		month := span{fact.Closes.From, fact.Closes.Until}
		// The second in which a relay ended and was billed stays in its month, though a period begins in it.
		onBillingDay := t.isBillingDay(month.until) || month.until == talliedUntil && t.isBillingDay(month.until-1)
		neverBilled := t.billingDays.at(month.until) == 0 // comped from the start, it has no billing day
		if !onBillingDay && !neverBilled || month.seconds() > 32*24*3600 || len(months) > 0 && month.from < months[len(months)-1].until {
			t.failf("its usage was counted for the month %s", month)
		}
		months = append(months, month)
	}
	return months
}

func (t *simulatedTenant) isBillingDay(at instant) bool {
	return slices.ContainsFunc(t.billingDays, func(day dated[instant]) bool { return periodAround(at, day.value, 1).from == at })
}

// plansIn gives the plan that a relay held longest, and all that it may have been billed at:
// one that ends is billed at the plan held longest until then.
func (t *simulatedTenant) plansIn(month span, relay billing.RelayID) (longest billing.PlanID, possible []billing.PlanID) {
	seconds := map[billing.PlanID]float64{}
	for i, entry := range t.placed {
		s, plan := t.placed.spanOf(i), entry.value[relay]
		switch {
		case !s.overlaps(month) && !month.holds(s.from):
		case plan != "":
			if seconds[plan] += s.within(month).seconds(); longest == "" || seconds[plan] >= seconds[longest] {
				longest = plan
			}
		case longest != "":
			possible = append(possible, longest)
		}
	}
	if longest != "" {
		possible = append(possible, longest)
	}
	return longest, possible
}

// over is the units beyond a plan's allowance, going by the readings that had come by an instant.
func (t *simulatedTenant) over(month span, relay billing.RelayID, meter string, plan billing.PlanID, free []span, known instant) int64 {
	readings := slices.DeleteFunc(slices.Clone(t.inbox), func(r reading) bool { return r.relay != relay || r.meter != meter || r.got > known })
	slices.SortFunc(readings, func(a, b reading) int { return cmp.Compare(a.taken, b.taken) })
	var used int64
	for i, r := range readings {
		switch {
		case !month.holds(r.taken) || t.withheld.at(r.taken) || slices.ContainsFunc(free, func(s span) bool { return s.holds(r.taken) }):
		case meter == diskMeter:
			used = max(used, r.value)
		case i > 0 && r.value < readings[i-1].value:
			used += r.value
		case i > 0:
			used += r.value - readings[i-1].value
		}
	}
	rate := t.offer.plans[plan].Meters[meter]
	return max(0, int64(math.Ceil(float64(used)/float64(rate.Unit)))-rate.Included)
}

// checkOverage is for when every month has ended. Where nothing was in doubt and no reading
// of a counter was late, the least and the most that it allows are the same.
func (t *simulatedTenant) checkOverage() {
	if !t.has(withUsage) {
		return
	}
	t.replayPlaces()
	months, books := t.closedMonths(), t.books()
	for i, entry := range t.placed {
		if s := t.placed.spanOf(i); len(entry.value) > 0 && s.seconds() > 0 && !slices.ContainsFunc(months, s.overlaps) {
			t.failf("no month has the usage of %s", s)
		}
	}
	for _, relay := range []billing.RelayID{"r1", "r2", "r3"} {
		for _, meter := range []string{diskMeter, callMeter} {
			var billed, least, most int64
			for _, month := range months {
				units := t.overageBilled(books, month, relay, meter)
				inLeast, inMost := t.overageDue(month, relay, meter)
				// What a late reading moves to an earlier month may stay on the later one's invoice.
				if units > inMost || meter == diskMeter && units < inLeast {
					t.failf("%s of %s was billed %d units for %s, and %d to %d were over", meter, relay, units, month, inLeast, inMost)
				}
				billed, least, most = billed+units, least+inLeast, most+inMost
			}
			if billed < least {
				t.failf("%s of %s was billed %d units in all, and %d to %d were over", meter, relay, billed, least, most)
			}
		}
	}
}

func (t *simulatedTenant) overageDue(month span, relay billing.RelayID, meter string) (least, most int64) {
	longest, possible := t.plansIn(month, relay)
	for _, plan := range possible {
		mustBeFree, mayBeFree := t.free(t.offer.plans[plan])
		if t.offer.plans[plan].TrialDays > 0 {
			mayBeFree = append(mayBeFree, span{0, t.trial.from}) // a trial reaches back to before Stripe had it
		}
		if plan == longest {
			least = t.over(month, relay, meter, plan, mayBeFree, never)
		}
		for _, r := range t.inbox {
			if r.relay == relay && r.meter == meter && month.from <= r.got && r.taken < month.until {
				most = max(most, t.over(month, relay, meter, plan, mustBeFree, r.got))
			}
		}
	}
	return least, most
}

// overageBilled sums a month's lines, and checks the price and the date of each.
func (t *simulatedTenant) overageBilled(books stripetest.Books, month span, relay billing.RelayID, meter string) (units int64) {
	_, plans := t.plansIn(month, relay)
	for _, invoice := range books.Invoices {
		if invoice.Status == "draft" || invoice.Status == "void" && !t.forgiven[invoice.ID] {
			continue
		}
		for _, line := range books.Contents[invoice.ID].Lines {
			if line.Metadata["purser_product"] != fmt.Sprintf("usage:%s:%s", meter, relay) || at(line.From) != month.from {
				continue
			}
			var quantity int64
			must(fmt.Sscan(line.Metadata["purser_quantity"], &quantity))
			units += quantity
			priced := slices.ContainsFunc(plans, func(plan billing.PlanID) bool {
				list := float64(quantity * t.offer.plans[plan].Meters[meter].Amount)
				return slices.ContainsFunc(t.coupons, func(c dated[*coupon]) bool {
					return t.near(line.Amount, list*(1-cmp.Or(c.value, &coupon{}).percent/100), 1)
				})
			})
			if !priced || line.Discount != 0 {
				t.failf("%s bills %d less %d for %d units of %s on %v", invoice.ID, line.Amount, line.Discount, quantity, meter, plans)
			}
			if len(plans) == 1 && invoice.FinalizedAt.Before(month.until.UTC()) {
				t.failf("%s bills %s of %s before the month is over", invoice.ID, meter, relay)
			}
		}
	}
	return units
}
