package nostrconn

import (
	"context"
	"fmt"

	"github.com/nbd-wtf/go-nostr"
)

// withAuth runs attempt, and once more after authenticating if the relay asks for that.
func (c *Conn) withAuth(ctx context.Context, attempt func() error) error {
	err := attempt()
	if !rejectedAs(err, "auth-required:") || c.opts.Auth.Public() == "" {
		return err
	}
	if err := c.authenticate(ctx); err != nil {
		return fmt.Errorf("authenticating: %w", err)
	}
	return attempt()
}

func (c *Conn) authenticate(ctx context.Context) error {
	select {
	case <-c.challenged:
	case <-ctx.Done():
		return ctx.Err()
	case <-c.life.Done():
		return context.Cause(c.life)
	}
	select {
	case c.authTurn <- struct{}{}:
		defer func() { <-c.authTurn }()
	case <-ctx.Done():
		return ctx.Err()
	}

	c.mu.Lock()
	challenge, answered := c.challenge, c.answered
	c.mu.Unlock()
	if challenge == answered {
		return nil
	}
	answer := nostr.Event{
		Kind:      nostr.KindClientAuthentication,
		CreatedAt: nostr.Now(), // the relay compares it with its own, real clock
		Tags:      nostr.Tags{{"relay", c.url}, {"challenge", challenge}},
	}
	if err := c.opts.Auth.Sign(&answer); err != nil {
		return err
	}
	if _, err := c.submit(ctx, answer.ID, &nostr.AuthEnvelope{Event: answer}); err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.answered = challenge
	return nil
}

func (c *Conn) onChallenge(challenge string) {
	if challenge == "" {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.challenge == "" {
		close(c.challenged)
	}
	c.challenge = challenge
}
