package stripe

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/tidwall/gjson"
)

const maxEventDepth = 64

// ErrMalformedEvent is wrapped by every error of [ParseEvent].
var ErrMalformedEvent = errors.New("malformed Stripe event")

// Event says what an event is about, and nothing of that object's state, whose
// shape depends on the API version and may be stale by now.
//
// Every string is printable ASCII of at most 255 bytes, and so safe in a
// header. An optional field that is anything else is left empty.
type Event struct {
	ID       string
	Type     string
	Created  int64
	Livemode bool
	// Account is set on the events of a connected account.
	Account string
	// IdempotencyKey is that of the API request that caused the event, if any.
	IdempotencyKey string
	// ObjectID is empty for an object that has none, such as an upcoming invoice.
	ObjectID string
	// ObjectKind is Stripe's name for the kind of object, such as "invoice".
	ObjectKind string
	// Customer is the object itself, its owner, or, for a detached payment
	// method, its former owner. It is empty if the event names none.
	Customer string
	// PaymentIntent is the payment that a dispute, refund or charge belongs to.
	// A dispute names no customer, but its payment does.
	PaymentIntent string
}

// ParseEvent reads a snapshot or thin event of any API version. It refuses
// broken JSON, nesting beyond 64 levels, and an event with no ID or type. It
// does not check the signature: see [VerifySignature].
func ParseEvent(body []byte) (Event, error) {
	// Depth comes first, because validation recurses.
	if tooDeep(body) {
		return Event{}, fmt.Errorf("%w: nested more than %d levels deep", ErrMalformedEvent, maxEventDepth)
	}
	if !gjson.ValidBytes(body) {
		return Event{}, fmt.Errorf("%w: not valid JSON", ErrMalformedEvent)
	}
	root := gjson.ParseBytes(body)
	if !root.IsObject() {
		return Event{}, fmt.Errorf("%w: not a JSON object", ErrMalformedEvent)
	}
	e := readEvent(root)
	for _, field := range [][2]string{{"id", e.ID}, {"type", e.Type}} {
		if field[1] == "" || strings.Contains(field[1], " ") {
			return Event{}, fmt.Errorf("%w: %q must be 1 to %d printable ASCII characters without spaces", ErrMalformedEvent, field[0], maxIDBytes)
		}
	}
	return e, nil
}

func readEvent(root gjson.Result) Event {
	var e Event
	var data, related gjson.Result
	root.ForEach(func(key, value gjson.Result) bool {
		switch key.Str {
		case "id":
			e.ID = text(value)
		case "type":
			e.Type = text(value)
		case "created":
			e.Created = unixTime(value)
		case "livemode":
			e.Livemode = value.Type == gjson.True
		case "account":
			e.Account = text(value)
		case "request":
			e.IdempotencyKey = text(member(value, "idempotency_key"))
		case "data":
			data = value
		case "related_object":
			related = value
		}
		return true
	})
	// A thin event only refers to its object, and its data is free-form.
	if related.IsObject() {
		e.ObjectID, e.ObjectKind = text(member(related, "id")), text(member(related, "type"))
	} else {
		e.readData(data)
	}
	if e.ObjectKind == "customer" {
		e.Customer = e.ObjectID
	}
	return e
}

func (e *Event) readData(data gjson.Result) {
	// Each path stops at its field, where taking the object out would scan all of it.
	e.ObjectID, e.ObjectKind = text(member(data, "object.id")), text(member(data, "object.object"))
	e.Customer = expandableID(member(data, "object.customer"))
	if e.Customer == "" && e.Type == "payment_method.detached" {
		e.Customer = expandableID(member(data, "previous_attributes.customer"))
	}
	if e.ObjectKind == "dispute" || e.ObjectKind == "refund" || e.ObjectKind == "charge" {
		e.PaymentIntent = expandableID(member(data, "object.payment_intent"))
	}
}

// member looks only into objects; gjson would also look into a string that holds JSON.
func member(object gjson.Result, path string) gjson.Result {
	if !object.IsObject() {
		return gjson.Result{}
	}
	return object.Get(path)
}

func expandableID(value gjson.Result) string {
	return cmp.Or(text(value), text(member(value, "id")))
}

// text copies a string, so that an Event does not keep the whole body alive.
func text(value gjson.Result) string {
	if value.Type != gjson.String || !isHeaderSafe(value.Str) {
		return ""
	}
	return strings.Clone(value.Str)
}

// unixTime reads seconds, or the RFC 3339 time of a thin event.
func unixTime(value gjson.Result) int64 {
	if value.Type == gjson.Number {
		return value.Int()
	}
	if t, err := time.Parse(time.RFC3339, value.Str); err == nil {
		return t.Unix()
	}
	return 0
}

func tooDeep(body []byte) bool {
	// Counting is far quicker than scanning, and clears most events.
	if bytes.Count(body, []byte("{"))+bytes.Count(body, []byte("[")) <= maxEventDepth {
		return false
	}
	depth, inString := 0, false
	for i := 0; i < len(body); i++ {
		switch c := body[i]; {
		case c == '"':
			inString = !inString
		case inString:
			if c == '\\' {
				i++
			}
		case c == '{' || c == '[':
			if depth++; depth > maxEventDepth {
				return true
			}
		case c == '}' || c == ']':
			depth--
		}
	}
	return false
}
