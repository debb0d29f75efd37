package api_test

import (
	"strings"
	"testing"

	"github.com/purser-billing/purser/stripe/stripetest"
)

func testUnvaluedPrices(t *testing.T, w *world) {
	admin, id := w.admin(t), newID()
	price := func(form ...string) string {
		return w.With(t).AtStripe("POST /v1/prices", append(form, "currency=usd", "product_data[name]=p", "recurring[interval]=month")...)
	}
	admin.post("/admin/plans", `{"id": %q, "name": "Plain", "stripe_price_id": %q}`, id, w.price(t, stripetest.Price{Amount: 500})).ok()
	for reason, form := range map[string]string{
		"tiered":      "billing_scheme=tiered tiers_mode=volume tiers[0][up_to]=inf tiers[0][unit_amount]=5",
		"metered":     "unit_amount=5 recurring[usage_type]=metered",
		"transformed": "unit_amount=5 transform_quantity[divide_by]=2 transform_quantity[round]=up",
		"fractional":  "unit_amount_decimal=0.5",
	} {
		unvalued := price(strings.Fields(form)...)
		admin.post("/admin/plans", `{"id": "unvalued", "name": "Plan", "stripe_price_id": %q}`, unvalued).fails(400, "invalid-price", unvalued+" is a "+reason)
		admin.put("/admin/plans/"+id, `{"stripe_price_id": %q}`, unvalued).fails(400, "invalid-price", reason)
	}

	// A lookup key that a plan has can move to such a price, and the plan can still be edited.
	key := newID()
	w.price(t, stripetest.Price{Amount: 500, LookupKey: key})
	admin.post("/admin/plans", `{"id": %q, "name": "Moved", "lookup_key": %[1]q}`, key).ok()
	price("unit_amount_decimal=0.5", "lookup_key="+key, "transfer_lookup_key=true")
	admin.put("/admin/plans/"+key, `{"name": "Renamed"}`).is(`{"name": "Renamed"}`)
}
