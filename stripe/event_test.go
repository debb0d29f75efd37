package stripe_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/purser-billing/purser/stripe"
)

func event(kind, rest string) string { return `{"id":"evt_1","type":"` + kind + `",` + rest + `}` }

func nested(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }

var routings = []struct {
	kind, rest string
	want       stripe.Event
}{
	{"invoice.paid", `"created":7,"livemode":true,"account":"acct_1","request":{"id":"req_1","idempotency_key":"a key"},
		"data":{"object":{"lines":{"id":"x","customer":"x"},"id":"in_1","object":"invoice","customer":"cus_1"}}`,
		stripe.Event{Created: 7, Livemode: true, Account: "acct_1", IdempotencyKey: "a key", ObjectID: "in_1", ObjectKind: "invoice", Customer: "cus_1"}},
	{"invoice.upcoming", `"request":null,"data":{"object":{"object":"invoice","customer":{"id":"cus_1"}}}`,
		stripe.Event{ObjectKind: "invoice", Customer: "cus_1"}},
	{"customer.deleted", `"request":"req_1","data":{"object":{"id":"cus_1","object":"customer"}}`,
		stripe.Event{ObjectID: "cus_1", ObjectKind: "customer", Customer: "cus_1"}},
	{"customer.subscription.updated", `"data":{"object":{"id":"sub_1","object":"subscription","customer":"cus\u005f1"}}`,
		stripe.Event{ObjectID: "sub_1", ObjectKind: "subscription", Customer: "cus_1"}},
	{"payment_method.detached", `"data":{"object":{"id":"pm_1","customer":null},"previous_attributes":{"customer":"cus_1"}}`,
		stripe.Event{ObjectID: "pm_1", Customer: "cus_1"}},
	{"charge.updated", `"data":{"object":{"id":"ch_1","customer":null},"previous_attributes":{"customer":"cus_1"}}`,
		stripe.Event{ObjectID: "ch_1"}},
	{"v1.invoice.paid", `"created":"2023-11-14T22:13:20.123Z","related_object":{"id":"in_1","type":"invoice"}`,
		stripe.Event{Created: 1700000000, ObjectID: "in_1", ObjectKind: "invoice"}},
	{"v1.customer.updated", `"related_object":{"id":"cus_1","type":"customer"},"data":{}`,
		stripe.Event{ObjectID: "cus_1", ObjectKind: "customer", Customer: "cus_1"}},
	{"v2.ping", `"related_object":null`, stripe.Event{}},
	{"odd.shapes", `"created":[],"livemode":"true","request":"{\"idempotency_key\":\"x\"}","data":{"object":[{"id":"x"}]}`, stripe.Event{}},
	{"unsafe.text", `"account":"a\r\nb","data":{"object":{"id":"été","object":"coupon","customer":"a\u0000"}}`, stripe.Event{ObjectKind: "coupon"}},
	{"deepest", `"x":` + nested(63) + `,"y":[]`, stripe.Event{}},
	{"brackets.in.text", `"x":"\\","y":"\"` + nested(100) + `"`, stripe.Event{}},
}

var malformed = []struct{ body, want string }{
	{"", "not valid JSON"},
	{`{"id":"evt_1","type":"a"`, "not valid JSON"},
	{`{"id":"evt_1","type":"a"}{}`, "not valid JSON"},
	{event("a", `"data":{"x":tru}`), "not valid JSON"},
	{`["evt_1"]`, "not a JSON object"},
	{`{"type":"a","data":{"id":"evt_1"}}`, `"id"`},
	{`{"id":1,"type":"a"}`, `"id"`},
	{`{"id":"evt\n1","type":"a"}`, `"id"`},
	{`{"id":"evt_1 ","type":"a"}`, `"id"`},
	{`{"id":"` + strings.Repeat("e", 256) + `","type":"a"}`, `"id"`},
	{`{"id":"evt_1"}`, `"type"`},
	{event("a", `"x":`+nested(64)), "64 levels"},
}

func TestParseEventRoutes(t *testing.T) {
	t.Parallel()
	for _, tt := range routings {
		tt.want.ID, tt.want.Type = "evt_1", tt.kind
		got, err := stripe.ParseEvent([]byte(event(tt.kind, tt.rest)))
		if diff := cmp.Diff(tt.want, got); err != nil || diff != "" {
			t.Errorf("%s: error %v (-want +got):\n%s", tt.kind, err, diff)
		}
	}
}

func TestParseEventNamesTheFault(t *testing.T) {
	t.Parallel()
	for _, tt := range malformed {
		if _, err := stripe.ParseEvent([]byte(tt.body)); !errors.Is(err, stripe.ErrMalformedEvent) || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%.40s: got %v, want an error that says %s", tt.body, err, tt.want)
		}
	}
}

var headerSafe = regexp.MustCompile(`^[ -~]{0,255}$`)

// FuzzParseEvent holds ParseEvent to what encoding/json makes of the same bytes.
func FuzzParseEvent(f *testing.F) {
	for _, tt := range routings {
		f.Add([]byte(event(tt.kind, tt.rest)))
	}
	for _, tt := range malformed {
		f.Add([]byte(tt.body))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		var members map[string]json.RawMessage
		var id, kind string
		readable := json.Unmarshal(body, &members) == nil && json.Unmarshal(members["id"], &id) == nil && json.Unmarshal(members["type"], &kind) == nil
		acceptable := readable && id != "" && kind != "" && headerSafe.MatchString(id) && headerSafe.MatchString(kind) && !strings.Contains(id+kind, " ")

		got, err := stripe.ParseEvent(body)
		if err != nil {
			if !errors.Is(err, stripe.ErrMalformedEvent) || (acceptable && !strings.Contains(err.Error(), "levels deep")) {
				t.Fatalf("refused with %v", err)
			}
			return
		}
		if !acceptable || got.ID != id || got.Type != kind {
			t.Fatalf("got %+v, but encoding/json reads ID %q and type %q", got, id, kind)
		}
		for _, field := range []string{got.Account, got.IdempotencyKey, got.ObjectID, got.ObjectKind, got.Customer} {
			if !headerSafe.MatchString(field) {
				t.Fatalf("%q is not safe in a header", field)
			}
		}
	})
}

// invoiceEvent is about 7 KB, with the type last, as Stripe sends it.
func invoiceEvent() []byte {
	var fields, lines strings.Builder
	for i := range 120 {
		fmt.Fprintf(&fields, "\n      \"invoice_field_%d\": \"some value\",", i)
	}
	for i := range 12 {
		fmt.Fprintf(&lines, `{"id": "il_%d", "amount": 500, "description": "1 × Basic (at $5.00 / month)", "period": {"start": 1700000000, "end": 1702592000}, "taxes": [], "proration": false},`, i)
	}
	return fmt.Appendf(nil, `{"id": "evt_1", "created": 1700000000, "data": {"object": {"id": "in_1", "object": "invoice", %s "customer": "cus_1",
		"lines": {"data": [%s {}]}}}, "livemode": false, "request": {"id": null, "idempotency_key": null}, "type": "invoice.paid"}`, &fields, &lines)
}

// BenchmarkParseEvent compares ParseEvent with decoding the same fields into a struct.
func BenchmarkParseEvent(b *testing.B) {
	body := invoiceEvent()
	for _, parser := range []struct {
		name     string
		customer func() (string, error)
	}{
		{"ParseEvent", func() (string, error) {
			e, err := stripe.ParseEvent(body)
			return e.Customer, err
		}},
		{"encoding-json", func() (string, error) {
			var e struct {
				ID, Type string
				Data     struct {
					Object struct{ ID, Object, Customer string }
				}
			}
			err := json.Unmarshal(body, &e)
			return e.Data.Object.Customer, err
		}},
	} {
		b.Run(parser.name, func(b *testing.B) {
			b.SetBytes(int64(len(body)))
			b.ReportAllocs()
			for b.Loop() {
				if customer, err := parser.customer(); customer != "cus_1" {
					b.Fatal(customer, err)
				}
			}
		})
	}
}
