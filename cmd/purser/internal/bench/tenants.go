//go:build bench

package main

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/ops"
	"github.com/purser-billing/purser/stripe/stripetest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

// means is how a tenant pays.
type means int

const (
	byWallet means = iota
	byCard
	// notAtAll is a tenant who is reminded and then suspended.
	notAtAll
)

type tenant struct {
	id     billing.TenantID
	wallet *wallettest.Wallet
}

// signUp makes a tenant with a means to pay and one paid relay. It does not settle.
func (w *world) signUp(ctx context.Context, pays means) (t tenant, err error) {
	t.id = billing.TenantID(w.Relay.NewIdentity("A tenant").PubKey)
	operator := ops.Operator{Log: w.log, Store: w.store, Author: "bench", Now: w.Now}
	if _, err := operator.Submit(ctx, t.id, billing.Register{}); err != nil {
		return t, err
	}
	switch pays {
	case byWallet:
		t.wallet = w.Network.NewWallet(100_000_000)
		err = call(ctx, http.MethodPut, w.front.URL()+"/tenants/"+string(t.id), map[string]string{"nwc_url": t.wallet.URL()})
	case byCard:
		if _, err = w.AddCard(ctx, t.id, stripetest.Succeeds); err == nil {
			_, err = operator.Submit(ctx, t.id, billing.Refresh{})
		}
	case notAtAll:
	}
	if err != nil {
		return t, err
	}
	return t, w.act(ctx, t, "create_relay", "first", "basic")
}

// populate signs up many tenants, and settles.
func (w *world) populate(ctx context.Context, n int, pays means) ([]tenant, error) {
	tenants := make([]tenant, n)
	group, signing := errgroup.WithContext(ctx)
	group.SetLimit(32)
	for i := range tenants {
		group.Go(func() (err error) {
			tenants[i], err = w.signUp(signing, pays)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return tenants, w.Settle(ctx)
}

// act reports activity as the relay service would.
func (w *world) act(ctx context.Context, t tenant, what, relay, plan string) error {
	return call(ctx, http.MethodPost, w.front.URL()+"/activity", map[string]string{
		"id": rand.Text(), "tenant": string(t.id), "created_at": w.Now().Format(time.RFC3339),
		"activity_type": what, "resource_type": "relay", "resource_id": relay, "plan": plan,
	})
}

var client = &http.Client{Timeout: time.Minute, Transport: &http.Transport{MaxIdleConnsPerHost: 32}}

// call makes a request as the admin, and fails unless it succeeds.
func call(ctx context.Context, method, url string, fields map[string]string) error {
	var body []byte
	if fields != nil {
		body, _ = json.Marshal(fields) // strings always encode
	}
	return callWith(ctx, method, url, body)
}

func callWith(ctx context.Context, method, url string, body []byte) error {
	request, err := http.NewRequestWithContext(ctx, method, url, bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+adminToken)
	request.Header.Set("Content-Type", "application/json")
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s %s: %s: %s", method, url, response.Status, answer)
	}
	return err
}
