package stripetest

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"
)

// object is a Stripe resource. Its exported fields are its JSON, and the rest is what Stripe
// keeps to itself. Events hold shallow copies, so what an exported field points at is replaced,
// never changed in place.
type object interface{ head() *header }

type header struct {
	ID       string `json:"id"`
	Object   string `json:"object"`
	Created  unix   `json:"created"`
	Livemode bool   `json:"livemode"`

	serial int64
	clock  *testClock // that it lives by, if any
}

func (h *header) head() *header { return h }

// newID counts each kind by itself, so that a recording of requests still names the same
// objects after the simulator has learnt to make other kinds.
func (s *Simulator) newID(prefix string) string {
	s.serial++
	s.made[prefix]++
	return fmt.Sprintf("%s_%s%08d", prefix, s.idTag, s.made[prefix])
}

func (s *Simulator) newHeader(prefix, kind string) header {
	id := s.newID(prefix)
	return header{ID: id, Object: kind, Created: s.now, serial: s.serial, clock: s.clock}
}

func (s *Simulator) store(o object) { s.objects[o.head().ID] = o }

// find looks up an object named in the path or, if param is set, in that parameter. A call that
// names an object of a test clock happens at that clock's time.
func find[T object](s *Simulator, kind, id, param string) (T, error) {
	found, ok := s.objects[id].(T)
	if !ok {
		return found, noSuch(kind, id, param)
	}
	s.liveBy(found.head().clock)
	return found, nil
}

// discard deletes an object from the account and from one of its lists.
func discard[T object](s *Simulator, all *[]T, o T) deleted {
	h := o.head()
	delete(s.objects, h.ID)
	*all = slices.DeleteFunc(*all, func(other T) bool { return other.head() == h })
	return deleted{ID: h.ID, Object: h.Object, Deleted: true}
}

func copyOf[T any](v *T) *T { return new(*v) }

type deleted struct {
	ID      string `json:"id"`
	Object  string `json:"object"`
	Deleted bool   `json:"deleted"`
}

// null is a field of a feature that is not simulated.
type null *struct{}

// none is an array that is always empty.
type none [0]struct{}

// selfIssued names the account itself as the issuer of invoices.
type selfIssued struct{}

func (selfIssued) MarshalJSON() ([]byte, error) { return []byte(`{"type":"self"}`), nil }

// text is a string that is null when empty.
type text string

func (t text) MarshalJSON() ([]byte, error) {
	if t == "" {
		return []byte("null"), nil
	}
	return json.Marshal(string(t))
}

// unix is a time in seconds that is null when zero.
type unix int64

const (
	minute = 60
	hour   = 60 * minute
	day    = 24 * hour
)

func (u unix) MarshalJSON() ([]byte, error) {
	if u == 0 {
		return []byte("null"), nil
	}
	return strconv.AppendInt(nil, int64(u), 10), nil
}

func (u unix) time() time.Time {
	if u == 0 {
		return time.Time{}
	}
	return time.Unix(int64(u), 0).UTC()
}

type metadata map[string]string

// with returns a patched copy, in which an empty value has removed its key.
func (m metadata) with(patch clearable[metadata]) metadata {
	patched := metadata{}
	if patch.cleared() {
		return patched
	}
	maps.Copy(patched, m)
	if patch.value != nil {
		maps.Copy(patched, *patch.value)
	}
	maps.DeleteFunc(patched, func(_, value string) bool { return value == "" })
	return patched
}

func newMetadata(patch clearable[metadata]) metadata { return metadata(nil).with(patch) }

// assign sets *field if the parameter was given.
func assign[T any](field, param *T) {
	if param != nil {
		*field = *param
	}
}

// unlessZero makes a field null when it has no value.
func unlessZero[T comparable](value T) *T {
	var zero T
	if value == zero {
		return nil
	}
	return &value
}

type toggle struct {
	Enabled bool `json:"enabled" form:"enabled,required"`
}
