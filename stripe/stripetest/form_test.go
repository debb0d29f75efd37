package stripetest_test

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/stripe/stripetest"
)

// FuzzSubscriptionUpdate checks that any form is either applied, or refused with nothing changed.
func FuzzSubscriptionUpdate(f *testing.F) {
	for _, seed := range []string{
		"items[0][price]=price_growth&items[0][quantity]=3&proration_behavior=always_invoice",
		"metadata[a]=b&metadata=&discounts=&expand[]=latest_invoice.payments",
		"cancel_at=max_period_end&pause_collection[behavior]=void",
		"items[][id]=&items[1][deleted]=true&[]]=%zz",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, form string) {
		sim := stripetest.New(stripetest.Config{Now: func() time.Time { return start }})
		post := func(path, form string) (int, []byte) {
			r := must(http.NewRequestWithContext(t.Context(), http.MethodPost, "http://127.0.0.1/v1/"+path, strings.NewReader(form)))
			r.SetBasicAuth(sim.SecretKey(), "")
			r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
			response, err := sim.RoundTrip(r)
			if err != nil {
				t.Fatal(err)
			}
			defer response.Body.Close()
			return response.StatusCode, must(io.ReadAll(response.Body))
		}
		must(sim.AddPrice(stripetest.Price{ID: "price_basic", Amount: 500}))
		must(sim.AddPrice(stripetest.Price{ID: "price_growth", Amount: 2500}))
		post("customers", "email=a@example.com")
		post("subscriptions", strings.Join(byInvoice, "&")+"&items[0][price]=price_basic&customer="+sim.Books().Customers[0].ID)
		before := sim.Books()

		status, body := post("subscriptions/"+before.Subscriptions[0].ID, form)
		equal(t, json.Valid(body), true)
		if status != http.StatusOK {
			equal(t, status, http.StatusBadRequest)
			equal(t, sim.Books(), before)
		}
	})
}
