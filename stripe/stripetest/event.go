package stripetest

import (
	"bytes"
	"encoding/json"
	"maps"
	"path"
	"reflect"
	"slices"
	"sync/atomic"
)

const (
	eventRetention = 30 * day
	maxEventTypes  = 20
)

type eventRequest struct {
	ID             text `json:"id"`
	IdempotencyKey text `json:"idempotency_key"`
}

// event holds copies of its object, and is encoded only if someone asks.
type event struct {
	header
	kind        string
	request     eventRequest
	before      object // only for updates
	after       object
	undelivered atomic.Bool
}

func (e *event) MarshalJSON() ([]byte, error) {
	wire := struct {
		header
		APIVersion string `json:"api_version"`
		Data       struct {
			Object             object                     `json:"object"`
			PreviousAttributes map[string]json.RawMessage `json:"previous_attributes,omitempty"`
		} `json:"data"`
		PendingWebhooks int          `json:"pending_webhooks"`
		Request         eventRequest `json:"request"`
		Type            string       `json:"type"`
	}{header: e.header, APIVersion: APIVersion, Request: e.request, Type: e.kind}
	wire.Data.Object = e.after
	if e.undelivered.Load() {
		wire.PendingWebhooks = 1
	}
	if e.before != nil {
		before, err := fieldsOf(e.before)
		if err != nil {
			return nil, err
		}
		after, err := fieldsOf(e.after)
		if err != nil {
			return nil, err
		}
		maps.DeleteFunc(before, func(name string, value json.RawMessage) bool { return bytes.Equal(value, after[name]) })
		wire.Data.PreviousAttributes = before
	}
	return json.Marshal(wire)
}

func fieldsOf(o object) (fields map[string]json.RawMessage, err error) {
	encoded, err := json.Marshal(o)
	if err == nil {
		err = json.Unmarshal(encoded, &fields)
	}
	return fields, err
}

// objectPointer lets a generic function copy an object.
type objectPointer[T any] interface {
	*T
	object
}

// emit records an event for each of kinds, with o as it is now.
func emit[T any, P objectPointer[T]](s *Simulator, o P, kinds ...string) {
	snapshot := P(copyOf(o))
	for _, kind := range kinds {
		s.publish(&event{kind: kind, after: snapshot})
	}
}

// emitUpdate records an event if after differs from before, which must be a copy.
func emitUpdate[T any, P objectPointer[T]](s *Simulator, before, after P, kind string) {
	if !reflect.DeepEqual(before, after) {
		s.publish(&event{kind: kind, before: before, after: P(copyOf(after))})
	}
}

func (s *Simulator) publish(e *event) {
	e.header, e.request = s.newHeader("evt", "event"), s.cause
	e.Created, e.clock = s.accountTime(), nil
	s.pruneEvents()
	s.store(e)
	s.events = append(s.events, e)
	s.sendWebhook(e)
}

func (s *Simulator) pruneEvents() {
	for len(s.events) > 0 && s.events[0].Created < s.accountTime()-eventRetention {
		delete(s.objects, s.events[0].ID)
		s.events[0], s.events = nil, s.events[1:]
	}
}

type listEventsParams struct {
	listParams
	Type            string   `form:"type"`
	Types           []string `form:"types"`
	DeliverySuccess *bool    `form:"delivery_success"`
}

func (s *Simulator) listEvents(_ string, p listEventsParams) (list[*event], error) {
	if p.Type != "" && p.Types != nil {
		return list[*event]{}, exclusive("type", "types")
	}
	if len(p.Types) > maxEventTypes {
		return list[*event]{}, invalid("types", "You may filter by up to %d event types.", maxEventTypes)
	}
	s.pruneEvents()
	return page(s, "/v1/events", s.events, p.listParams, func(e *event) bool {
		wildcard, _ := path.Match(p.Type, e.kind) // a malformed pattern matches nothing
		return (p.Type == "" || wildcard) && (p.Types == nil || slices.Contains(p.Types, e.kind)) &&
			(p.DeliverySuccess == nil || *p.DeliverySuccess != e.undelivered.Load())
	})
}
