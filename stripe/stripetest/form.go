package stripetest

import (
	"cmp"
	"maps"
	"net/url"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

const (
	maxFormDepth = 8
	maxInteger   = 99_999_999_999
)

// form is a tree of parameters in Stripe's bracket notation.
type form struct {
	name     string // in full, as errors give it
	value    string
	children map[string]*form
}

func parseForm(values url.Values) (*form, error) {
	root := &form{children: map[string]*form{}}
	for _, key := range slices.Sorted(maps.Keys(values)) {
		path := strings.Split(strings.ReplaceAll(key, "]", ""), "[")
		if len(path) > maxFormDepth {
			return nil, invalid(path[0], "The parameter %s is nested too deeply.", path[0])
		}
		for _, value := range values[key] {
			node := root
			for _, step := range path {
				node = node.child(step)
			}
			node.value = value
		}
	}
	return root, nil
}

// child finds or adds a child. An empty key appends to an array.
func (f *form) child(key string) *form {
	if key == "" {
		key = strconv.Itoa(len(f.children))
	}
	if f.children == nil {
		f.children = map[string]*form{}
	}
	if f.children[key] == nil {
		f.children[key] = &form{name: f.nameOf(key)}
	}
	return f.children[key]
}

func (f *form) nameOf(key string) string {
	if f.name == "" {
		return key
	}
	return f.name + "[" + key + "]"
}

func (f *form) empty() bool { return f.value == "" && f.children == nil }

// clearable is a parameter that an empty string unsets.
type clearable[T any] struct {
	given bool
	value *T
}

func (c *clearable[T]) cleared() bool { return c.given && c.value == nil }

type selfDecoder interface {
	decodeForm(f *form, tag reflect.StructTag) error
}

func (c *clearable[T]) decodeForm(f *form, tag reflect.StructTag) error {
	if c.given = true; f.empty() {
		return nil
	}
	return f.decode(reflect.ValueOf(&c.value).Elem(), tag)
}

// decode fills target, whose fields have the tags `form:"name[,required]"` and optionally
// `enum:"a b"`. Integers may be negative only with `signed:"true"`.
func (f *form) decode(target reflect.Value, tag reflect.StructTag) error {
	if custom, ok := target.Addr().Interface().(selfDecoder); ok {
		return custom.decodeForm(f, tag)
	}
	switch kind := target.Kind(); {
	case kind == reflect.Pointer:
		target.Set(reflect.New(target.Type().Elem()))
		return f.decode(target.Elem(), tag)
	case kind != reflect.Struct && kind != reflect.Slice && kind != reflect.Map:
		return f.decodeScalar(target, tag)
	case f.children == nil:
		return invalid(f.name, "Invalid %s: must be an object or an array.", f.name)
	case kind == reflect.Struct:
		return f.decodeStruct(target)
	case kind == reflect.Slice:
		return f.decodeSlice(target, tag)
	default:
		return f.decodeMetadata(target)
	}
}

func (f *form) decodeStruct(target reflect.Value) error {
	unknown := maps.Clone(f.children)
	var first error
	for _, field := range reflect.VisibleFields(target.Type()) {
		name, required := strings.CutSuffix(field.Tag.Get("form"), ",required")
		child := f.children[name]
		delete(unknown, name)
		switch {
		case name == "" || first != nil:
		case required && (child == nil || child.empty()):
			first = missing(f.nameOf(name))
		case child != nil:
			first = child.decode(target.FieldByIndex(field.Index), field.Tag)
		}
	}
	if len(unknown) > 0 {
		name := f.nameOf(slices.Min(slices.Collect(maps.Keys(unknown))))
		return invalid(name, "Received unknown parameter: %s", name).withCode("parameter_unknown")
	}
	return first
}

func (f *form) decodeSlice(target reflect.Value, tag reflect.StructTag) error {
	indexes := slices.SortedFunc(maps.Keys(f.children), func(a, b string) int {
		return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b))
	})
	target.Set(reflect.MakeSlice(target.Type(), len(indexes), len(indexes)))
	for i, index := range indexes {
		if _, err := strconv.ParseUint(index, 10, 32); err != nil {
			return invalid(f.name, "Invalid array")
		}
		if err := f.children[index].decode(target.Index(i), tag); err != nil {
			return err
		}
	}
	return nil
}

func (f *form) decodeMetadata(target reflect.Value) error {
	values := metadata{}
	for key, child := range f.children {
		if len(f.children) > 50 || child.children != nil || utf8.RuneCountInString(key) > 40 || utf8.RuneCountInString(child.value) > 500 {
			return invalid(f.name, "Metadata can have up to 50 keys of up to 40 characters, with strings of up to 500 characters as values.")
		}
		values[key] = child.value
	}
	target.Set(reflect.ValueOf(values))
	return nil
}

func (f *form) decodeScalar(target reflect.Value, tag reflect.StructTag) error {
	if f.children != nil {
		return invalid(f.name, "Invalid %s: must not be an object or an array.", f.name)
	}
	switch {
	case target.Kind() == reflect.Bool:
		if f.value != "true" && f.value != "false" {
			return invalid(f.name, "Invalid boolean: %s", f.value)
		}
		target.SetBool(f.value == "true")
	case target.CanInt():
		n, err := strconv.ParseInt(f.value, 10, 64)
		if err != nil || n > maxInteger || n < -maxInteger || (n < 0 && tag.Get("signed") == "") {
			return invalid(f.name, "Invalid integer: %s", f.value).withCode("parameter_invalid_integer")
		}
		target.SetInt(n)
	default:
		if enum := strings.Fields(tag.Get("enum")); len(enum) > 0 && !slices.Contains(enum, f.value) {
			return invalid(f.name, "Invalid %s: must be one of %s", f.name, strings.Join(enum, ", "))
		}
		// Plain strings cannot be unset; those that can are of type text.
		if f.value == "" && target.Type() != reflect.TypeFor[text]() {
			return invalid(f.name, "You passed an empty string for '%s', which cannot be unset.", f.name).withCode("parameter_invalid_empty")
		}
		target.SetString(f.value)
	}
	return nil
}
