package api_test

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/purser-billing/purser/stripe/stripetest"
)

func testPlanLife(t *testing.T, w *world) {
	admin, anyone, id := w.admin(t), w.admin(t).with(""), newID()
	path, price := "/admin/plans/"+id, w.price(t, stripetest.Price{Amount: 999})
	anyone.get("/plans/basic").is(`{"price_cents": 500, "features": {"blossom": true, "livekit": true}, "limits": {"members": 100}}`)

	const plan = `{"id": %q, "name": "Starter", "description": "For small teams", "stripe_price_id": %q, "price_cents": 999,
		"currency": "usd", "interval": "monthly", "included_seats": 3, "features": {"reports": true, "api": false},
		"limits": {"projects": 10}, "trial_days": 14, "is_active": true, "sort_order": -1, "validate_stripe": true}`
	created := admin.post("/admin/plans", plan, id, price).is(`{"id": %q, "scope": "relay", "stripe_price_id": %q, "stripe_seat_price_id": null,
		"price_cents": 999, "features": {"reports": true}, "trial_days": 14, "created_at": "*", "source": "api", "tenants": 0}`, id, price)
	admin.post("/admin/plans", plan, id, price).fails(409, "conflict", "exists")
	admin.post("/admin/plans", plan, newID(), price).fails(409, "conflict", "only one plan")
	for _, list := range []string{"/plans", "/billing/plans"} {
		first := anyone.get(list+"?limit=1").is(`[{"id": %q}]`, id)
		equal(t, "the public sees who is on it", strings.Contains(string(first.body), "tenants"), false)
	}

	var read struct{ Data json.RawMessage }
	if err := json.Unmarshal(created.body, &read); err != nil {
		t.Fatal(err)
	}
	admin.put(path, "%s", read.Data).is("%s", read.Data) // sending it back changes nothing
	operator := w.operator(t)
	operator.put(path, `{"trial_days": 7}`).is(`{"trial_days": 7, "name": "Starter", "limits": {"projects": 10}}`)
	admin.put(path, `{"id": "other"}`).fails(422, "invalid", "id")
	admin.put("/admin/plans/none", `{}`).fails(404, "not-found")

	c := w.cardTenant(t)
	c.billRelay("r1", id)
	admin.delete(path).fails(409, "plan-in-use")
	admin.put(path, `{"currency": "eur"}`).fails(409, "plan-in-use", "currency")
	admin.post(path+"/active", `{"is_active": false}`).is(`{"is_active": false, "tenants": 1}`)
	anyone.get("/plans/"+id).fails(404, "not-found")
	all, _ := admin.all("/admin/plans?limit=1000", "id")
	offered, _ := admin.all("/plans?limit=1000", "id")
	equal(t, "listed for admins, and in public", []bool{slices.Contains(all, id), slices.Contains(offered, id)}, []bool{true, false})
	c.settle()
	c.wantItems(map[string]int64{price: 1})

	c.billRelay("r1", "free")
	admin.delete(path).is(`{"deleted": true}`)
	admin.get(path).fails(404, "not-found")
	admin.get(path+"/audit").is(`[{"action": "created", "author": "admin"}, {"action": "updated", "author": %q, "changes": ["trial_days: 14 -> 7"]},
		{"action": "deletion-blocked"}, {"action": "deactivated"}, {"action": "deleted"}]`, operator.pubkey)
}

func testPlanValidation(t *testing.T, w *world) {
	admin := w.admin(t)
	for fields, naming := range map[string]string{
		`"id": "with space"`:                                  "id",
		`"id": "` + strings.Repeat("a", 65) + `"`:             "id",
		`"name": ""`:                                          "name",
		`"name": "a\u0000b"`:                                  "name",
		`"name": "` + strings.Repeat("é", 129) + `"`:          "name",
		`"description": "` + strings.Repeat("a", 1025) + `"`:  "description",
		`"stripe_price_id": "prod_1"`:                         "price_",
		`"stripe_price_id": "", "price_cents": 1`:             "stripe_price_id",
		`"price_cents": -1`:                                   "price_cents",
		`"price_cents": 9.99`:                                 "price_cents",
		`"currency": "dollars"`:                               "currency",
		`"interval": "weekly"`:                                "interval",
		`"included_seats": 0`:                                 "included_seats",
		`"limits": {"projects": -1}`:                          "limits",
		`"features": ["reports"]`:                             "features",
		`"scope": "relay", "stripe_seat_price_id": "price_1"`: "account plan",
	} {
		admin.post("/admin/plans", `{"id": "invalid", "name": "Plan", %s}`, fields).fails(422, "invalid", naming)
	}

	key := newID()
	w.price(t, stripetest.Price{Amount: 1200, Currency: "jpy", Interval: stripetest.Yearly, LookupKey: key})
	for fields, naming := range map[string]string{
		`"stripe_price_id": "price_none"`: "not a price",
		`"lookup_key": "none"`:            "not a price",
		`"stripe_price_id": "` + w.price(t, stripetest.Price{Amount: 1, Archived: true}) + `"`: "archived",
		`"lookup_key": "` + key + `", "interval": "yearly"`:                                    "currency jpy",
		`"lookup_key": "` + key + `", "currency": "jpy"`:                                       "monthly interval",
		`"stripe_seat_price_id": "price_tip"`:                                                  "monthly interval",
	} {
		admin.post("/admin/plans", `{"id": "invalid", "name": "Plan", "validate_stripe": true, %s}`, fields).fails(400, "invalid-price", naming)
	}
	admin.get("/admin/plans/invalid").fails(404, "not-found")

	admin.post("/admin/plans", `{"id": %q, "name": "Yen", "lookup_key": %[1]q, "currency": "jpy", "interval": "yearly", "validate_stripe": true}`, key).ok()
	c := w.cardTenant(t)
	c.billRelay("r1", key)
	c.get("/plans/" + key).is(`{"interval": "yearly", "price_cents": 1200, "stripe_price_id": null}`)
	c.get("~").is(`{"total_paid": {"jpy": 1200}}`)
}

func testPriceChanges(t *testing.T, w *world) {
	early, late, plan := w.cardTenant(t), w.cardTenant(t), w.accountPlan(t, 1000, "")
	admin, path, dearer := w.admin(t), "/admin/plans/"+plan.id, w.price(t, stripetest.Price{Amount: 1500})
	says := func(a answer, text string) {
		t.Helper()
		if got := a.text("price_change"); !strings.Contains(got, text) {
			t.Errorf("price_change is %q, want %q in it", got, text)
		}
	}
	early.put("~/subscription", `{"plan": %q}`, plan.id).ok()
	says(admin.put(path, `{"price_cents": 1}`), "Only the amount on display")
	says(admin.put(path, `{"stripe_price_id": %q}`, dearer), "(1) keep")
	late.put("~/subscription", `{"plan": %q}`, plan.id).ok()
	late.settle()
	early.get("~/preview").is(`{"total": 1000}`)
	late.wantCharged(1500)

	dearest := w.price(t, stripetest.Price{Amount: 2000})
	says(admin.put(path, `{"stripe_price_id": %q, "on_price_change": "move"}`, dearest), "(2) move")
	early.settle()
	early.wantItems(map[string]int64{dearest: 1})
	early.get("~/preview").is(`{"total": 2000}`)
	early.wantCharged(1000)
}

// Whichever of the two the log has first, nothing is billed for a plan that is gone,
// and a relay that is not billed is not forgotten.
func testPlanDeletedWhileARelayTakesIt(t *testing.T, w *world) {
	for _, order := range []string{"relay first", "deletion first", "at once"} {
		c, id, price := w.cardTenant(t), newID(), w.price(t, stripetest.Price{Amount: 700})
		c.asAdmin().post("/admin/plans", `{"id": %q, "name": "Brief", "stripe_price_id": %q}`, id, price).ok()
		var taken, deleted answer
		take, remove := func() { taken = c.relay("r1", id) }, func() { deleted = c.asAdmin().delete("/admin/plans/" + id) }
		switch order {
		case "relay first":
			take()
			remove()
			deleted.fails(409, "plan-in-use")
		case "deletion first":
			remove()
			take()
			deleted.ok()
		default:
			var both sync.WaitGroup
			both.Go(take)
			both.Go(remove)
			both.Wait()
		}
		taken.ok()
		c.settle()
		if deleted.status == http.StatusOK {
			equal(t, order+": subscriptions and items under attention", []int{len(c.books().Subscriptions), len(c.attention("unknown-plan"))}, []int{0, 1})
		} else {
			c.get("/plans/" + id).ok()
			c.wantItems(map[string]int64{price: 1})
		}
	}
}

func testMarkupStaysText(t *testing.T, w *world) {
	const name = `<script>alert("x")</script>`
	c, id := w.admin(t), newID()
	c.post("/admin/plans", `{"id": %q, "name": %q}`, id, name).ok()
	plan := c.get("/plans/"+id).is(`{"name": %q}`, name)
	equal(t, "headers", []string{plan.header.Get("Content-Type"), plan.header.Get("X-Content-Type-Options")}, []string{"application/json", "nosniff"})
	if page := string(c.get("/pricing").ok().body); strings.Contains(page, "<script>alert") || !strings.Contains(page, "&lt;script&gt;alert") {
		t.Errorf("the pricing page does not show the name as text:\n%s", page)
	}
}
