package worker

import (
	"fmt"
	"slices"
	"time"

	"github.com/purser-billing/purser/billing"
)

// The oracle has its own arithmetic of time, so that a fault in Purser's cannot hide.

type instant = billing.Time

const never instant = 1 << 40

// at keeps an unset time zero.
func at(t time.Time) instant {
	if t.IsZero() {
		return 0
	}
	return billing.At(t)
}

type span struct{ from, until instant }

func (s span) seconds() float64 { return float64(max(0, s.until-s.from)) }

func (s span) holds(t instant) bool { return s.from <= t && t < s.until }

func (s span) within(other span) span {
	return span{max(s.from, other.from), min(s.until, other.until)}
}

func (s span) overlaps(other span) bool { return s.within(other).seconds() > 0 }

func (s span) String() string { return fmt.Sprintf("%s to %s", clockTime(s.from), clockTime(s.until)) }

func clockTime(t instant) string { return t.UTC().Format(time.DateTime) }

// monthsAfter falls back on the last day of a month that is too short.
func monthsAfter(t instant, months int) instant {
	later := t.UTC().AddDate(0, months, 0)
	if later.Day() != t.UTC().Day() {
		later = later.AddDate(0, 0, -later.Day())
	}
	return at(later)
}

// periodAround is the billing period that holds t, counted either way from a billing day.
func periodAround(t, billingDay instant, months int) span {
	n := 0
	for monthsAfter(billingDay, n) > t {
		n -= months
	}
	for monthsAfter(billingDay, n+months) <= t {
		n += months
	}
	return span{monthsAfter(billingDay, n), monthsAfter(billingDay, n+months)}
}

// timeline is the values that something has had, oldest first.
type timeline[T any] []dated[T]

type dated[T any] struct {
	since instant
	value T
}

func (l timeline[T]) with(since instant, value T) timeline[T] {
	return append(l, dated[T]{since, value})
}

func (l timeline[T]) last() T { return l.at(never) }

func (l timeline[T]) at(t instant) (value T) {
	for _, entry := range slices.Backward(l) {
		if entry.since <= t {
			return entry.value
		}
	}
	return value
}

func (l timeline[T]) spanOf(i int) span {
	if i+1 < len(l) {
		return span{l[i].since, l[i+1].since}
	}
	return span{l[i].since, never}
}

// during includes both ends of the span, as the order of what happens in one second is not known.
func (l timeline[T]) during(s span) (values []T) {
	for i, entry := range l {
		if entry.since <= s.until && l.spanOf(i).until >= s.from {
			values = append(values, entry.value)
		}
	}
	return values
}
