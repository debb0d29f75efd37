package api_test

import (
	"net/url"
	"testing"
	"time"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

const back = `"success_url": "https://allowed.example/done"`

// complete finishes a Checkout session as the tenant would.
func (c client) complete(session answer) {
	c.t.Helper()
	if err := c.Stripe.CompleteCheckout(session.is(`{"kind": "checkout", "url": "*"}`).text("id")); err != nil {
		c.t.Fatal(err)
	}
	c.settle()
}

func testCheckout(t *testing.T, w *world) {
	c, plan := w.tenant(t), w.accountPlan(t, 1000, "")
	c.post("~/checkout", `{%s}`, back).fails(422, "invalid", "plan")
	c.post("~/checkout", `{%s, "plan": "none"}`, back).fails(404, "not-found")

	once := c.keyed()
	const order = `{%s, "plan": %q, "extra_seats": 2, "allow_promotion_codes": true, "collect_billing_address": true, "collect_tax_id": false}`
	session := once.post("~/checkout", order, back, plan.id)
	once.post("~/checkout", order, back, plan.id).is(`{"url": %q}`, session.text("url"))
	wantJSON(t, "the session", w.askStripe(t, "GET", "/v1/checkout/sessions/"+session.text("id")), `{"allow_promotion_codes": true,
		"billing_address_collection": "required", "tax_id_collection": {"enabled": true}, "cancel_url": "https://allowed.example/done"}`)

	c.billRelay("r1", "basic") // while the tenant is on Stripe's page
	c.complete(session)
	c.wantItems(map[string]int64{plan.monthly: 1, plan.seat: 2, "price_basic": 1})
	equal(t, "subscriptions ever made", len(c.books().Subscriptions), 1)
	c.wantCharged(1400, 500)
	c.get("~/seats").is(`{"total": 5}`)
	c.post("~/checkout", `{%s, "plan": %q}`, back, plan.id).is(`{"kind": "portal"}`)
}

func testCheckoutOfMixedIntervals(t *testing.T, w *world) {
	c, plan := w.tenant(t), w.accountPlan(t, 1000, "") // its seats have only a monthly price
	const order = `{%s, "plan": %q, "interval": "yearly", "extra_seats": %d}`
	c.post("~/checkout", order, back, plan.id, 2).fails(409, "conflict", "monthly and yearly")
	c.complete(c.post("~/checkout", order, back, plan.id, 0))
	c.post("~/seats/add", `{"count": 2}`).ok()
	c.settle()
	c.wantCharged(10000, 400)
}

func testTrials(t *testing.T, w *world) {
	c, plan := w.tenant(t), w.accountPlan(t, 1000, `"trial_days": 14,`)
	c.post("~/checkout", `{%s, "plan": %q, "trial_days": 15}`, back, plan.id).fails(403, "forbidden", "14 days")
	c.complete(c.post("~/checkout", `{%s, "plan": %q}`, back, plan.id))
	trial := c.get("~/subscription").is(`{"status": "trialing", "plan": %q}`, plan.id)
	end := trial.number("trial_end")
	equal(t, "days of trial", time.Duration(end-trial.number("current_period_start"))*time.Second, 14*pursertest.Day)

	c.asAdmin().post("~/subscription/trial", `{"days": 7}`).is(`{"trial_end": %d}`, end+7*24*3600)
	equal(t, "the trial's end at Stripe", c.wantItems(map[string]int64{plan.monthly: 1}).TrialEnd.Unix(), end+7*24*3600)
	c.post("~/subscription/cancel", `{"at_period_end": false}`).ok()
	c.wantCharged()

	c.post("~/checkout", `{%s, "plan": %q, "trial_days": 14}`, back, plan.id).fails(403, "forbidden", "0 days")
	c.complete(c.post("~/checkout", `{%s, "plan": %q}`, back, plan.id))
	c.wantCharged(1000)

	favoured := w.tenant(t)
	favoured.complete(favoured.asAdmin().post("~/checkout", `{%s, "plan": %q, "trial_days": 60}`, back, plan.id))
	trial = favoured.get("~/subscription")
	equal(t, "days of trial", time.Duration(trial.number("trial_end")-trial.number("current_period_start"))*time.Second, 60*pursertest.Day)
}

func testCheckoutDiscounts(t *testing.T, w *world) {
	c, plan := w.tenant(t), w.accountPlan(t, 1000, "")
	coupon := w.coupon(t, stripetest.Coupon{PercentOff: 10})
	c.post("~/checkout", `{%s, "plan": %q, "coupon": %q}`, back, plan.id, coupon).fails(403, "forbidden", "coupon")
	c.asAdmin().post("~/checkout", `{%s, "plan": %q, "coupon": %q, "allow_promotion_codes": true}`, back, plan.id, coupon).fails(422, "invalid")
	c.complete(c.asAdmin().post("~/checkout", `{%s, "plan": %q, "coupon": %q, "interval": "yearly"}`, back, plan.id, coupon))
	c.wantCharged(9000)

	member := w.tenant(t)
	w.coupon(t, stripetest.Coupon{PercentOff: 50, Metadata: map[string]string{"discountTypes": "veteran, Family"}})
	member.asAdmin().put("~", `{"discount_type": "family"}`).ok()
	member.complete(member.post("~/checkout", `{%s, "plan": %q}`, back, plan.id))
	member.wantCharged(500)
}

func testCardSetUpAndDonations(t *testing.T, w *world) {
	c := w.tenant(t)
	c.billRelay("r1", "basic")
	c.post("~/checkout", `{%s, "mode": "setup", "extra_seats": 1}`, back).fails(422, "invalid", "setup")
	c.complete(c.post("~/checkout", `{%s, "mode": "setup"}`, back))
	c.wantCharged(500)

	c.get("~/donations").is(`[{"price_id": "price_tip"}]`)
	c.post("~/donations", `{%s, "price_id": "price_basic"}`, back).fails(400, "invalid-price")
	c.complete(c.post("~/donations", `{%s, "price_id": "price_tip"}`, back))
	c.wantCharged(500, 1000)
	c.get("~/payment-methods").is(`[{"is_default": false}, {"is_default": true}]`)
	c.asAdmin().post("~/refunds", `{"charge": %q}`, c.books().CardPayments[1].Charge).is(`{"amount": 1000, "invoice": null}`)
}

func testPortal(t *testing.T, w *world) {
	c := w.cardTenant(t)
	c.get("~/stripe/session?flow=subscription_cancel").fails(404, "not-found", "no subscription")
	c.get("~/stripe/session?flow=other").fails(422, "invalid", "flow")
	c.get("~/stripe/session?configuration=bpc_other").fails(403, "forbidden")
	c.billRelay("r1", "basic")

	wantJSON(t, "the session", w.portalSession(t, c.get("~/stripe/session?return_url="+w.URL+"/pricing").text("id")),
		`{"configuration": "bpc_settings", "flow": null, "return_url": "`+w.URL+`/pricing"}`)
	wantJSON(t, "the admin's session", w.portalSession(t, c.asAdmin().get("~/stripe/session?configuration=bpc_other").text("id")),
		`{"configuration": "bpc_other"}`)
	var session answer
	for _, flow := range []string{"payment_method_update", "subscription_update", "subscription_cancel"} {
		session = c.get("~/stripe/session?flow=" + flow)
		wantJSON(t, flow, w.portalSession(t, session.text("id")), `{"flow": {"type": "`+flow+`"}}`)
	}

	c.with("").post(session.text("url"), "").ok() // the tenant confirms on Stripe's page
	c.settle()
	c.get("~/subscription").is(`{"cancel_at": "*"}`)
	c.post("~/subscription/resume", "").is(`{"cancel_at": null}`)
}

func testRedirects(t *testing.T, w *world) {
	c := w.tenant(t)
	for _, target := range []string{"https://allowed.example.evil.example", "https://allowed.example@evil.example", "http://allowed.example"} {
		c.get("~/stripe/session?return_url="+url.QueryEscape(target)).fails(400, "invalid-redirect", "return_url")
		c.post("~/checkout", `{"mode": "setup", "success_url": %q}`, target).fails(400, "invalid-redirect", "success_url")
		c.post("~/checkout", `{"mode": "setup", %s, "cancel_url": %q}`, back, target).fails(400, "invalid-redirect", "cancel_url")
		c.post("~/donations", `{"price_id": "price_tip", "success_url": %q}`, target).fails(400, "invalid-redirect", "success_url")
	}
	c.get("~").is(`{"stripe_customer_id": null}`)
	c.get("~/stripe/session?return_url=https://allowed.example/billing").is(`{"kind": "portal"}`)
}
