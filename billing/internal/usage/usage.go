// Package usage says how much each relay used in a month, and how much of that is over
// its allowance.
//
// Readings are a set, and every answer is worked out from all of them. So it does not
// matter in what order they came, or how often.
package usage

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"

	"github.com/purser-billing/purser/billing/internal/period"
)

const (
	// keptWhole is how many of a counter's readings are kept one by one: over a month of hourly ones.
	keptWhole = 1000
	// maxReadings and maxSeries bound a book, whatever is reported.
	maxReadings = 10 * keptWhole
	maxSeries   = 8000
	// keptMonths is how many closed months still take late readings.
	keptMonths = 3
	// keptIdle is how many seconds a reading is kept for a relay that no meter applies to.
	keptIdle = 31 * 24 * 60 * 60
)

// Kind says how readings become usage.
type Kind string

const (
	// Peak is the highest level that was read.
	Peak Kind = "peak"
	// Counter is the advance of a running total.
	Counter Kind = "counter"
)

// Meter is what a plan includes of something, and asks for more.
type Meter struct {
	Kind Kind `json:"kind"`
	// Unit is how much of a reading's value makes one unit.
	Unit     int64  `json:"unit"`
	UnitName string `json:"unit_name"`
	// Included units are free, and each further one costs Amount.
	Included int64 `json:"included"`
	Amount   int64 `json:"amount"`
}

// Readings holds series by relay, and then by meter.
type Readings map[string]map[string]Series

// Set replaces one series.
func (r Readings) Set(relay, meter string, series Series) {
	if r[relay] == nil {
		r[relay] = map[string]Series{}
	}
	r[relay][meter] = series
}

// Rates holds meters by plan, and then by name.
type Rates map[string]map[string]Meter

// kind is how every plan reads a meter, or else Counter, which loses nothing of a peak either.
func (r Rates) kind(name string) Kind {
	kind := Counter
	for _, meters := range r {
		switch meters[name].Kind {
		case Counter:
			return Counter
		case Peak:
			kind = Peak
		}
	}
	return kind
}

// Tariff is what a book needs to know of plans and terms.
type Tariff struct {
	Rates Rates
	// Calendar has the billing months.
	Calendar period.Calendar
	// Free lists, by plan, the times in which it costs nothing.
	Free map[string][]period.Span
}

// Book is one tenant's usage. The zero value is empty.
type Book struct{ state state }

type state struct {
	Readings Readings `json:"readings,omitempty"`
	// Held lists, by relay, the plans with meters that it has been on, in order.
	Held map[string][]holding `json:"held,omitempty"`
	// Off lists the times in which nothing is billed.
	Off []period.Span `json:"off,omitempty"`
	// From is when the open month began, or zero while no meter applies.
	From   int64   `json:"from,omitempty"`
	Closed []month `json:"closed,omitempty"`
	// Ended lists the relays that have ended since the last tally.
	Ended   []string `json:"ended,omitempty"`
	Tallied []Entry  `json:"tallied,omitempty"`
	// Warned lists what the tenant has been told of in the open month.
	Warned []Key `json:"warned,omitempty"`
}

type holding struct {
	Plan string `json:"plan"`
	period.Span
}

// month keeps the rates that it closed with, so that no later change of plans bills it anew.
type month struct {
	period.Span
	Rates Rates `json:"rates,omitempty"`
}

// MarshalJSON stores the book.
func (b *Book) MarshalJSON() ([]byte, error) { return json.Marshal(b.state) }

// UnmarshalJSON reverses MarshalJSON.
func (b *Book) UnmarshalJSON(data []byte) error { return json.Unmarshal(data, &b.state) }

// Equal reports whether two books would be stored alike. Either may be nil.
func (b *Book) Equal(other *Book) bool {
	ours, ourErr := json.Marshal(b)
	theirs, theirErr := json.Marshal(other)
	return ourErr == nil && theirErr == nil && bytes.Equal(ours, theirs)
}

// Add takes readings in, and reports whether there was room for all.
func (b *Book) Add(readings Readings, tariff Tariff, now int64) (room bool) {
	s := &b.state
	if s.Readings == nil {
		s.Readings = Readings{}
	}
	var count int
	for _, meters := range s.Readings {
		count += len(meters)
	}
	room = true
	cuts := b.cuts(tariff, now)
	for _, relay := range slices.Sorted(maps.Keys(readings)) {
		for _, meter := range slices.Sorted(maps.Keys(readings[relay])) {
			held, known := s.Readings[relay][meter]
			series := held.With(readings[relay][meter]...).thinned(tariff.Rates.kind(meter), cuts)
			if !known {
				count++
			}
			if len(series) > maxReadings || !known && count > maxSeries {
				room = false
				continue
			}
			s.Readings.Set(relay, meter, series)
		}
	}
	if s.From == 0 {
		b.forgetReadings(now-keptIdle, now-keptIdle)
	}
	return room
}

// cuts lists the instants at which a reading's month, or whether it is free, changes.
func (b *Book) cuts(tariff Tariff, now int64) (cuts []int64) {
	spans := slices.Clone(b.state.Off)
	for _, free := range tariff.Free {
		spans = append(spans, free...)
	}
	for _, closed := range b.state.Closed {
		spans = append(spans, closed.Span)
	}
	for _, span := range append(spans, b.Month(tariff.Calendar), tariff.Calendar.At(now)) {
		cuts = append(cuts, span.From, span.Until)
	}
	return cuts
}

// Holding returns the plans that relays are on until further notice, and whether nothing is billed.
func (b *Book) Holding() (plans map[string]string, off bool) {
	plans = map[string]string{}
	for relay, held := range b.state.Held {
		if last := held[len(held)-1]; last.Until == period.Forever {
			plans[relay] = last.Plan
		}
	}
	spans := b.state.Off
	return plans, len(spans) > 0 && spans[len(spans)-1].Until == period.Forever
}

// Hold records, from an instant on, all the relays that are on a plan with meters, and
// whether nothing is billed. Usage counts from the first such relay.
func (b *Book) Hold(at int64, plans map[string]string, off bool) {
	s := &b.state
	before, wasOff := b.Holding()
	for _, relay := range slices.Sorted(maps.Keys(before)) {
		if plans[relay] != before[relay] {
			s.Held[relay][len(s.Held[relay])-1].Until = at
		}
		if plans[relay] == "" && !slices.Contains(s.Ended, relay) {
			s.Ended = append(s.Ended, relay)
		}
	}
	for relay, plan := range plans {
		if s.Held == nil {
			s.Held = map[string][]holding{}
		}
		if plan != before[relay] {
			s.Held[relay] = append(s.Held[relay], holding{plan, period.Span{From: at, Until: period.Forever}})
		}
	}
	if s.From == 0 && len(plans) > 0 {
		s.From = at
	}
	if off && !wasOff {
		s.Off = append(s.Off, period.Span{From: at, Until: period.Forever})
	} else if wasOff && !off {
		s.Off[len(s.Off)-1].Until = at
	}
}

// forget drops what concerns only the time before an instant.
func (b *Book) forget(before int64) {
	s := &b.state
	b.forgetReadings(before, before-keptIdle) // a relay that is yet to start counts on from its last reading
	for relay, held := range s.Held {
		if s.Held[relay] = slices.DeleteFunc(held, func(h holding) bool { return h.From < before && h.Until <= before }); len(s.Held[relay]) == 0 {
			delete(s.Held, relay)
		}
	}
	s.Off = slices.DeleteFunc(s.Off, func(span period.Span) bool { return span.Until <= before })
	if len(s.Held) == 0 {
		s.From, s.Closed = 0, nil
	}
}

// forgetReadings keeps a series' last reading, unless that is from before idle and its relay has no meter.
func (b *Book) forgetReadings(before, idle int64) {
	for relay, meters := range b.state.Readings {
		for meter, series := range meters {
			if meters[meter] = series.since(before); len(series) == 0 || series[len(series)-1].At < idle && b.state.Held[relay] == nil {
				delete(meters, meter)
			}
		}
		if len(meters) == 0 {
			delete(b.state.Readings, relay)
		}
	}
}

// Clone returns a copy that shares nothing that can change.
func (b *Book) Clone() *Book {
	s := b.state
	s.Readings, s.Held = Readings{}, map[string][]holding{}
	for relay, meters := range b.state.Readings {
		s.Readings[relay] = maps.Clone(meters)
	}
	for relay, held := range b.state.Held {
		s.Held[relay] = slices.Clone(held)
	}
	s.Off, s.Closed, s.Ended = slices.Clone(s.Off), slices.Clone(s.Closed), slices.Clone(s.Ended)
	s.Tallied, s.Warned = slices.Clone(s.Tallied), slices.Clone(s.Warned)
	return &Book{s}
}
