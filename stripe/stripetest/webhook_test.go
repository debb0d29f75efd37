package stripetest_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"github.com/purser-billing/purser/stripe/stripetest"
)

func TestWebhooksAreSignedRetriedAndHeld(t *testing.T) {
	a := open(t)
	began := time.Now().Unix()
	var mu sync.Mutex
	tries := map[string]int{}
	seen := func(name string) int {
		mu.Lock()
		defer mu.Unlock()
		return tries[name]
	}
	endpoint := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body := must(io.ReadAll(r.Body))
		at, signature, _ := strings.Cut(strings.TrimPrefix(r.Header.Get("Stripe-Signature"), "t="), ",v1=")
		mac := hmac.New(sha256.New, []byte(a.WebhookSecret()))
		mac.Write([]byte(at + "." + string(body)))
		equal(t, signature, hex.EncodeToString(mac.Sum(nil)))
		signedAt := must(strconv.ParseInt(at, 10, 64))
		equal(t, signedAt >= began && signedAt <= time.Now().Unix(), true)

		mu.Lock()
		defer mu.Unlock()
		name := gjson.GetBytes(body, "data.object.name").String()
		if tries[name]++; name == "refused" && tries[name] < 3 {
			w.WriteHeader(http.StatusFound)
		}
	}))
	defer endpoint.Close()
	create := func(name string) int {
		a.ok("POST customers/"+a.ok("POST customers", "name="+name).id(), "metadata[unwanted]=event")
		equal(t, a.WaitWebhooks(t.Context()), nil)
		return seen(name)
	}

	create("early")
	a.SetWebhookEndpoint(endpoint.URL, "customer.created")
	a.ok("GET webhook_endpoints").has("data.#.url=["+endpoint.URL+"]", "data.0.api_version="+stripetest.APIVersion)
	equal(t, create("refused"), 3)
	a.SetWebhookPolicy(stripetest.WebhookPolicy{Drop: 1})
	equal(t, create("dropped"), 0)
	a.SetWebhookPolicy(stripetest.WebhookPolicy{Repeat: 1, Reorder: 1, MaxDelay: 10 * time.Millisecond})
	equal(t, create("repeated"), 2)
	a.HoldWebhooks()
	equal(t, create("held"), 0)
	a.ReleaseWebhooks()
	equal(t, a.WaitWebhooks(t.Context()), nil)
	equal(t, seen("held"), 2)
	equal(t, seen("early"), 0)
	a.ok("GET events", "delivery_success=false").has("data.#.data.object.name=[dropped]")
}

func TestEventsOfASubscriptionHoldItAsItWas(t *testing.T) {
	t.Parallel()
	a := newAccount(t, stripetest.Config{ManualWebhooks: true})
	customer, _ := a.cardholder(stripetest.Succeeds)
	a.TakeWebhooks()
	sub := a.subscribe(customer, "price_basic")
	a.setQuantity(sub, "2")
	a.setQuantity(sub, "2")
	var got []string
	for _, w := range a.TakeWebhooks() {
		object := gjson.GetBytes(w.Body, "data.object")
		got = append(got, strings.TrimSpace(w.Type+" "+object.Get("status").String()+" "+object.Get("items.data.0.quantity").String()))
	}
	equal(t, got, []string{
		"customer.updated",
		"customer.subscription.created incomplete 1",
		"invoice.created draft",
		"payment_intent.created requires_payment_method",
		"invoice.updated open",
		"invoice.finalized open",
		"charge.succeeded succeeded",
		"payment_intent.succeeded succeeded",
		"invoice.updated paid",
		"invoice.paid paid",
		"invoice.payment_succeeded paid",
		"customer.subscription.updated active 1",
		"invoice_payment.paid paid",
		"invoiceitem.created", "invoiceitem.created", "customer.subscription.updated active 2",
	})
}

func TestSeedDecidesTheChaos(t *testing.T) {
	t.Parallel()
	run := func(seed uint64, policy stripetest.WebhookPolicy) (ids []string) {
		a := newAccount(t, stripetest.Config{Seed: seed, ManualWebhooks: true})
		a.TakeWebhooks()
		a.SetWebhookPolicy(policy)
		for range 3 {
			customer, _ := a.cardholder(stripetest.Succeeds)
			a.subscribe(customer, "price_basic")
		}
		for at, more := start, true; more && at.Before(start.Add(70*day)); at, more = a.NextTimer() {
			a.pass(at.Sub(a.now()))
			for _, w := range a.TakeWebhooks() {
				ids = append(ids, w.EventID)
			}
		}
		return ids
	}
	clean := run(1, stripetest.WebhookPolicy{})
	equal(t, slices.IsSorted(clean), true)
	for _, policy := range []stripetest.WebhookPolicy{{Reorder: 0.3}, {MaxDelay: time.Hour}} {
		shuffled := run(1, policy)
		equal(t, slices.IsSorted(shuffled), false)
		equal(t, slices.Sorted(slices.Values(shuffled)), clean)
	}
	chaos := stripetest.WebhookPolicy{Drop: 0.2, Repeat: 0.2, Reorder: 0.2, MaxDelay: time.Hour}
	equal(t, run(1, chaos), run(1, chaos))
	equal(t, len(run(1, chaos)) == len(run(2, chaos)), false)
}
