package subscriptions_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

func TestItemsFollowTheRelays(t *testing.T) {
	s := share(t)

	s.run("one item a price, and only what is active and paid", func(t *testing.T, p *pursertest.Purser) {
		ada := cardholder(p, "basic", "basic", "growth", "free", "basic", "growth")
		ada.DeactivateRelay("r5")
		ada.DeleteRelay("r6")
		p.Settle()
		ada.WantItems(2, 1)
		pursertest.Same(t, "items", len(ada.Subscription().Items), 2)
		ada.WantRelays("r1 active price_basic", "r2 active price_basic", "r3 active price_growth", "r4 active", "r5 inactive")
	})

	s.run("a plain NATS publish and a POST count alike", func(t *testing.T, p *pursertest.Purser) {
		ada := p.NewTenant("Ada")
		activity := func(id string) string {
			return fmt.Sprintf(`{"id":%q,"tenant":%q,"created_at":"2026-01-01T00:00:00Z","activity_type":"create_relay","resource_id":%[1]q,"plan":"basic"}`, id, ada.ID)
		}
		if err := errors.Join(p.RelayNATS.Publish("relay.activity", []byte(activity("by-nats"))), p.RelayNATS.Flush()); err != nil {
			t.Fatal(err)
		}
		p.Admin().Post("/activity", activity("by-http")).OK()
		p.Eventually("both relays to be billed", func() bool { return ada.Items()["price_basic"] == 2 })
		p.Settle()
		ada.WantItems(2, 0)
	})

	s.run("an account plan and its extra seats are further items", func(t *testing.T, p *pursertest.Purser) {
		p.Admin().Post("/admin/plans", `{"id":"team","name":"Team","stripe_price_id":"price_team","stripe_seat_price_id":"price_seat","included_seats":2}`).OK()
		ada := cardholder(p, "basic")
		_ = ada.Submit(billing.SetPlan{Plan: new(billing.PlanID("team"))})
		_ = ada.Submit(billing.SetSeats{Total: new(int64(5))})
		p.Settle()
		pursertest.Same(t, "items", ada.Items(), map[string]int64{"price_basic": 1, "price_team": 1, "price_seat": 3})
		ada.WantPayments("500 usd", "4900 usd", "2400 usd")
	})

	s.run("older activity never overrides newer, and ties go by log order", func(t *testing.T, p *pursertest.Purser) {
		ada := cardholder(p)
		for _, a := range []pursertest.Activity{
			{Type: "update_relay", ResourceID: "r1", Plan: "growth", CreatedAt: 300},
			{Type: "deactivate_relay", ResourceID: "r2", CreatedAt: 300},
			{Type: "create_relay", ResourceID: "r1", Plan: "basic", CreatedAt: 100},
			{Type: "create_relay", ResourceID: "r2", Plan: "basic", CreatedAt: 100},
			{Type: "create_relay", ResourceID: "r3", Plan: "growth", CreatedAt: 200},
			{Type: "update_relay", ResourceID: "r3", Plan: "basic", CreatedAt: 200},
		} {
			a.Tenant = ada.ID
			p.Publish(a)
			p.Settle()
		}
		ada.WantRelays("r1 active price_growth", "r2 inactive", "r3 active price_basic")
		ada.WantItems(1, 1)
	})

	s.run("a relay on an unknown plan waits under attention", func(t *testing.T, p *pursertest.Purser) {
		ada := cardholder(p, "basic", "gold")
		ada.WantItems(1, 0)
		ada.WantAttention(billing.AttentionUnknownPlan)

		pursertest.Must(p.Sandbox.AddPrice(stripetest.Price{ID: "price_gold", Amount: 9000}))(t)
		p.Admin().Post("/admin/plans", `{"id":"gold","name":"Gold","stripe_price_id":"price_gold"}`).OK()
		p.Settle()
		ada.WantRelays("r1 active price_basic", "r2 active price_gold")
		ada.WantPayments("500 usd", "9000 usd")
		ada.WantAttention()
	})

	s.run("any activity mends an item changed in silence", func(t *testing.T, p *pursertest.Purser) {
		ada := cardholder(p, "basic")
		p.Stripe.SetWebhookPolicy(stripetest.WebhookPolicy{Drop: 1})
		p.AtStripe("POST /v1/subscription_items/"+ada.Subscription().Items[0].ID, "quantity=4", "proration_behavior=none")
		p.Stripe.SetWebhookPolicy(stripetest.WebhookPolicy{})
		p.Publish(pursertest.Activity{Tenant: ada.ID, Type: "complete_relay_sync", ResourceID: "r1"})
		p.Settle()
		ada.WantItems(1, 0)

		p.Stripe.ResetRequests()
		ada.UpdateRelay("r1", "basic")
		p.Settle()
		pursertest.Same(t, "writes of a second reconciliation", p.StripeCalls("POST", "DELETE"), nil)
	})

	s.run("an item whose price is in no plan is left alone", func(t *testing.T, p *pursertest.Purser) {
		ada := cardholder(p, "basic")
		pursertest.Must(p.Sandbox.AddPrice(stripetest.Price{ID: "price_support", Amount: 700}))(t)
		p.AtStripe("POST /v1/subscription_items", "subscription="+ada.Subscription().ID, "price=price_support", "quantity=2")
		ada.UpdateRelay("r1", "growth")
		p.Settle()
		pursertest.Same(t, "items", ada.Items(), map[string]int64{"price_growth": 1, "price_support": 2})
		ada.DeleteRelay("r1")
		p.Settle()
		pursertest.Same(t, "items", ada.Items(), map[string]int64{"price_support": 2})
	})
}

func TestAPlansNewPrice(t *testing.T) {
	p := start(t, pursertest.Options{})
	kept, moved := cardholder(p, "basic"), cardholder(p, "growth")
	period := moved.Period()
	p.AdvanceTo(period.At(50))
	pursertest.Must(p.Sandbox.AddPrice(stripetest.Price{ID: "price_basic_2", Amount: 800}))(t)
	pursertest.Must(p.Sandbox.AddPrice(stripetest.Price{ID: "price_growth_2", Amount: 3000}))(t)
	p.Admin().Put("/admin/plans/basic", `{"stripe_price_id":"price_basic_2","on_price_change":"keep"}`).OK()
	p.Admin().Put("/admin/plans/growth", `{"stripe_price_id":"price_growth_2","on_price_change":"move"}`).OK()
	kept.CreateRelay("r2", "basic")
	newcomer := cardholder(p, "basic")
	p.AdvanceTo(period.Renewed())

	kept.WantRelays("r1 active price_basic", "r2 active price_basic")
	kept.WantPayments("500 usd", "250 usd", "1000 usd")
	moved.WantRelays("r1 active price_growth_2")
	moved.WantPayments("2500 usd", "3000 usd")
	newcomer.WantPayments("800 usd")
}
