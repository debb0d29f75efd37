package subscriptions_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/stripe/stripetest"
)

func TestASubscriptionThatStripeDoesNotKnowIsForgotten(t *testing.T) {
	p := start(t, pursertest.Options{})
	ada := cardholder(p)
	_, _, err := p.Operator().Log.Append(t.Context(), events.Event{
		Source: events.Fact, ID: fmt.Sprintf("%s/%d", ada.ID, ada.State().Tenant.Facts+1), Type: "subscriptions.read", Time: p.Now(), Tenant: string(ada.ID),
		Data: []byte(`{"subscriptions":[{"id":"sub_unknown","status":"active","currency":"usd"}]}`),
	})
	if err != nil {
		t.Fatal(err)
	}
	p.Settle()
	ada.CreateRelay("r1", "basic")
	p.Advance(2 * time.Minute)

	ada.WantRelays("r1 active price_basic")
	ada.WantPayments("500 usd")
	pursertest.Same(t, "the subscription", string(ada.State().Tenant.Subscription.ID), ada.Subscription().ID)
}

func TestAKeptPriceThatStripeHasArchivedGivesWay(t *testing.T) {
	p := start(t, pursertest.Options{})
	ada := cardholder(p, "basic")
	period := ada.Period()
	pursertest.Must(p.Sandbox.AddPrice(stripetest.Price{ID: "price_basic_2", Amount: 800}))(t)
	p.Admin().Put("/admin/plans/basic", `{"stripe_price_id":"price_basic_2","on_price_change":"keep"}`).OK()
	p.AdvanceTo(period.At(50))
	ada.DeactivateRelay("r1")
	p.Settle()
	p.AtStripe("POST /v1/prices/price_basic", "active=false")

	ada.ActivateRelay("r1")
	p.Settle()
	ada.WantRelays("r1 active price_basic_2")
	ada.WantAttention(billing.AttentionTermLost)
}
