package stripetest

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"slices"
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

type webhookEndpoint struct {
	header
	APIVersion    string   `json:"api_version"`
	Application   null     `json:"application"`
	Description   null     `json:"description"`
	EnabledEvents []string `json:"enabled_events"`
	Metadata      metadata `json:"metadata"`
	Status        string   `json:"status"`
	URL           string   `json:"url"`
}

// SetWebhookEndpoint sets or replaces the account's one endpoint, for the given event types or
// else for all. As at Stripe, events from before there was an endpoint are never sent.
//
// Up to four webhooks are in flight at once. One that gets no 2xx is tried 30 times in all, with
// waits that grow from 50 milliseconds to 5 seconds of real time.
func (s *Simulator) SetWebhookEndpoint(url string, types ...string) {
	s.enter()
	defer s.mu.Unlock()
	if len(types) == 0 {
		types = []string{"*"}
	}
	s.endpoints = []*webhookEndpoint{{
		header: s.newHeader("we", "webhook_endpoint"), APIVersion: APIVersion,
		EnabledEvents: slices.Clone(types), Metadata: metadata{}, Status: "enabled", URL: url,
	}}
	s.store(s.endpoints[0])
	s.webhooks.change(func(o *outbox) { o.url = url })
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
		taken = append(taken, signed(d.event))
		d.event.undelivered.Store(false)
	}
	return taken
}

func signed(e *event) Webhook {
	body, err := e.MarshalJSON()
	if err != nil {
		panic(err) // events hold only this package's types
	}
	now := time.Now().Unix()
	mac := hmac.New(sha256.New, []byte(webhookSecret))
	mac.Write(fmt.Appendf(nil, "%d.%s", now, body))
	return Webhook{EventID: e.ID, Type: e.kind, Body: body, Signature: fmt.Sprintf("t=%d,v1=%x", now, mac.Sum(nil))}
}

func (s *Simulator) sendWebhook(e *event) {
	wanted := s.config.ManualWebhooks
	for _, endpoint := range s.endpoints {
		wanted = slices.Contains(endpoint.EnabledEvents, "*") || slices.Contains(endpoint.EnabledEvents, e.kind)
	}
	if !wanted {
		return
	}
	e.undelivered.Store(true)
	for _, d := range s.webhooks.draw(e) {
		if delay := unix(d.delay / time.Second); s.config.ManualWebhooks && delay > 0 {
			s.setTimer(s.newTimer(func() { s.webhooks.add(d) }), s.now+delay)
		} else {
			s.webhooks.add(d)
		}
	}
}

func (s *Simulator) listEndpoints(_ string, p pageParams) (list[*webhookEndpoint], error) {
	return page(s, "/v1/webhook_endpoints", s.endpoints, listParams{pageParams: p}, nil)
}
