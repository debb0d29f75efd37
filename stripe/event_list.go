package stripe

import (
	"context"
	"encoding/json"
	"iter"
	"slices"

	"github.com/purser-billing/purser/stripe/internal/form"
)

const maxEventTypes = 20

// RawEvent is an event from Stripe's list of recent events.
type RawEvent struct {
	ID      string `json:"id"`
	Type    string `json:"type"`
	Created int64  `json:"created"`
	// JSON is the whole event as Stripe sent it, ready for [ParseEvent].
	JSON []byte `json:"-"`
}

// UnmarshalJSON reads an event and keeps its bytes.
func (e *RawEvent) UnmarshalJSON(data []byte) error {
	type plain RawEvent
	e.JSON = slices.Clone(data)
	return json.Unmarshal(data, (*plain)(e))
}

// ListEventsParams filters events. The zero value lists all.
type ListEventsParams struct {
	// CreatedSince is the time of the oldest event wanted, inclusive.
	CreatedSince int64
	// Types are exact event types, any number of them.
	Types []string
}

// ListEvents lists events, newest first. Stripe keeps them for 30 days.
func (c *Client) ListEvents(ctx context.Context, p ListEventsParams) iter.Seq2[RawEvent, error] {
	f := form.New()
	f.Sub("created").Int("gte", p.CreatedSince)
	if len(p.Types) <= maxEventTypes {
		f.Strings("types", p.Types...)
		return list[RawEvent](ctx, c, get("/v1/events", "", f))
	}
	// Stripe cannot filter by this many, and several lists would lose the order.
	return func(yield func(RawEvent, error) bool) {
		for event, err := range list[RawEvent](ctx, c, get("/v1/events", "", f)) {
			if (err != nil || slices.Contains(p.Types, event.Type)) && !yield(event, err) {
				return
			}
		}
	}
}
