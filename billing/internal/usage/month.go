package usage

import (
	"maps"
	"slices"

	"github.com/purser-billing/purser/billing/internal/period"
)

// Key names one meter of one relay.
type Key struct {
	Relay string `json:"relay"`
	Meter string `json:"meter"`
}

// Use is what a relay used of one meter in a month.
type Use struct {
	Key
	Month period.Span `json:"month"`
	// Plan is the one with that meter which the relay held longest, and Rate is its meter.
	Plan string `json:"plan"`
	Rate Meter  `json:"rate"`
	// Used is in the terms of the readings.
	Used int64 `json:"used"`
}

// Units is what was used in whole units, rounded up.
func (u Use) Units() int64 {
	if u.Rate.Unit < 1 {
		return 0
	}
	return u.Used/u.Rate.Unit + min(1, u.Used%u.Rate.Unit)
}

// Over is how many units are beyond the allowance.
func (u Use) Over() int64 { return max(0, u.Units()-u.Rate.Included) }

// Near reports whether four fifths of an allowance are used.
func (u Use) Near() bool {
	allowance := u.Rate.Included * u.Rate.Unit
	return allowance > 0 && u.Used >= allowance-allowance/5
}

// Month returns the open month, which is empty while no meter applies.
func (b *Book) Month(calendar period.Calendar) period.Span {
	const day = 24 * 60 * 60
	from := b.state.From
	if from == 0 {
		return period.Span{}
	}
	// A subscription is made just after its first relay, and that moment is no month.
	until := calendar.At(from + day - 1).Until
	// A billing day that moves cuts off no time that has been tallied, or the next month would count it again.
	for _, entry := range b.state.Tallied {
		if entry.Month.From == from {
			until = max(until, entry.Month.Until)
		}
	}
	return period.Span{From: from, Until: until}
}

// Uses lists the open month so far, by relay and meter.
func (b *Book) Uses(tariff Tariff) []Use {
	return b.uses(month{b.Month(tariff.Calendar), tariff.Rates}, tariff)
}

func (b *Book) uses(m month, tariff Tariff) (uses []Use) {
	for _, relay := range slices.Sorted(maps.Keys(b.state.Held)) {
		plans := longestHeld(b.state.Held[relay], m)
		for _, meter := range slices.Sorted(maps.Keys(plans)) {
			plan := plans[meter]
			use := Use{Key: Key{relay, meter}, Month: m.Span, Plan: plan, Rate: m.Rates[plan][meter]}
			billed := m.Without(slices.Concat(b.state.Off, tariff.Free[plan])...)
			use.Used = b.state.Readings[relay][meter].measure(use.Rate.Kind, billed)
			uses = append(uses, use)
		}
	}
	return uses
}

// longestHeld picks a plan for each meter. Of two that were held as long, it is the later.
func longestHeld(held []holding, m month) map[string]string {
	seconds, plans := map[string]int64{}, map[string]string{}
	for _, h := range held {
		seconds[h.Plan] += h.Within(m.Span).Seconds()
	}
	for _, h := range held {
		if !h.Overlaps(m.Span) && !m.Contains(h.From) {
			continue
		}
		for meter := range m.Rates[h.Plan] {
			if plans[meter] == "" || seconds[h.Plan] >= seconds[plans[meter]] {
				plans[meter] = h.Plan
			}
		}
	}
	return plans
}

// Unwarned lists what is near its allowance, and has not been said to be in this month.
func (b *Book) Unwarned(tariff Tariff) (keys []Key) {
	for _, use := range b.Uses(tariff) {
		if use.Near() && !slices.Contains(b.state.Warned, use.Key) {
			keys = append(keys, use.Key)
		}
	}
	return keys
}

// Warn notes that the tenant has been told.
func (b *Book) Warn(keys []Key) { b.state.Warned = append(b.state.Warned, keys...) }
