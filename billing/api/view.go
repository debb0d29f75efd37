package api

import (
	"encoding/json"
	"reflect"

	"github.com/danielgtaylor/huma/v2"
)

// orNull makes an unset value null in JSON.
func orNull[T comparable](value T) *T {
	var unset T
	if value == unset {
		return nil
	}
	return &value
}

// valueOr reads an optional field of a request.
func valueOr[T any](field *T, fallback T) T {
	if field == nil {
		return fallback
	}
	return *field
}

// optional is an object or null, which huma cannot say of a pointer.
type optional[T any] struct{ value *T }

// MarshalJSON implements [json.Marshaler].
func (o optional[T]) MarshalJSON() ([]byte, error) { return json.Marshal(o.value) }

// Schema implements [huma.SchemaProvider].
func (optional[T]) Schema(registry huma.Registry) *huma.Schema {
	return &huma.Schema{OneOf: []*huma.Schema{registry.Schema(reflect.TypeFor[T](), true, ""), {Type: "null"}}}
}

// views converts a list. The result is never nil, so it is never null in JSON.
func views[T, View any](items []T, view func(T) View) []View {
	result := make([]View, len(items))
	for i, item := range items {
		result[i] = view(item)
	}
	return result
}
