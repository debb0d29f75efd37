// Package period has spans of time and the calendars that billing periods follow.
// Times are Unix seconds.
package period

// Forever ends a span that has no end yet.
const Forever = 253_402_300_799

// Span is the time from From up to, but not including, Until.
type Span struct {
	From  int64 `json:"from,omitempty"`
	Until int64 `json:"until,omitempty"`
}

// Seconds is the span's length, and zero if it ends before it begins.
func (s Span) Seconds() int64 { return max(0, s.Until-s.From) }

// Empty reports whether the span holds no time.
func (s Span) Empty() bool { return s.Until <= s.From }

// Contains reports whether an instant lies in the span.
func (s Span) Contains(t int64) bool { return s.From <= t && t < s.Until }

// Within returns the part that lies in another span.
func (s Span) Within(other Span) Span {
	return Span{From: max(s.From, other.From), Until: min(s.Until, other.Until)}
}

// Overlaps reports whether the spans have time in common.
func (s Span) Overlaps(other Span) bool { return !s.Within(other).Empty() }

// Without returns the parts that lie in none of the holes, in order.
func (s Span) Without(holes ...Span) []Span {
	if s.Empty() {
		return nil
	}
	for i, hole := range holes {
		if s.Overlaps(hole) {
			before, after := Span{s.From, hole.From}, Span{hole.Until, s.Until}
			return append(before.Without(holes[i+1:]...), after.Without(holes[i+1:]...)...)
		}
	}
	return []Span{s}
}
