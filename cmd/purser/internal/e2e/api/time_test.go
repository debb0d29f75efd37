package api_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

// These move the clock or drop webhooks, so they take turns on one instance.
func TestOverTime(t *testing.T) {
	t.Parallel()
	w := newWorld(t, "")
	t.Run("what was asked for survives the sweep and the renewal", func(t *testing.T) { testSweepAndRenewal(t, w) })
	t.Run("refresh finds what no webhook told", func(t *testing.T) { testRefresh(t, w) })
}

func testSweepAndRenewal(t *testing.T, w *world) {
	plan, basic := w.accountPlan(t, 1000, `"on_price_change": "move",`), map[string]int64{"price_basic": 1}
	paused, ending, seated := w.cardTenant(t), w.cardTenant(t), w.cardTenant(t)
	paused.billRelay("r1", "basic")
	ending.billRelay("r1", "basic")
	paused.post("~/subscription/pause", "").ok()
	ending.post("~/subscription/cancel", "").ok()
	seated.put("~/subscription", `{"plan": %q}`, plan.id).ok()
	seated.post("~/seats/add", `{"count": 1}`).ok()
	seated.asAdmin().put("~/subscription/coupon", `{"coupon": "coupon_half"}`).ok()
	seated.asAdmin().put("/admin/plans/"+plan.id, `{"stripe_price_id": %q}`, w.price(t, stripetest.Price{Amount: 1800})).ok()
	w.With(t).Settle()

	w.Stripe.ResetRequests()
	w.With(t).Advance(2 * pursertest.Day)
	sweeps := 0
	for _, request := range w.Stripe.Requests() {
		equal(t, "the method of "+request.Path, request.Method, http.MethodGet)
		if request.Path == "/v1/subscriptions" {
			sweeps++
		}
	}
	if sweeps == 0 {
		t.Fatal("there was no sweep")
	}
	equal(t, "paused", paused.wantItems(basic).Paused, true)
	equal(t, "ending", ending.wantItems(basic).CancelAtPeriodEnd, true)

	w.With(t).Advance(31 * pursertest.Day)
	paused.wantCharged(500)
	paused.get("~/subscription").is(`{"paused": true}`)
	ending.wantCharged(500)
	ending.get("~").is(`{"stripe_subscription_id": null, "suspension_reason": "canceled"}`)
	seated.wantCharged(1000, 200, (1800+200)/2)
	seated.get("~").is(`{"total_paid": {"usd": 2200}}`)
}

func testRefresh(t *testing.T, w *world) {
	c := w.cardTenant(t)
	c.billRelay("r1", "basic")
	w.Stripe.SetWebhookPolicy(stripetest.WebhookPolicy{Drop: 1})
	w.askStripe(t, http.MethodDelete, "/v1/subscriptions/"+c.get("~/subscription").text("id"))
	w.With(t).Settle()
	c.get("~/subscription").is(`{"status": "active"}`)
	c.post("~/subscription/refresh", "").is(`{"id": null, "standing": "suspended"}`)
}

func TestWhileStripeIsDown(t *testing.T) {
	t.Parallel()
	w := newWorld(t, "[api]\npatience = \"1s\"\n[stripe]\nmax_retries = 0\nbreaker_failures = 0")
	// With so little patience, a busy machine may answer "pending" to anything.
	until := func(c client, method, path, body string) (a answer) {
		t.Helper()
		w.Eventually(path, func() bool { a = c.do(method, path, body); return a.status != http.StatusAccepted })
		return a
	}
	tenant := w.NewTenant("Ada")
	tenant.CreateRelay("r1", "basic")
	w.Settle()
	c := w.signerOf(t, tenant.Secret)
	until(c.keyed(), "POST", "~/payment-methods", `{"id": "pm_card_visa"}`).ok()
	w.Settle()
	invoice := c.get("~/invoices").is(`[{"status": "paid"}]`).text("0.id")

	// Stripe makes the refund, and is not heard from again.
	w.Stripe.SetFaults(func(method, path string) stripetest.Fault {
		if method == http.MethodPost && path == "/v1/refunds" {
			w.SetStripeFault(stripetest.Down)
			return stripetest.LoseReply
		}
		return stripetest.NoFault
	})
	once, refund := c.asAdmin().keyed(), `{"invoice": "`+invoice+`", "amount": 100}`
	once.post("~/refunds", "%s", refund).fails(202, "pending", "Idempotency-Key")
	w.Settle()
	equal(t, "refunds at Stripe", refunded(c.books()), []int64{100})
	once.post("~/refunds", "%s", refund).fails(202, "pending")
	c.post("~/subscription/cancel", "").fails(202, "pending")

	c.get("/invoices/" + invoice).is(`{"status": "paid"}`)
	until(c.keyed(), "PUT", "~", `{"email": "ada@example.com"}`).is(`{"email": "ada@example.com"}`)
	for _, path := range []string{"/invoices/" + invoice + "/lines", "~/preview", "~/stripe/session"} {
		down := c.get(path)
		down.fails(503, "unavailable")
		equal(t, "the answer names Stripe's address", strings.Contains(string(down.body), "127.0.0.1"), false)
	}

	w.SetStripeFault(stripetest.NoFault)
	w.Advance(time.Hour)
	until(once, "POST", "~/refunds", refund).is(`{"amount": 100}`)
	equal(t, "refunds at Stripe", refunded(c.books()), []int64{100})
	equal(t, "ending at Stripe", tenant.Subscription().CancelAtPeriodEnd, true)
}
