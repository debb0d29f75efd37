package billing

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing/internal/period"
	"github.com/purser-billing/purser/billing/internal/usage"
)

// Meter is what a plan includes of something that relays use, and asks for more.
type Meter = usage.Meter

// MeterKind says how a meter's readings become usage.
type MeterKind = usage.Kind

// A peak meter bills the highest level in the month, and a counter the advance of a running total.
const (
	PeakMeter    = usage.Peak
	CounterMeter = usage.Counter
)

const (
	maxMeters    = 8
	maxAllowance = 1_000_000_000_000_000_000
)

var meterPattern = regexp.MustCompile(`^[a-z0-9_-]{1,64}$`)

func (p Plan) validateMeters(require func(ok bool, field, rule string)) {
	require(len(p.Meters) == 0 || p.Scope == PerRelay, "meters", "need a plan for relays")
	require(len(p.Meters) <= maxMeters, "meters", fmt.Sprintf("must be at most %d", maxMeters))
	for _, name := range slices.Sorted(maps.Keys(p.Meters)) {
		if !meterPattern.MatchString(name) {
			require(false, "meters", "must have names of 1 to 64 lower-case letters, digits, underscores or hyphens")
			continue
		}
		m, field := p.Meters[name], "meters."+name+"."
		require(m.Kind == PeakMeter || m.Kind == CounterMeter, field+"kind", "must be peak or counter")
		require(m.Unit >= 1, field+"unit", "must be at least 1")
		require(strings.TrimSpace(m.UnitName) != "" && isText(m.UnitName, 32), field+"unit_name", "must be 1 to 32 characters of text")
		require(m.Included >= 0 && m.Included <= maxAllowance/max(1, m.Unit), field+"included", "must not be negative, nor come to over 10^18")
		require(m.Amount >= 0 && m.Amount <= maxAmount, field+"amount", fmt.Sprintf("must be from 0 to %d", maxAmount))
	}
}

// rates lists the meters of all plans, deleted ones too, as a relay may have held one this month.
func (c *Catalog) rates() usage.Rates {
	rates := usage.Rates{}
	for id, listing := range c.Listings {
		if len(listing.Plan.Meters) > 0 {
			rates[string(id)] = maps.Clone(listing.Plan.Meters)
		}
	}
	return rates
}

// HasMeter reports whether any plan has a meter of that name.
func (c *Catalog) HasMeter(name string) bool {
	for _, listing := range c.Listings {
		if _, ok := listing.Plan.Meters[name]; ok {
			return true
		}
	}
	return false
}

func (s State) tariff() usage.Tariff {
	tariff := usage.Tariff{Rates: s.Catalog.rates(), Calendar: period.Calendar{Months: 1}, Free: map[string][]period.Span{}}
	if agreed := s.Tenant.Terms; agreed != nil {
		tariff.Calendar = agreed.Calendar(1)
		for plan := range tariff.Rates {
			tariff.Free[plan] = agreed.Free(productName(PlanID(plan), slot{Interval: Monthly}), productName(PlanID(plan), slot{Interval: Yearly}))
			switch offered := s.Catalog.Listings[PlanID(plan)].Plan; {
			case !offered.Paid() || offered.TrialDays == 0:
			case s.Tenant.mayHaveTrial():
				tariff.Free[plan] = []period.Span{{Until: period.Forever}} // the trial to come will reach back
			default: // a month's readings may be billed at a plan that was not on the bill in the trial
				tariff.Free[plan] = append(tariff.Free[plan], agreed.Trials()...)
			}
		}
	}
	return tariff
}

// metered returns the plans of the relays that meters apply to, and whether their usage is free for now.
func (s State) metered() (plans map[string]string, off bool) {
	t := s.Tenant
	plans = map[string]string{}
	for _, relay := range t.Relays {
		listing := s.relayPlan(relay)
		if listing != nil && len(listing.Plan.Meters) > 0 && relay.Status.Value == RelayActive && t.Suspension.Canceled == 0 {
			plans[string(relay.ID)] = string(listing.Plan.ID)
		}
	}
	if len(plans) > 0 {
		currency := s.currency()
		maps.DeleteFunc(plans, func(_, plan string) bool { return s.Catalog.Listings[PlanID(plan)].Plan.Currency != currency })
	}
	return plans, t.Suspended() || t.Comped || t.pausedByOwner()
}

// meteredAsNoted reports whether the usage book knows what meters apply to.
func (s State) meteredAsNoted() bool {
	plans, off := s.metered()
	if s.Tenant.Usage == nil {
		return len(plans) == 0
	}
	noted, notedOff := s.Tenant.Usage.Holding()
	return maps.Equal(plans, noted) && off == notedOff
}

// noteMetered leaves a tenant without a book for as long as no meter concerns it.
func (f *fold) noteMetered() {
	plans, off := f.state().metered()
	if f.Usage == nil && len(plans) > 0 {
		f.Usage = new(usage.Book)
	}
	if f.Usage != nil {
		f.Usage.Hold(int64(f.now()), plans, off)
	}
}
