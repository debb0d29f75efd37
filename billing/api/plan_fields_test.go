package api

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/purser-billing/purser/billing"
)

func TestEditingAPlansPrices(t *testing.T) {
	type price = billing.PlanPrice
	monthly, yearly := price{ID: "price_m", Amount: 500}, price{ID: "price_y", Amount: 5000}
	for _, test := range []struct {
		name, fields    string
		before, want    [2]price
		wantErrorNaming string
	}{
		{"another field", `{"name": "New", "stripe_price_id": null}`, [2]price{monthly, yearly}, [2]price{monthly, yearly}, ""},
		{"the amount alone", `{"price_cents": 600}`, [2]price{monthly}, [2]price{{ID: "price_m", Amount: 600}}, ""},
		{"a new ID drops the amount", `{"stripe_price_id": "price_n"}`, [2]price{monthly}, [2]price{{ID: "price_n"}}, ""},
		{"a lookup key replaces the ID", `{"lookup_key": "k"}`, [2]price{monthly}, [2]price{{LookupKey: "k"}}, ""},
		{"a yearly price beside", `{"stripe_yearly_price_id": "price_y", "yearly_price_cents": 5000}`, [2]price{monthly}, [2]price{monthly, yearly}, ""},
		{"the yearly price removed", `{"stripe_yearly_price_id": ""}`, [2]price{monthly, yearly}, [2]price{monthly}, ""},
		{"yearly only", `{"interval": "yearly"}`, [2]price{monthly, yearly}, [2]price{1: yearly}, ""},
		{"a yearly plan stays yearly", `{"stripe_price_id": "price_n"}`, [2]price{1: yearly}, [2]price{1: {ID: "price_n"}}, ""},
		{"a plan that waits for its price", `{"name": "New"}`, [2]price{{Amount: 500}}, [2]price{{Amount: 500}}, ""},
		{"an amount with no price", `{"price_cents": 500}`, [2]price{}, [2]price{}, "stripe_price_id"},
		{"both an ID and a key", `{"stripe_price_id": "price_n", "lookup_key": "k"}`, [2]price{}, [2]price{}, "not both"},
		{"two yearly prices", `{"stripe_yearly_price_id": "price_n"}`, [2]price{1: yearly}, [2]price{}, "interval is yearly"},
	} {
		t.Run(test.name, func(t *testing.T) {
			var fields planFields
			if err := json.Unmarshal([]byte(test.fields), &fields); err != nil {
				t.Fatal(err)
			}
			plan, err := fields.applyTo(billing.Plan{ID: "p", Name: "P", Monthly: test.before[0], Yearly: test.before[1]}.WithDefaults())
			if test.wantErrorNaming != "" {
				if err == nil || !strings.Contains(err.Error(), test.wantErrorNaming) {
					t.Fatalf("got %v, want an error naming %q", err, test.wantErrorNaming)
				}
				return
			}
			if diff := cmp.Diff(test.want, [2]price{plan.Monthly, plan.Yearly}); err != nil || diff != "" {
				t.Errorf("error %v; (-want +got):\n%s", err, diff)
			}
		})
	}
}
