package api_test

import (
	"net/http"
	"testing"

	"github.com/purser-billing/purser/stripe/stripetest"
)

func testPlanChanges(t *testing.T, w *world) {
	c, small, large := w.cardTenant(t), w.accountPlan(t, 1000, ""), w.accountPlan(t, 3000, "")
	c.get("~/subscription").is(`{"id": null, "plan": null, "items": []}`)
	c.get("~/preview").fails(404, "not-found")
	c.put("~/subscription", `{}`).fails(422, "invalid")
	c.put("~/subscription", `{"plan": "none"}`).fails(404, "not-found", "plan")
	c.put("~/subscription", `{"plan": "basic"}`).fails(422, "invalid", "for relays")

	w.tenant(t).get("~/preview?plan=" + small.id).is(`{"total": 1000, "due_now": true}`)
	c.put("~/subscription", `{"plan": %q}`, small.id).is(`{"status": "active", "plan": %q, "interval": "monthly",
		"collection_method": "charge_automatically", "items": [{"price": %q, "quantity": 1}], "current_period_end": "*"}`, small.id, small.monthly)
	c.settle()
	c.get("~/preview").is(`{"total": 1000, "due_now": false}`)

	events := c.get("~/history/state").number("seq")
	c.get("~/preview?plan=" + large.id).is(`{"total": 2000, "due_now": true, "lines": [{"proration": true}, {"proration": true}]}`)
	c.get("~/preview?plan=none").fails(404, "not-found", "plan")
	c.get("~/preview?seats=5&plan="+large.id).fails(422, "invalid", "seats")
	c.settle()
	equal(t, "the tenant's last event after previews", c.get("~/history/state").number("seq"), events)

	c.put("~/subscription", `{"plan": %q}`, large.id).is(`{"plan": %q, "items": [{"price": %q}]}`, large.id, large.monthly)
	c.settle()
	c.wantCharged(1000, 2000)

	quoted := c.get("~/preview?interval=yearly").is(`{"due_now": true}`).number("amount_due")
	c.put("~/subscription", `{"interval": "yearly"}`).is(`{"interval": "yearly", "items": [{"price": %q}]}`, large.yearly)
	c.settle()
	c.wantCharged(1000, 2000, 27000)
	equal(t, "the quote", quoted, 27000)
	c.wantItems(map[string]int64{large.yearly: 1})
}

func testCancelAndResume(t *testing.T, w *world) {
	c := w.cardTenant(t)
	c.post("~/subscription/cancel", "").fails(404, "not-found", "no subscription")
	c.billRelay("r1", "basic")
	items := map[string]int64{"price_basic": 1}

	c.post("~/subscription/cancel", "").is(`{"status": "active", "cancel_at_period_end": true}`)
	equal(t, "ending at Stripe", c.wantItems(items).CancelAtPeriodEnd, true)
	c.get("~/preview").fails(404, "not-found", "ending")
	c.post("~/subscription/resume", "").is(`{"cancel_at_period_end": false, "cancel_at": null}`)
	equal(t, "ending at Stripe", c.wantItems(items).CancelAtPeriodEnd, false)

	c.post("~/subscription/cancel", `{"at_period_end": false}`).is(`{"id": null, "standing": "suspended"}`)
	c.settle()
	c.get("~/relays").is(`[{"status": "delinquent"}]`)
	equal(t, "the customer's balance", c.books().Customers[0].Balance, -500)

	c.post("~/subscription/resume", "").is(`{"status": "active", "standing": "good"}`)
	c.settle()
	c.wantItems(items)
	c.wantCharged(500) // the credit pays for the new subscription
}

func testPauseAndCoupon(t *testing.T, w *world) {
	c := w.cardTenant(t)
	c.billRelay("r1", "basic")
	admin, items := c.asAdmin(), map[string]int64{"price_basic": 1}

	c.post("~/subscription/pause", "").is(`{"paused": true, "standing": "paused"}`)
	c.get("~/entitlements?relay=r1").is(`{"plan": "free"}`)
	equal(t, "paused at Stripe", c.wantItems(items).Paused, true)
	c.post("~/subscription/unpause", "").is(`{"paused": false, "standing": "good"}`)
	admin.post("~/subscription/pause", "").is(`{"paused": true, "standing": "good"}`)
	c.get("~/entitlements?relay=r1").is(`{"plan": "basic"}`)
	admin.post("~/subscription/unpause", "").ok()
	equal(t, "paused at Stripe", c.wantItems(items).Paused, false)

	coupon := w.coupon(t, stripetest.Coupon{PercentOff: 20, Forever: true})
	admin.put("~/subscription/coupon", `{"coupon": "unknown"}`).fails(400, "stripe-refused", "No such coupon")
	admin.put("~/subscription/coupon", `{"coupon": %q}`, coupon).ok()
	c.get("~/preview").is(`{"subtotal": 500, "total": 400}`)
	admin.put("~/subscription/coupon", `{"coupon": ""}`).ok()
	c.get("~/preview").is(`{"total": 500}`)
	admin.post("~/subscription/trial", `{"days": 7}`).fails(409, "conflict", "not in a trial")
	c.wantCharged(500)
}

func testSeats(t *testing.T, w *world) {
	c, plan := w.cardTenant(t), w.accountPlan(t, 1000, "")
	c.post("~/seats/add", `{"count": 1}`).fails(409, "conflict", "seat price")
	c.put("~/subscription", `{"plan": %q}`, plan.id).ok()
	c.get("~/seats").is(`{"included": 3, "extra": 0, "total": 3, "used": 0, "available": 3}`)

	c.get("~/preview?seats=7").is(`{"total": 800, "due_now": true}`)
	once := c.keyed()
	once.post("~/seats/add", `{"count": 4}`).is(`{"extra": 4, "total": 7}`)
	once.post("~/seats/add", `{"count": 4}`).is(`{"total": 7}`)
	c.settle()
	c.wantItems(map[string]int64{plan.monthly: 1, plan.seat: 4})
	c.wantCharged(1000, 800)

	c.put("~/seats", `{"used": 5}`).is(`{"used": 5, "available": 2}`)
	c.post("~/seats/remove", `{"count": 3}`).fails(409, "conflict", "in use")
	c.post("~/seats/remove", `{"count": -1}`).fails(422, "invalid", "count")
	c.put("~/seats", `{"total": 2, "used": 0}`).fails(422, "invalid", "includes 3")
	c.post("~/seats/remove", `{"count": 1}`).is(`{"total": 6}`)
	c.put("~/seats", `{"total": 5}`).is(`{"extra": 2, "available": 0}`)
	c.settle()
	c.wantItems(map[string]int64{plan.monthly: 1, plan.seat: 2})
	c.get("~/entitlements").is(`{"seats": 5}`)
	c.get("~/preview").is(`{"total": 1400, "amount_due": 1000}`) // the plan and two seats, less two seats' unused month
	c.wantCharged(1000, 800)
}

func testMixedCurrencies(t *testing.T, w *world) {
	c, price := w.cardTenant(t), w.price(t, stripetest.Price{Amount: 900, Currency: "eur"})
	admin, account, relay := c.asAdmin(), newID(), newID()
	admin.post("/admin/plans", `{"id": %q, "name": "Euro", "scope": "account", "currency": "EUR", "stripe_price_id": %q}`, account, price).ok()
	admin.post("/admin/plans", `{"id": %q, "name": "Euro", "currency": "eur", "stripe_price_id": %q}`,
		relay, w.price(t, stripetest.Price{Amount: 400, Currency: "eur"})).ok()
	c.billRelay("r1", "basic")
	c.put("~/subscription", `{"plan": %q}`, account).fails(409, "mixed-currency", "EUR", "USD")
	c.get("~/preview?plan="+account).fails(409, "mixed-currency")

	c.billRelay("r2", relay)
	equal(t, "items under attention", len(c.attention("mixed-currency")), 1)
	sub := c.wantItems(map[string]int64{"price_basic": 1})
	for _, request := range w.Stripe.Requests() {
		if request.Path == "/v1/subscriptions/"+sub.ID && request.Method == http.MethodPost {
			t.Errorf("Stripe was asked to mix them: %+v", request)
		}
	}

	european := w.cardTenant(t)
	european.put("~/subscription", `{"plan": %q}`, account).is(`{"currency": "eur"}`)
	european.settle()
	european.get("~").is(`{"total_paid": {"eur": 900}}`)
}
