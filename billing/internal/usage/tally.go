package usage

import (
	"slices"

	"github.com/purser-billing/purser/billing/internal/period"
)

// Overage is a number of units to bill, with the use that they are part of.
type Overage struct {
	Use
	Quantity int64 `json:"quantity"`
}

// Entry is an overage that has been tallied, and what the operator has said of it.
type Entry struct {
	Overage
	// Approved lifts any cap. Waived units are never billed.
	Approved bool  `json:"approved,omitempty"`
	Waived   int64 `json:"waived,omitempty"`
}

// Tally is the overage that has become due since the last one.
type Tally struct {
	// Closes is the month that has ended, if one has. Ended lists the relays that have.
	Closes  period.Span `json:"closes,omitzero"`
	Ended   []string    `json:"ended,omitempty"`
	Overage []Overage   `json:"overage,omitempty"`
}

// Ending reports whether a relay has ended since the last tally.
func (b *Book) Ending() bool { return len(b.state.Ended) > 0 }

// Tally counts every relay if the open month is over, and else those that have ended.
// It goes through the closed months too, which is how a late reading is billed with the next.
func (b *Book) Tally(tariff Tariff, now int64) Tally {
	open := month{b.Month(tariff.Calendar), tariff.Rates}
	var tally Tally
	if open.Until <= now {
		tally.Closes = open.Span
	} else {
		tally.Ended, open.Until = slices.Clone(b.state.Ended), max(now, open.From)+1
	}
	tallied := map[monthOf]int64{}
	for _, entry := range b.state.Tallied {
		tallied[entry.monthOf()] += entry.Quantity
	}
	// A late reading can move a counter's advance to an earlier month, from one that has billed it.
	moved := map[Key]int64{}
	for _, m := range slices.Backward(append(slices.Clone(b.state.Closed), open)) {
		var overage []Overage
		for _, use := range b.uses(m, tariff) {
			more := use.Over() - tallied[use.monthOf()]
			if use.Rate.Kind == Counter {
				more -= moved[use.Key]
				moved[use.Key] = max(0, -more)
			}
			if more > 0 && use.Rate.Amount > 0 && (!tally.Closes.Empty() || slices.Contains(tally.Ended, use.Relay)) {
				overage = append(overage, Overage{use, more})
			}
		}
		tally.Overage = append(overage, tally.Overage...)
	}
	return tally
}

type monthOf struct {
	Key
	from int64
}

func (u Use) monthOf() monthOf { return monthOf{u.Key, u.Month.From} }

// Enter records a tally. Old entries go once the lots cover them.
func (b *Book) Enter(tally Tally, rates Rates, lots []Lot) {
	s := &b.state
	for _, overage := range tally.Overage {
		s.Tallied = append(s.Tallied, Entry{Overage: overage})
	}
	s.Ended = slices.DeleteFunc(s.Ended, func(relay string) bool { return slices.Contains(tally.Ended, relay) })
	if tally.Closes.Empty() {
		return
	}
	closed := month{tally.Closes, Rates{}}
	for _, use := range b.uses(month{tally.Closes, rates}, Tariff{}) {
		closed.Rates[use.Plan] = rates[use.Plan]
	}
	s.Closed = append(s.Closed, closed)
	s.Closed = s.Closed[max(0, len(s.Closed)-keptMonths):]
	s.From, s.Warned = closed.Until, nil

	since, unbilled := s.Closed[0].From, b.Unbilled(lots)
	s.Tallied = slices.DeleteFunc(s.Tallied, func(e Entry) bool {
		return e.Month.From < since && !slices.ContainsFunc(unbilled, func(u Entry) bool { return u.Month.From == e.Month.From })
	})
	b.forget(since)
}

// Lot is what one invoice line billed of a month's overage.
type Lot struct {
	Key
	// From is when that month began.
	From     int64
	Quantity int64
}

// Unbilled lists the entries, or what is left of them, that no lot covers.
func (b *Book) Unbilled(lots []Lot) (unbilled []Entry) {
	for i, left := range b.left(lots) {
		if entry := b.state.Tallied[i]; left > 0 {
			entry.Quantity, entry.Waived = left, 0
			unbilled = append(unbilled, entry)
		}
	}
	return unbilled
}

// left lays the lots on the entries, oldest first, and returns what remains of each.
func (b *Book) left(lots []Lot) []int64 {
	billed := map[monthOf]int64{}
	for _, lot := range lots {
		billed[monthOf{lot.Key, lot.From}] += lot.Quantity
	}
	left := make([]int64, len(b.state.Tallied))
	for i, entry := range b.state.Tallied {
		covered := min(entry.Quantity-entry.Waived, billed[entry.monthOf()])
		billed[entry.monthOf()] -= covered
		left[i] = entry.Quantity - entry.Waived - covered
	}
	return left
}

// Approve lifts any cap from what has been tallied for the month that began at an instant.
func (b *Book) Approve(from int64) {
	for i := range b.state.Tallied {
		if entry := &b.state.Tallied[i]; entry.Month.From == from {
			entry.Approved = true
		}
	}
}

// Waive lets the tenant off what is unbilled of the month that began at an instant.
func (b *Book) Waive(from int64, lots []Lot) {
	for i, left := range b.left(lots) {
		if entry := &b.state.Tallied[i]; entry.Month.From == from {
			entry.Waived += left
		}
	}
}
