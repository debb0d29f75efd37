package stripetest

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"time"
)

// WebhookPolicy makes delivery unreliable. Chances run from 0 to 1 and are drawn from the seed.
// The zero value delivers each webhook once, without delay.
type WebhookPolicy struct {
	Drop    float64 // chance that an event is never sent; /v1/events still lists it
	Repeat  float64 // chance that it is sent twice
	Reorder float64 // chance that it falls behind the next few
	// MaxDelay holds each back for a random time up to this: real time, or with
	// [Config.ManualWebhooks] billing time, where [Simulator.NextTimer] counts it.
	MaxDelay time.Duration
}

// Webhook is one delivery of an event.
type Webhook struct {
	EventID   string
	Type      string
	Body      []byte
	Signature string // the Stripe-Signature header, made at the real time of delivery
}

// SetWebhookPolicy applies to the events that follow.
func (s *Simulator) SetWebhookPolicy(policy WebhookPolicy) {
	s.webhooks.change(func(o *outbox) { o.policy = policy })
}

// HoldWebhooks starts no more deliveries until [Simulator.ReleaseWebhooks].
func (s *Simulator) HoldWebhooks() { s.webhooks.change(func(o *outbox) { o.held = true }) }

// ReleaseWebhooks lets go of the webhooks that were held.
func (s *Simulator) ReleaseWebhooks() { s.webhooks.change(func(o *outbox) { o.held = false }) }

// WaitWebhooks runs what is due, then waits until every webhook is delivered or out of tries. It
// does not wait for those that are held, or kept for [Simulator.TakeWebhooks].
func (s *Simulator) WaitWebhooks(ctx context.Context) error {
	s.runDue()
	return s.webhooks.wait(ctx)
}

// TakeWebhooks runs what is due, and hands over the webhooks that are ready, in the order of
// delivery. They count as delivered. It needs [Config.ManualWebhooks], and no endpoint.
func (s *Simulator) TakeWebhooks() []Webhook {
	s.runDue()
	var taken []Webhook
	for _, d := range s.webhooks.take() {
		taken = append(taken, d.signed())
		d.event.undelivered.Store(false)
	}
	return taken
}

func (d *delivery) signed() Webhook {
	e := d.event
	body, err := e.MarshalJSON()
	if err != nil {
		panic(err) // events hold only this package's types
	}
	now := time.Now().Unix()
	mac := hmac.New(sha256.New, []byte(cmp.Or(d.to.secret, webhookSecret)))
	mac.Write(fmt.Appendf(nil, "%d.%s", now, body))
	return Webhook{EventID: e.ID, Type: e.kind, Body: body, Signature: fmt.Sprintf("t=%d,v1=%x", now, mac.Sum(nil))}
}

func (s *Simulator) sendWebhook(e *event) {
	for _, to := range s.destinations(e.kind) {
		e.undelivered.Store(true)
		for _, d := range s.webhooks.draw(e) {
			d.to = to
			if delay := unix(d.delay / time.Second); s.config.ManualWebhooks && delay > 0 {
				later := s.newTimer(func() { s.webhooks.add(d) })
				later.queue = &s.timers
				s.setTimer(later, e.Created+delay)
			} else {
				s.webhooks.add(d)
			}
		}
	}
}
