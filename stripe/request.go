package stripe

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/purser-billing/purser/stripe/internal/form"
)

const (
	idPlaceholder = "{id}"
	// maxIDBytes is Stripe's limit for IDs and for idempotency keys.
	maxIDBytes = 255
)

// request is one call to Stripe. A route holds at most one ID.
type request struct {
	method, route, id string
	params            form.Form
	idempotencyKey    string
	// problem is a fault in the parameters that keeps the request from being sent.
	problem error
}

func get(route, id string, params form.Form) request {
	return request{method: http.MethodGet, route: route, id: id, params: params}
}

func post(route, id string, params form.Form, idempotencyKey string) request {
	return request{method: http.MethodPost, route: route, id: id, params: params, idempotencyKey: idempotencyKey}
}

func del(route, id string, params form.Form) request {
	return request{method: http.MethodDelete, route: route, id: id, params: params}
}

// require refuses the request unless ok. It is for mistakes that Stripe would
// accept and give another meaning, such as an empty filter.
func (r request) require(ok bool, problem string) request {
	if !ok && r.problem == nil {
		r.problem = fmt.Errorf("%w: %s", ErrRefused, problem)
	}
	return r
}

func (r request) validate() error {
	if strings.Contains(r.route, idPlaceholder) {
		r = r.require(r.id != "", "the ID is empty").
			// Escaping leaves dots alone, and they would name another route.
			require(r.id != "." && r.id != ".." && len(r.id) <= maxIDBytes, "the ID is malformed")
	}
	return r.require(isHeaderSafe(r.idempotencyKey), "the idempotency key must be at most 255 printable ASCII characters").problem
}

func (r request) path() string {
	return strings.Replace(r.route, idPlaceholder, url.PathEscape(r.id), 1)
}

func (r request) wrap(err error) error {
	return fmt.Errorf("stripe: %s %s: %w", r.method, r.route, err)
}

func isHeaderSafe(s string) bool {
	return len(s) <= maxIDBytes && !strings.ContainsFunc(s, func(c rune) bool { return c < ' ' || c > '~' })
}

// fetch makes a call that answers with one object.
func fetch[T any](ctx context.Context, c *Client, r request) (T, error) {
	var zero T
	body, err := c.do(ctx, r)
	if err != nil {
		return zero, r.wrap(err)
	}
	object, _, err := decode[T](body)
	if err != nil {
		return zero, r.wrap(err)
	}
	return object, nil
}

// decode insists on an ID, so that a stray "{}" never passes for an invoice
// with nothing due or a subscription with no items.
func decode[T any](raw []byte) (object T, id string, err error) {
	if err := json.Unmarshal(raw, &object); err != nil {
		return object, "", fmt.Errorf("decoding the answer: %w", err)
	}
	if id = gjson.GetBytes(raw, "id").Str; id == "" {
		return object, "", errors.New("the answer has no ID")
	}
	return object, id, nil
}

// ref is an expandable field: an ID, or the object that has it.
type ref string

func (r *ref) UnmarshalJSON(data []byte) error {
	if data[0] != '{' {
		return json.Unmarshal(data, (*string)(r))
	}
	*r = ref(gjson.GetBytes(data, "id").Str)
	return nil
}

// deletion is Stripe's answer to deleting an object.
type deletion struct{}
