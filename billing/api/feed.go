package api

import (
	"context"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/events"
)

const (
	// feedPoll is how often a request that waits looks for an event.
	feedPoll = 200 * time.Millisecond
	// maxFeedBytes ends a page early, as one tenant's entitlements can be large.
	maxFeedBytes = 4 << 20
)

type feedQuery struct {
	Wait int `query:"wait" minimum:"0" maximum:"120" doc:"Hold an empty answer for this many seconds, until there is an event"`
}

type eventView struct {
	billing.Announcement
	Entitlements *eventEntitlements `json:"entitlements,omitempty"`
}

// eventEntitlements has a name of its own in the OpenAPI document.
type eventEntitlements billing.Entitlements

func (s *Server) listEvents(ctx context.Context, c *call, q *feedQuery) (page[eventView], error) {
	feed := feed{s.config.Outbox}
	if feed.outbox == nil {
		return page[eventView]{}, fail(billing.CodeNotFound, "this server has no outbound events")
	}
	from, err := feed.after(ctx, c.paging.after)
	if err != nil {
		return page[eventView]{}, err
	}
	waited := time.After(time.Duration(q.Wait) * time.Second)
	for {
		found, err := feed.page(ctx, from, c.paging.limit)
		if err != nil || len(found.Data) > 0 {
			return found, err
		}
		select {
		case <-time.After(feedPoll):
		case <-waited:
			return found, nil
		case <-s.config.Stopping:
			return found, nil
		case <-ctx.Done():
			return found, ctx.Err()
		}
	}
}

// feed reads the outbound stream as a list. Its cursor is an event's ID and not the
// stream's sequence, which starts again when the stream is made anew, as by a restore.
type feed struct{ outbox *events.Outbox }

func (f feed) page(ctx context.Context, from uint64, limit int) (page[eventView], error) {
	found := page[eventView]{Data: []eventView{}, Code: codeOK}
	for size := 0; ; {
		stored, err := f.outbox.Next(ctx, from)
		if err != nil || stored.Seq == 0 {
			return found, err
		}
		if len(found.Data) == limit || size > maxFeedBytes {
			found.Next = &found.Data[len(found.Data)-1].ID
			return found, nil
		}
		var event eventView
		if err := json.Unmarshal(stored.Data, &event); err != nil {
			return found, fmt.Errorf("outbound event %d: %w", stored.Seq, err)
		}
		found.Data, from, size = append(found.Data, event), stored.Seq+1, size+len(stored.Data)
	}
}

// after returns the sequence that follows an event. For one that is no longer kept it
// returns the first, so that the caller misses nothing that is.
func (f feed) after(ctx context.Context, id string) (uint64, error) {
	if id == "" {
		return 1, nil
	}
	cause, ok := causeOf(id)
	if !ok {
		return 0, fail(billing.CodeInvalid, "after must be the id of an event")
	}
	first, last, err := f.outbox.Span(ctx)
	if err != nil || last < max(first, 1) {
		return 1, err
	}
	near, err := f.bisect(ctx, first, last, cause)
	if err != nil {
		return 0, err
	}
	// Workers publish side by side, so causes are only nearly in order. Look ever further to both sides.
	for distance := uint64(0); near+distance <= last || distance < near-first; distance++ {
		for _, seq := range []uint64{near + distance, near - distance - 1} {
			if seq < first || seq > last {
				continue
			}
			if stored, err := f.outbox.Next(ctx, seq); err != nil || stored.ID == id {
				return stored.Seq + 1, err
			}
		}
	}
	return 1, nil
}

// bisect returns the place from low to high where an event with that cause should be.
func (f feed) bisect(ctx context.Context, low, high, cause uint64) (uint64, error) {
	for low < high {
		middle := low + (high-low)/2
		stored, err := f.outbox.Next(ctx, middle)
		if err != nil {
			return 0, err
		}
		if other, _ := causeOf(stored.ID); other < cause {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low, nil
}

// causeOf returns the sequence in the log with which an event's ID begins.
func causeOf(id string) (uint64, bool) {
	digits, rest, _ := strings.Cut(id, "-")
	cause, err := strconv.ParseUint(digits, 10, 64)
	return cause, err == nil && rest != ""
}
