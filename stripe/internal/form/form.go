// Package form builds parameters in Stripe's bracketed form encoding.
package form

import (
	"maps"
	"net/url"
	"strconv"
)

// Form is a set of parameters, or a view of those nested under one name.
type Form struct {
	values url.Values
	prefix string
}

// New returns an empty form.
func New() Form { return Form{values: url.Values{}} }

// Clone returns a copy that can be changed without changing f.
func (f Form) Clone() Form { return Form{values: maps.Clone(f.values), prefix: f.prefix} }

// Sub returns a view that writes name[...].
func (f Form) Sub(name string) Form { return Form{values: f.values, prefix: f.key(name)} }

// Index returns a view that writes name[i][...].
func (f Form) Index(name string, i int) Form { return f.Sub(name).Sub(strconv.Itoa(i)) }

// Set writes value even when it is empty, which is how Stripe clears a field.
func (f Form) Set(name, value string) { f.values.Set(f.key(name), value) }

// SetInt writes n even when it is zero.
func (f Form) SetInt(name string, n int64) { f.Set(name, strconv.FormatInt(n, 10)) }

// SetBool writes b even when it is false.
func (f Form) SetBool(name string, b bool) { f.Set(name, strconv.FormatBool(b)) }

// String writes s unless it is empty.
func (f Form) String(name, s string) {
	if s != "" {
		f.Set(name, s)
	}
}

// Int writes n unless it is zero.
func (f Form) Int(name string, n int64) {
	if n != 0 {
		f.SetInt(name, n)
	}
}

// Flag writes true when b is set, and nothing otherwise.
func (f Form) Flag(name string, b bool) {
	if b {
		f.SetBool(name, true)
	}
}

// StringPtr writes *s unless s is nil.
func (f Form) StringPtr(name string, s *string) {
	if s != nil {
		f.Set(name, *s)
	}
}

// IntPtr writes *n unless n is nil.
func (f Form) IntPtr(name string, n *int64) {
	if n != nil {
		f.SetInt(name, *n)
	}
}

// BoolPtr writes *b unless b is nil.
func (f Form) BoolPtr(name string, b *bool) {
	if b != nil {
		f.SetBool(name, *b)
	}
}

// Strings writes name[0], name[1] and so on.
func (f Form) Strings(name string, list ...string) {
	for i, s := range list {
		f.Sub(name).Set(strconv.Itoa(i), s)
	}
}

// Map writes name[key] for every entry.
func (f Form) Map(name string, entries map[string]string) {
	for key, value := range entries {
		f.Sub(name).Set(key, value)
	}
}

// Encode returns the whole form, sorted by name, so that equal parameters give
// equal bytes.
func (f Form) Encode() string { return f.values.Encode() }

func (f Form) key(name string) string {
	if f.prefix == "" {
		return name
	}
	return f.prefix + "[" + name + "]"
}
