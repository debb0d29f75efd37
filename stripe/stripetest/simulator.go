// Package stripetest is a stateful simulator of Stripe's billing API, version 2026-08-26.dahlia.
//
// It keeps customers, subscriptions, invoices and payments, does by itself what Stripe does as
// time passes, sends signed webhooks, and refuses what Stripe refuses. A parameter that Stripe
// has but the simulator does not act on is refused as unknown. Its behaviour comes from Stripe's
// specification and documentation, and has not been compared with the live service.
//
// Billing time comes from [Config.Now]. Given the same seed, clock and calls, a simulator makes
// the same objects and events. It starts no goroutine until it listens or sends a webhook.
package stripetest

import (
	"fmt"
	"net"
	"net/http"
	"sync"
	"time"
)

// APIVersion is the only version that the simulator speaks.
const APIVersion = "2026-08-26.dahlia"

const (
	secretKey     = "sk_test_simulator"
	webhookSecret = "whsec_simulator"
)

// DunningEnd is the Dashboard setting for a subscription whose invoice is given up on: after
// Stripe's retries 3, 8 and 15 days from the first failure, or 30 days after a due date.
type DunningEnd int

// The ways dunning can end.
const (
	LeavePastDue DunningEnd = iota
	MarkUnpaid
	CancelSubscription
)

// Config sets up a [Simulator]. The zero value works.
type Config struct {
	// Now is billing time, by default [time.Now]. It must not call the simulator.
	Now func() time.Time
	// Seed decides object IDs and the draws of the [WebhookPolicy].
	Seed uint64
	// DunningEnd is [LeavePastDue] by default.
	DunningEnd DunningEnd
	// ManualWebhooks keeps webhooks for [Simulator.TakeWebhooks] instead of sending them.
	ManualWebhooks bool
	// OutOfBandFillsAmountPaid reports an invoice paid out of band with its full amount_paid
	// rather than zero. Stripe has been seen to do both.
	OutOfBandFillsAmountPaid bool
}

// Simulator is one Stripe account in test mode. It is safe for concurrent use.
type Simulator struct {
	config     Config
	idTag      string
	traffic    traffic
	webhooks   *outbox
	restricted keyring

	mu           sync.Mutex
	now          unix // of the call: the account's time, or that of clock
	present      unix // the account's time
	clock        *testClock
	cause        eventRequest // the API request being served, if any
	serial       int64
	made         map[string]int64 // IDs, by prefix
	baseURL      string
	server       *http.Server
	timers       timerHeap
	timersMade   int64
	keys         keyStore
	previews     previews
	automaticTax percent
	holdRefunds  bool

	objects       map[string]object
	customers     []*customer
	products      []*product
	prices        []*price
	coupons       []*coupon
	subscriptions []*subscription
	invoices      []*invoice
	charges       []*charge
	refunds       []*refund
	creditNotes   []*creditNote
	disputes      []*dispute
	portals       []*portalConfiguration
	clocks        []*testClock
	events        []*event
	endpoints     []*webhookEndpoint
}

// New returns an empty account. Reach it through [Simulator.Listen], as an [http.Handler], or
// with no socket as an [http.RoundTripper].
func New(config Config) *Simulator {
	if config.Now == nil {
		config.Now = time.Now
	}
	return &Simulator{
		config:   config,
		idTag:    fmt.Sprintf("%06X", (config.Seed+1)*0x9E3779B97F4A7C15>>40),
		webhooks: newOutbox(config),
		made:     map[string]int64{},
		objects:  map[string]object{},
	}
}

// SecretKey returns the API key that the simulator accepts.
func (s *Simulator) SecretKey() string { return secretKey }

// WebhookSecret returns the secret that signs its webhooks.
func (s *Simulator) WebhookSecret() string { return webhookSecret }

// Listen serves on a free loopback port until [Simulator.Close], and returns the origin, without /v1.
func (s *Simulator) Listen() (string, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.server != nil {
		return s.baseURL, nil
	}
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return "", fmt.Errorf("stripetest: %w", err)
	}
	server := &http.Server{Handler: s, ReadHeaderTimeout: time.Minute}
	s.server, s.baseURL = server, "http://"+listener.Addr().String()
	go func() { _ = server.Serve(listener) }() // ends with Close
	return s.baseURL, nil
}

// Close stops listening and gives up on undelivered webhooks. The books stay readable.
func (s *Simulator) Close() error {
	s.webhooks.close()
	s.mu.Lock()
	server := s.server
	s.mu.Unlock()
	if server == nil {
		return nil
	}
	return server.Close()
}

// enter takes the lock and brings the account up to the present. The caller unlocks.
func (s *Simulator) enter() {
	now := unix(s.config.Now().Unix())
	s.mu.Lock()
	s.cause, s.clock, s.now = eventRequest{}, nil, s.present
	s.runTimers(&s.timers, now)
	s.present = s.now
}
