package nostrconn

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nbd-wtf/go-nostr"
)

// ErrNotSent marks a failed publish of which no byte left this process.
// After any other failure the relay may have the event.
var ErrNotSent = errors.New("not sent")

// RejectedError is a relay's refusal of an event or a subscription.
type RejectedError struct {
	// Reason is the relay's text, cleaned and cut. It usually starts with a
	// NIP-01 prefix such as "blocked:".
	Reason string
}

func (e *RejectedError) Error() string { return "rejected: " + e.Reason }

func rejectedAs(err error, prefix string) bool {
	rejected, ok := errors.AsType[*RejectedError](err)
	return ok && strings.HasPrefix(strings.TrimPrefix(rejected.Reason, "ERROR: "), prefix) // strfry puts that first
}

// Publish sends a signed event, and returns nil only once the relay has accepted it or
// said that it has it already. A refusal is a [*RejectedError].
func (c *Conn) Publish(ctx context.Context, event nostr.Event) error {
	ctx, cancel := context.WithTimeout(ctx, c.opts.Timeout)
	defer cancel()

	var sent bool
	err := c.withAuth(ctx, func() error {
		queued, err := c.submit(ctx, event.ID, &nostr.EventEnvelope{Event: event})
		sent = sent || queued
		return err
	})
	switch {
	case rejectedAs(err, "duplicate:"):
		return nil
	case !sent:
		return c.named(fmt.Errorf("%w: %w", ErrNotSent, err))
	}
	return c.named(err)
}

// submit sends a message that carries an event, and waits for the relay's OK.
func (c *Conn) submit(ctx context.Context, eventID string, message json.Marshaler) (queued bool, err error) {
	verdict := make(chan error, 1)
	c.mu.Lock()
	c.verdicts[eventID] = append(c.verdicts[eventID], verdict)
	c.mu.Unlock()
	defer c.forgetVerdict(eventID, verdict)

	if err := c.send(ctx, message); err != nil {
		return false, err
	}
	select {
	case err := <-verdict:
		return true, err
	case <-ctx.Done():
		return true, ctx.Err()
	case <-c.life.Done():
	}
	select {
	case err := <-verdict: // it came just before the end
		return true, err
	default:
		return true, context.Cause(c.life)
	}
}

func (c *Conn) forgetVerdict(eventID string, verdict chan error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.verdicts[eventID] = slices.DeleteFunc(c.verdicts[eventID], func(v chan error) bool { return v == verdict })
	if len(c.verdicts[eventID]) == 0 {
		delete(c.verdicts, eventID)
	}
}

func (c *Conn) onVerdict(eventID string, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, verdict := range c.verdicts[eventID] {
		verdict <- err
	}
	delete(c.verdicts, eventID)
}
