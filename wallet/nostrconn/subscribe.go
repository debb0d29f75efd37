package nostrconn

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"

	"github.com/nbd-wtf/go-nostr"
)

// maxHeldEvents bounds a subscription's stored events, and also its unread live ones.
const maxHeldEvents = 256

var errOverflow = fmt.Errorf("more than %d events are waiting", maxHeldEvents)

// Subscription is a standing request for events.
type Subscription struct {
	conn     *Conn
	id       string
	filters  nostr.Filters
	events   chan *nostr.Event
	caughtUp chan struct{} // closed by EOSE, or by an end that comes first

	// Guarded by conn.mu.
	stored []nostr.Event
	live   bool
	err    error
}

// Subscribe asks for events and returns once the relay has sent all it has stored, so
// whatever is published afterwards will be seen. ctx bounds that wait alone. A relay that
// sends over 256 stored events, or gets 256 ahead of the reader, ends the subscription.
func (c *Conn) Subscribe(ctx context.Context, filters ...nostr.Filter) (*Subscription, error) {
	ctx, cancel := context.WithTimeout(ctx, c.opts.Timeout)
	defer cancel()

	var sub *Subscription
	err := c.withAuth(ctx, func() error {
		sub = c.register(filters)
		err := sub.open(ctx)
		if err != nil {
			sub.Close()
		}
		return err
	})
	if err != nil {
		return nil, c.named(err)
	}
	return sub, nil
}

// Query returns the stored events that match, in the order of [Subscription.Stored].
func (c *Conn) Query(ctx context.Context, filters ...nostr.Filter) ([]nostr.Event, error) {
	sub, err := c.Subscribe(ctx, filters...)
	if err != nil {
		return nil, err
	}
	defer sub.Close()
	return sub.Stored(), nil
}

// Stored returns the events the relay already had, each once, newest first. Of two from
// the same second the lower ID comes first, so the first version of a replaceable event
// is the one that counts.
func (s *Subscription) Stored() []nostr.Event { return s.stored }

// Events delivers the events that follow the stored ones. It is closed when the subscription ends.
func (s *Subscription) Events() <-chan *nostr.Event { return s.events }

// Err returns why the subscription ended, or nil while it stands.
func (s *Subscription) Err() error {
	s.conn.mu.Lock()
	defer s.conn.mu.Unlock()
	return s.conn.named(s.err)
}

// Close ends the subscription. It may be called more than once, and does not block.
func (s *Subscription) Close() {
	s.conn.mu.Lock()
	defer s.conn.mu.Unlock()
	s.withdraw(context.Canceled)
}

func (c *Conn) register(filters nostr.Filters) *Subscription {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.serial++
	sub := &Subscription{
		conn:     c,
		id:       strconv.Itoa(c.serial),
		filters:  filters,
		events:   make(chan *nostr.Event, maxHeldEvents),
		caughtUp: make(chan struct{}),
	}
	c.subscriptions[sub.id] = sub
	return sub
}

func (s *Subscription) open(ctx context.Context) error {
	if err := s.conn.send(ctx, &nostr.ReqEnvelope{SubscriptionID: s.id, Filters: s.filters}); err != nil {
		return err
	}
	select {
	case <-s.caughtUp:
	case <-ctx.Done():
		return ctx.Err()
	}
	s.conn.mu.Lock()
	defer s.conn.mu.Unlock()
	if !s.live {
		return s.err
	}
	return nil
}

// withdraw ends the subscription and tells the relay. The caller holds conn.mu.
func (s *Subscription) withdraw(cause error) {
	if s.err != nil {
		return
	}
	s.finish(cause)
	select {
	case s.conn.outbox <- []byte(`["CLOSE","` + s.id + `"]`):
	default: // the relay is not keeping up; what it still sends for this ID is ignored
	}
}

// finish ends a subscription that still stands. The caller holds conn.mu.
func (s *Subscription) finish(cause error) {
	s.err = cause
	delete(s.conn.subscriptions, s.id)
	close(s.events)
	if !s.live {
		close(s.caughtUp)
	}
}

func (c *Conn) onEvent(id string, raw json.RawMessage) {
	c.mu.Lock()
	sub := c.subscriptions[id]
	c.mu.Unlock()
	event := new(nostr.Event)
	if sub == nil || json.Unmarshal(raw, event) != nil || !sub.filters.Match(event) || !Verify(event) {
		return
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case sub.err != nil:
	case sub.live && len(sub.events) < maxHeldEvents:
		sub.events <- event
	case !sub.live && len(sub.stored) < maxHeldEvents:
		sub.stored = append(sub.stored, *event)
	default:
		sub.withdraw(errOverflow)
	}
}

func (c *Conn) onEndOfStored(id string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	sub := c.subscriptions[id]
	if sub == nil || sub.live {
		return
	}
	slices.SortFunc(sub.stored, func(a, b nostr.Event) int {
		return cmp.Or(cmp.Compare(b.CreatedAt, a.CreatedAt), cmp.Compare(a.ID, b.ID))
	})
	sub.stored = slices.CompactFunc(sub.stored, func(a, b nostr.Event) bool { return a.ID == b.ID })
	sub.live = true
	close(sub.caughtUp)
}

func (c *Conn) onClosed(id string, cause error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if sub := c.subscriptions[id]; sub != nil {
		sub.finish(cause)
	}
}
