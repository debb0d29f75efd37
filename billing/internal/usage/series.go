package usage

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"math"
	"slices"

	"github.com/purser-billing/purser/billing/internal/period"
)

// Reading is what a meter showed at an instant.
type Reading struct{ At, Value int64 }

func (r Reading) compare(other Reading) int {
	return cmp.Or(cmp.Compare(r.At, other.At), cmp.Compare(r.Value, other.Value))
}

// Series is a set of one meter's readings, in order of time, and within a second of value.
type Series []Reading

// With returns the union, so neither repeats nor the order of arrival leave a trace.
func (s Series) With(readings ...Reading) Series {
	union := slices.Concat(s, readings)
	slices.SortFunc(union, Reading.compare)
	return slices.Compact(union)
}

// measure is what the readings that were taken in the spans come to. A counter's advance
// belongs to the reading that shows it.
func (s Series) measure(kind Kind, spans []period.Span) (used int64) {
	for i, r := range s {
		switch {
		case !slices.ContainsFunc(spans, func(span period.Span) bool { return span.Contains(r.At) }):
		case kind == Peak:
			used = max(used, r.Value)
		case i > 0:
			used += min(advance(s[i-1], r), math.MaxInt64-used)
		}
	}
	return used
}

func advance(from, to Reading) int64 {
	if to.Value < from.Value {
		return to.Value // the total has restarted from zero
	}
	return to.Value - from.Value
}

// thinned drops readings that add nothing to the measure of any stretch between two cuts or
// midnights. Of a counter it drops only old ones from a long series, because a late
// reading is told from a restart by its neighbours.
func (s Series) thinned(kind Kind, cuts []int64) (kept Series) {
	const day = 24 * 60 * 60
	if kind != Peak && len(s) <= keptWhole {
		return s
	}
	together := func(a, b Reading) bool {
		return a.At/day == b.At/day && !slices.ContainsFunc(cuts, func(cut int64) bool { return a.At < cut && cut <= b.At })
	}
	for i, r := range s {
		last := len(kept) - 1
		switch {
		case last < 0 || !together(kept[last], r):
			kept = append(kept, r)
		case kind == Peak:
			if r.Value > kept[last].Value {
				kept[last] = r
			}
		case i >= len(s)-keptWhole/2 || !together(r, s[i+1]) || r.Value < kept[last].Value || s[i+1].Value < r.Value:
			kept = append(kept, r)
		}
	}
	return kept
}

// since drops what is older than an instant, except for the reading that a counter goes on from.
func (s Series) since(at int64) Series {
	first, _ := slices.BinarySearchFunc(s, Reading{At: at}, Reading.compare)
	return s[max(0, first-1):]
}

// MarshalJSON stores, for each reading, how its interval and its value differ from the one
// before. That is a few bytes for readings that come at a steady pace.
func (s Series) MarshalJSON() ([]byte, error) {
	packed := []byte{}
	var last Reading
	var interval int64
	for _, r := range s {
		packed = binary.AppendVarint(packed, r.At-last.At-interval)
		packed = binary.AppendVarint(packed, r.Value-last.Value)
		last, interval = r, r.At-last.At
	}
	return json.Marshal(packed)
}

// UnmarshalJSON reverses MarshalJSON.
func (s *Series) UnmarshalJSON(data []byte) error {
	var packed []byte
	if err := json.Unmarshal(data, &packed); err != nil {
		return err
	}
	var last Reading
	var interval int64
	for *s = nil; len(packed) > 0; *s = append(*s, last) {
		var changes [2]int64
		for i := range changes {
			var size int
			if changes[i], size = binary.Varint(packed); size <= 0 {
				return errors.New("the readings are cut off")
			}
			packed = packed[size:]
		}
		interval += changes[0]
		last = Reading{At: last.At + interval, Value: last.Value + changes[1]}
	}
	return nil
}
