package billing

import (
	"cmp"
	"time"
)

// clockSkew is how far the clocks of the processes that append to the log may differ.
const clockSkew = time.Minute

// Stamped is a value with the time at which its source set it.
type Stamped[T comparable] struct {
	Value T    `json:"value"`
	At    Time `json:"at,omitempty"`
	// Nanos is the fraction of that second, if the source gave one.
	Nanos int64 `json:"nanos,omitempty"`
}

func (s Stamped[T]) before(other Stamped[T]) bool {
	return cmp.Or(cmp.Compare(s.At, other.At), cmp.Compare(s.Nanos, other.Nanos)) < 0
}

// offer takes a value unless it is empty or older, and reports whether that changed it.
// On a tie the later offer wins.
func (s *Stamped[T]) offer(offered Stamped[T]) bool {
	var unset T
	if offered.Value == unset || offered.before(*s) {
		return false
	}
	changed := s.Value != offered.Value
	*s = offered
	return changed
}

// stamp dates a value that activity offers in place of the held one. No sender's clock is
// believed beyond the arrival, or one message from the future would block all after it.
func stamp[T comparable](f *fold, a Activity, value T, held *Stamped[T]) Stamped[T] {
	offered := Stamped[T]{Value: value, At: a.CreatedAt, Nanos: a.Nanos}
	var unset T
	if f.format1() || value == unset {
		return offered
	}
	if held.At > f.now().Add(clockSkew) { // format 1 believed it, and kept no arrival
		held.At = 0
	}
	if offered.At > f.now() {
		offered.At, offered.Nanos = f.now(), 0
		if offered.before(*held) { // what arrived first is older, also within the second
			offered.At, offered.Nanos = held.At, held.Nanos
		}
	}
	return offered
}
