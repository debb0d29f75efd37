package subscriptions_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/stripe/stripetest"
)

func subscriptionEvent(change string, tenant *pursertest.Tenant, id, status string) string {
	return pursertest.StripeEvent("customer.subscription."+change,
		fmt.Sprintf(`{"id":%q,"object":"subscription","customer":%q,"status":%q}`, id, tenant.Customer(), status))
}

func TestStaleSubscriptionEvents(t *testing.T) {
	s := share(t)
	wantTracked := func(t *testing.T, p *pursertest.Purser, tenant *pursertest.Tenant, id, status string) {
		t.Helper()
		p.Settle()
		summary := tenant.Summary()
		pursertest.Same(t, "subscription and status", []string{summary.Subscription, summary.Status}, []string{id, status})
	}

	s.run("news of the tracked subscription is followed", func(t *testing.T, p *pursertest.Purser) {
		ada := cardholder(p, "basic")
		id := ada.Subscription().ID
		p.AtStripe("POST /v1/subscriptions/"+id, fmt.Sprint("trial_end=", p.Now().Add(day).Unix()), "proration_behavior=none")
		wantTracked(t, p, ada, id, "trialing")
		p.AtStripe("DELETE /v1/subscriptions/" + id)
		wantTracked(t, p, ada, "", "")
	})

	s.run("with none on file, a live one is adopted", func(t *testing.T, p *pursertest.Purser) {
		ada := cardholder(p, "basic")
		p.AtStripe("DELETE /v1/subscriptions/" + ada.Subscription().ID)
		wantTracked(t, p, ada, "", "")
		wantTracked(t, p, ada, subscribeElsewhere(p, ada), "active")
		ada.WantRelays("r1 active price_basic")
	})

	for status, form := range map[string][]string{"active": nil, "trialing": {fmt.Sprint("trial_end=", s.p.Now().Add(day).Unix())}} {
		s.run("a new one takes over: "+status, func(t *testing.T, p *pursertest.Purser) {
			ada := cardholder(p, "basic")
			old := ada.Subscription().ID
			successor := subscribeElsewhere(p, ada, form...)
			p.Settle()
			p.AtStripe("DELETE /v1/subscriptions/" + old)
			wantTracked(t, p, ada, successor, status)
			ada.WantRelays("r1 active price_basic")
			ada.WantDMs()
			ada.WantAttention()
		})
	}

	ada := cardholder(s.p, "basic")
	replaced := ada.Subscription().ID
	ada.DeactivateRelay("r1")
	s.p.Settle()
	s.run("a late active does not revive a canceled one", func(t *testing.T, p *pursertest.Purser) {
		p.PostWebhook(subscriptionEvent("updated", ada, replaced, "active")).OK()
		wantTracked(t, p, ada, "", "")
	})

	ada.ActivateRelay("r1")
	s.p.Settle()
	current := ada.Subscription().ID
	for _, late := range []struct{ change, status string }{
		{"deleted", "canceled"}, {"updated", "past_due"}, {"updated", "unpaid"}, {"updated", "incomplete_expired"},
		{"created", "incomplete"}, {"updated", "active"}, {"created", "trialing"},
	} {
		s.run("late news of a replaced one changes nothing: "+late.status, func(t *testing.T, p *pursertest.Purser) {
			p.Stripe.ResetRequests()
			p.PostWebhook(subscriptionEvent(late.change, ada, replaced, late.status)).OK()
			wantTracked(t, p, ada, current, "active")
			ada.WantRelays("r1 active price_basic")
			pursertest.Same(t, "writes", p.StripeCalls("POST", "DELETE"), nil)
		})
	}

	s.run("of two changes in one second, the later holds in either order", func(t *testing.T, p *pursertest.Purser) {
		p.Stripe.SetWebhookPolicy(stripetest.WebhookPolicy{Drop: 1})
		defer p.Stripe.SetWebhookPolicy(stripetest.WebhookPolicy{})
		ending := func(value bool) string {
			p.AtStripe("POST /v1/subscriptions/"+current, fmt.Sprint("cancel_at_period_end=", value))
			return pursertest.StripeEvent("customer.subscription.updated",
				fmt.Sprintf(`{"id":%q,"object":"subscription","customer":%q,"cancel_at_period_end":%t}`, current, ada.Customer(), value))
		}
		for _, last := range []bool{true, false} {
			earlier, later := ending(!last), ending(last)
			p.PostWebhook(later).OK()
			p.PostWebhook(earlier).OK()
			p.Settle()
			pursertest.Same(t, "ending", ada.State().Tenant.Subscription.Ending(), last)
		}
	})

	ours := subscriptionEvent("deleted", ada, current, "canceled")
	for name, body := range map[string]string{
		"an unknown customer": strings.Replace(subscriptionEvent("deleted", ada, current, "canceled"), ada.Customer(), "cus_stranger", 1),
		"the other mode":      strings.Replace(ours, `"livemode":false`, `"livemode":true`, 1),
		"an unknown type":     strings.Replace(subscriptionEvent("deleted", ada, current, "canceled"), "customer.subscription.deleted", "teapot.brewed", 1),
	} {
		s.run("stored, and changes nothing: "+name, func(t *testing.T, p *pursertest.Purser) {
			before := ada.State()
			p.Stripe.ResetRequests()
			receipt := pursertest.Data[events.Receipt](p.PostWebhook(body))
			p.Settle()
			pursertest.Same(t, "stored body", string(pursertest.Must(p.Log.Get(t.Context(), receipt.Seq))(t).Data), body)
			pursertest.Same(t, "the tenant's last event", ada.State().Tenant.Seq, before.Tenant.Seq)
			pursertest.Same(t, "calls", p.StripeCalls(), nil)
		})
	}
}

func TestUnreliableWebhooksChangeNoOutcome(t *testing.T) {
	for name, policy := range map[string]stripetest.WebhookPolicy{
		"repeated and reordered": {Repeat: 1, Reorder: 0.7, MaxDelay: 20 * time.Millisecond},
		"dropped":                {Drop: 1},
	} {
		t.Run(name, func(t *testing.T) {
			p := start(t, pursertest.Options{})
			p.Stripe.SetWebhookPolicy(policy)
			ada := cardholder(p)
			p.Advance(16 * time.Minute)
			ada.CreateRelay("r1", "basic")
			p.Settle()
			period := ada.Period()
			p.AdvanceTo(period.At(50))
			ada.UpdateRelay("r1", "growth")
			p.AdvanceTo(period.Renewed())
			p.AtStripe("DELETE /v1/subscriptions/" + ada.Subscription().ID)
			p.Advance(16 * time.Minute)

			ada.WantPayments("500 usd", "1000 usd", "2500 usd")
			ada.WantRelays("r1 delinquent")
			ada.WantDMs("was canceled")
			pursertest.Same(t, "tenant", ada.Summary(), pursertest.Summary{Suspended: true, TotalPaid: map[string]int64{"usd": 4000}})
			pursertest.Same(t, "payments announced", len(ada.Outbound("purser.invoice.paid")), 3)
		})
	}
}

func TestEventsMissedWhileDownAreFetchedAtStart(t *testing.T) {
	p := start(t, pursertest.Options{})
	bo := debtor(p, "basic")
	p.Stop()
	p.Stripe.SetWebhookPolicy(stripetest.WebhookPolicy{Drop: 1})
	card := pursertest.Must(p.Stripe.AttachCard(bo.Customer(), stripetest.Succeeds))(t)
	p.Restart()
	p.Settle()

	bo.WantPayments("500 usd")
	if !slices.ContainsFunc(p.Events(), func(e events.Event) bool { return e.Type == "payment_method.attached" && e.Object == card }) {
		t.Error("the missed event is not in the log")
	}
}
