//go:build bench

package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/purser-billing/purser/cmd/purser/internal/settings"
	"github.com/purser-billing/purser/stripe/stripetest"
)

const burstLength = 100

// calls counts what everyday things cost at Stripe. It judges the worst round.
func (l *lab) calls(ctx context.Context) error {
	w, err := l.newWorld(ctx)
	if err != nil {
		return err
	}
	// The limit would only make this slower. The quiet time is the default.
	file := settings.DefaultFile()
	file.Stripe.RateLimit = 0
	if err := w.employ(ctx, 1, file); err != nil {
		return err
	}
	if _, err := w.populate(ctx, 1, byWallet); err != nil {
		return err
	}
	for _, c := range []struct {
		name    string
		measure func(context.Context) ([]stripetest.Request, error)
		report  func(worst float64)
	}{
		{"a renewal", w.renewalCalls, func(worst float64) { l.row(renewalRow, worst) }},
		{"an increase", w.increaseCalls, func(worst float64) { l.row(increaseRow, worst) }},
		{"a burst", w.burstWrites, func(worst float64) {
			atMost(fmt.Sprintf("subscription writes for %d activities", burstLength), worst, 3)
		}},
	} {
		var counts samples
		var requests []stripetest.Request
		for range l.Rounds {
			if requests, err = c.measure(ctx); err != nil {
				return err
			}
			counts.add(float64(len(requests)))
		}
		for _, r := range requests {
			fmt.Printf("   %s: %s %s\n", c.name, r.Method, r.Path)
		}
		c.report(slices.Max(counts))
	}
	return l.idleSweeps(ctx, w)
}

func (w *world) renewalCalls(ctx context.Context) ([]stripetest.Request, error) {
	paid := len(w.invoices("paid"))
	if err := w.renewUnseen(ctx); err != nil {
		return nil, err
	}
	w.Stripe.ReleaseWebhooks()
	if err := w.Settle(ctx); err != nil {
		return nil, err
	}
	if len(w.invoices("paid")) != paid+1 || len(w.Network.Payments()) != paid+1 {
		return nil, errors.New("the renewal was not paid exactly once")
	}
	return w.Stripe.Requests(), nil
}

// increaseCalls counts all that one more relay costs a wallet tenant.
func (w *world) increaseCalls(ctx context.Context) ([]stripetest.Request, error) {
	tenants, err := w.populate(ctx, 1, byWallet)
	if err != nil {
		return nil, err
	}
	w.Stripe.ResetRequests()
	if err := w.act(ctx, tenants[0], "create_relay", "second", "basic"); err != nil {
		return nil, err
	}
	err = w.Settle(ctx)
	return w.Stripe.Requests(), err
}

func (w *world) burstWrites(ctx context.Context) ([]stripetest.Request, error) {
	tenants, err := w.populate(ctx, 1, byWallet)
	if err != nil {
		return nil, err
	}
	w.Stripe.ResetRequests()
	for i := range burstLength {
		if err := w.act(ctx, tenants[0], "create_relay", fmt.Sprint("relay-", i), "basic"); err != nil {
			return nil, err
		}
	}
	if err := w.Settle(ctx); err != nil {
		return nil, err
	}
	subscriptions := w.Stripe.Books().Subscriptions
	if got := subscriptions[len(subscriptions)-1].Items[0].Quantity; got != burstLength+1 {
		return nil, fmt.Errorf("Stripe bills %d relays of %d", got, burstLength+1)
	}
	return slices.DeleteFunc(w.Stripe.Requests(), func(r stripetest.Request) bool {
		return r.Method == http.MethodGet || !strings.HasPrefix(r.Path, "/v1/subscription")
	}), nil
}

// idleSweeps counts the calls of days on which nothing happens.
func (l *lab) idleSweeps(ctx context.Context, w *world) error {
	if err := w.employ(ctx, 1, hurried()); err != nil {
		return err
	}
	if _, err := w.populate(ctx, l.Customers, byCard); err != nil {
		return err
	}
	// The first day still lists the events of signing up.
	if err := w.Advance(ctx, day); err != nil {
		return err
	}
	var pages, others samples
	for range l.Rounds {
		w.Stripe.ResetRequests()
		if err := w.Advance(ctx, day); err != nil {
			return err
		}
		calls := map[string]float64{}
		for _, r := range w.Stripe.Requests() {
			// Prices are read daily by a job of their own, and events every quarter of an hour.
			if !strings.HasPrefix(r.Path, "/v1/prices") && r.Path != "/v1/events" {
				calls[r.Method+" "+r.Path]++
				calls["all"]++
			}
		}
		listed := calls["GET /v1/subscriptions"] + calls["GET /v1/invoices"]
		if listed == 0 {
			return errors.New("no sweep ran")
		}
		pages.add(listed)
		others.add(calls["all"] - listed)
	}
	pages.show(fmt.Sprintf("list pages in an idle sweep of %d tenants", l.Customers+2*l.Rounds+1), "")
	atMost("other calls in an idle sweep", slices.Max(others), 0)
	return nil
}
