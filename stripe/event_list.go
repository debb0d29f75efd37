package stripe

import (
	"context"
	"encoding/json"
	"iter"
	"slices"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// RawEvent is an event from Stripe's list of recent events.
type RawEvent struct {
	ID string `json:"id"`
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
}

// ListEvents lists events, newest first. Stripe keeps them for 30 days.
func (c *Client) ListEvents(ctx context.Context, p ListEventsParams) iter.Seq2[RawEvent, error] {
	f := form.New()
	f.Sub("created").Int("gte", p.CreatedSince)
	return list[RawEvent](ctx, c, get("/v1/events", "", f))
}
