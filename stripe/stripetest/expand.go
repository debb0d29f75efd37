package stripetest

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"
)

const maxExpandDepth = 4

var expandable = []string{
	"applies_to", "charge", "coupon", "customer", "default_payment_method", "discounts", "invoice", "latest_charge", "latest_invoice",
	"payment_intent", "payment_method", "payments", "price", "product", "setup_intent", "subscription",
}

// takeExpand removes the expand parameter, which every endpoint has, and returns its paths.
func takeExpand(f *form, isList bool) ([][]string, error) {
	node := f.children["expand"]
	if node == nil {
		return nil, nil
	}
	delete(f.children, "expand")
	var names []string
	if err := node.decode(reflect.ValueOf(&names).Elem(), ""); err != nil {
		return nil, err
	}
	paths := make([][]string, len(names))
	for i, name := range names {
		path := strings.Split(name, ".")
		if len(path) > maxExpandDepth {
			return nil, invalid("expand", "You cannot expand more than %d levels of a property (%s).", maxExpandDepth, name)
		}
		if isList != (path[0] == "data") || !slices.Contains(expandable, path[len(path)-1]) {
			return nil, cannotExpand(name)
		}
		paths[i] = path
	}
	return paths, nil
}

func cannotExpand(name string) error {
	return invalid("expand", "This property cannot be expanded (%s).", name)
}

// expand replaces the IDs along path with their objects.
func (s *Simulator) expand(value json.RawMessage, path []string) (json.RawMessage, error) {
	switch {
	case value[0] == '"':
		found := s.objects[strings.Trim(string(value), `"`)]
		if found == nil {
			return value, nil
		}
		encoded, err := json.Marshal(found)
		if err != nil {
			return nil, err
		}
		return s.expand(encoded, path)
	case value[0] == '[':
		return s.expandEach(value, path)
	case value[0] == '{' && len(path) > 0:
		return s.expandField(value, path)
	}
	return value, nil
}

func (s *Simulator) expandEach(value json.RawMessage, path []string) (json.RawMessage, error) {
	var elements []json.RawMessage
	err := json.Unmarshal(value, &elements)
	for i := 0; err == nil && i < len(elements); i++ {
		elements[i], err = s.expand(elements[i], path)
	}
	if err != nil {
		return nil, err
	}
	return json.Marshal(elements)
}

func (s *Simulator) expandField(value json.RawMessage, path []string) (json.RawMessage, error) {
	var fields map[string]json.RawMessage
	err := json.Unmarshal(value, &fields)
	if err != nil {
		return nil, err
	}
	name, id := path[0], strings.Trim(string(fields["id"]), `"`)
	if d, ok := s.objects[id].(*discount); ok && name == "source" && len(path) > 1 && path[1] == "coupon" {
		if fields[name], err = d.expandedSource(len(path) > 2); err != nil {
			return nil, err
		}
		return json.Marshal(fields)
	}
	if fields[name] == nil {
		if fields[name], err = s.include(name, string(fields["object"]), id); err != nil {
			return nil, err
		}
	}
	if fields[name], err = s.expand(fields[name], path[1:]); err != nil {
		return nil, err
	}
	return json.Marshal(fields)
}

// include returns a field that is there only when it is asked for. The kind of object is in quotes.
func (s *Simulator) include(name, kind, id string) (json.RawMessage, error) {
	if name == "payments" && kind == `"invoice"` {
		return json.Marshal(s.paymentsOf(id))
	}
	if c, ok := s.objects[id].(*coupon); ok && name == "applies_to" {
		return json.Marshal(c.appliesTo)
	}
	return nil, cannotExpand(name)
}

// expandedSource holds the discount's own coupon, whatever has become of that ID.
func (d *discount) expandedSource(withProducts bool) (json.RawMessage, error) {
	var source struct {
		Coupon struct {
			*coupon
			AppliesTo *appliesTo `json:"applies_to,omitempty"`
		} `json:"coupon"`
		Type string `json:"type"`
	}
	if source.Coupon.coupon, source.Type = d.coupon, d.Source.Type; withProducts {
		source.Coupon.AppliesTo = d.coupon.appliesTo
	}
	return json.Marshal(source)
}
