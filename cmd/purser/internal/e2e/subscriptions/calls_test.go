package subscriptions_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

func TestABurstOfActivityBecomesFewWrites(t *testing.T) {
	p := start(t, pursertest.Options{Config: "[worker]\nquiet = \"1s\""})
	ada := cardholder(p)
	p.Stripe.ResetRequests()
	js := pursertest.Must(jetstream.New(p.RelayNATS))(t)
	for i := range 100 {
		pursertest.Must(js.PublishAsync("relay.activity", fmt.Appendf(nil,
			`{"id":"a%d","tenant":%q,"created_at":100,"activity_type":"create_relay","resource_id":"r%[1]d","plan":"basic"}`, i, ada.ID)))(t)
	}
	<-js.PublishAsyncComplete()
	p.Settle()

	ada.WantItems(100, 0)
	pursertest.Same(t, "total paid", ada.Summary().TotalPaid["usd"], 100*500)
	if writes := subscriptionWrites(p); len(writes) > 3 {
		t.Errorf("want at most 3 writes, got %q", writes)
	}
}

func TestTheSweep(t *testing.T) {
	p := start(t, pursertest.Options{})
	ada := cardholder(p, "basic")
	cardholder(p, "growth", "free")
	debtor(p, "free")
	p.Advance(time.Hour)
	wantListsOnly := func() {
		t.Helper()
		calls := slices.DeleteFunc(p.StripeCalls(), func(call string) bool {
			return call == "GET /v1/events" || strings.HasPrefix(call, "GET /v1/prices") // other periodic work
		})
		slices.Sort(calls)
		pursertest.Same(t, "calls", calls, []string{"GET /v1/invoices", "GET /v1/invoices", "GET /v1/subscriptions"})
	}

	t.Log("costs list pages only, daily and at start")
	p.Stripe.ResetRequests()
	p.Advance(day)
	wantListsOnly()
	p.Stripe.ResetRequests()
	p.Restart()
	p.Settle()
	wantListsOnly()

	t.Log("mends what no event has told")
	p.Stripe.SetWebhookPolicy(stripetest.WebhookPolicy{Drop: 1})
	p.Stripe.SetFaults(func(_, path string) stripetest.Fault {
		if path == "/v1/events" {
			return stripetest.Unavailable
		}
		return stripetest.NoFault
	})
	p.AtStripe("POST /v1/subscription_items/"+ada.Subscription().Items[0].ID, "quantity=4", "proration_behavior=none")
	p.Advance(day + time.Minute)
	ada.WantItems(1, 0)
}
