package api_test

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

// client calls the API about one tenant. In its paths, ~ stands for /tenants/{pubkey}.
type client struct {
	*world
	t              *testing.T
	caller         pursertest.Caller
	pubkey, secret string
}

func (w *world) admin(t *testing.T) client { return client{world: w, t: t}.asAdmin() }

// operator is an admin who signs.
func (w *world) operator(t *testing.T) client { return w.signerOf(t, w.operatorSecret) }

// signer has a key and is no tenant yet.
func (w *world) signer(t *testing.T) client { return w.signerOf(t, nostr.GeneratePrivateKey()) }

func (w *world) signerOf(t *testing.T, secret string) client {
	pubkey := pursertest.Must(nostr.GetPublicKey(secret))(t)
	return client{world: w, t: t, caller: w.With(t).Signer(secret), pubkey: pubkey, secret: secret}
}

func (w *world) tenant(t *testing.T) client {
	t.Helper()
	c := w.signer(t)
	c.post("/tenants", "").is(`{"pubkey": %q}`, c.pubkey)
	return c
}

// cardTenant has a card that works.
func (w *world) cardTenant(t *testing.T) client {
	t.Helper()
	c := w.tenant(t)
	c.post("~/payment-methods", `{"id": "pm_card_visa"}`).is(`{"is_default": true}`)
	return c
}

func (c client) with(authorization string) client {
	c.caller = c.With(c.t).Nobody().WithHeader("Authorization", authorization)
	return c
}

func (c client) asAdmin() client { return c.with("Bearer " + c.AdminToken) }

// keyed sends one Idempotency-Key with all its requests.
func (c client) keyed() client {
	c.caller = c.caller.WithHeader("Idempotency-Key", rand.Text())
	return c
}

func (c client) get(path string) answer    { return c.do(http.MethodGet, path, "") }
func (c client) delete(path string) answer { return c.do(http.MethodDelete, path, "") }

func (c client) post(path, body string, args ...any) answer {
	return c.do(http.MethodPost, path, fmt.Sprintf(body, args...))
}

func (c client) put(path, body string, args ...any) answer {
	return c.do(http.MethodPut, path, fmt.Sprintf(body, args...))
}

func (c client) do(method, path, body string) answer {
	response := c.caller.Do(method, strings.Replace(path, "~", "/tenants/"+c.pubkey, 1), body)
	fmt.Fprintln(&c.answers, response.Header, response.Body)
	return answer{t: c.t, request: method + " " + path, status: response.Status, header: response.Header, body: []byte(response.Body)}
}

func (c client) settle() {
	c.t.Helper()
	c.With(c.t).Settle()
}

// relay reports a new hosted relay, and does not wait for it to be billed.
func (c client) relay(id, plan string) answer {
	return c.asAdmin().post("/activity", `{"id": %q, "tenant": %q, "created_at": %d, "activity_type": "create_relay",
		"resource_type": "relay", "resource_id": %q, "plan": %q}`, rand.Text(), c.pubkey, c.Now().Unix(), id, plan)
}

// billRelay reports a new hosted relay and waits for all that follows.
func (c client) billRelay(id, plan string) {
	c.t.Helper()
	c.relay(id, plan).ok()
	c.settle()
}

// connectWallet gives the tenant a wallet that pays.
func (c client) connectWallet() {
	c.t.Helper()
	c.put("~", `{"nwc_url": %q}`, c.newWallet().URL()).is(`{"nwc_is_set": true}`)
}

func (c client) books() stripetest.Books {
	c.t.Helper()
	customer := pursertest.Data[struct {
		ID string `json:"stripe_customer_id"`
	}](c.caller.Get("/tenants/" + c.pubkey))
	return c.Stripe.BooksOf(customer.ID)
}

// wantCharged checks, in Stripe's books, what was taken from the tenant's cards.
func (c client) wantCharged(amounts ...int64) {
	c.t.Helper()
	var got []int64
	for _, payment := range c.books().CardPayments {
		got = append(got, payment.Amount)
	}
	equal(c.t, "card payments", got, amounts)
}

// wantItems checks, in Stripe's books, that the tenant has one live subscription with
// these quantities, and returns it.
func (c client) wantItems(quantities map[string]int64) (found stripetest.Subscription) {
	c.t.Helper()
	var live []map[string]int64
	for _, sub := range c.books().Subscriptions {
		if sub.Status != "canceled" {
			found, live = sub, append(live, map[string]int64{})
			for _, item := range sub.Items {
				live[len(live)-1][item.Price] = item.Quantity
			}
		}
	}
	equal(c.t, "live subscriptions", live, []map[string]int64{quantities})
	return found
}

// all follows a list to its end, and gives one field of each element and the number of pages.
func (c client) all(path, field string) (values []string, pages int) {
	c.t.Helper()
	for after := ""; pages == 0 || after != ""; pages++ {
		var page struct {
			Data []map[string]json.RawMessage
			Next string
		}
		if err := json.Unmarshal(c.get(path+"&after="+after).ok().body, &page); err != nil {
			c.t.Fatal(err)
		}
		for _, element := range page.Data {
			values = append(values, strings.Trim(string(element[field]), `"`))
		}
		after = page.Next
	}
	return values, pages
}
