package pursertest

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/stripe"
	"github.com/purser-billing/purser/stripe/stripetest"
)

// Same ends the test unless the values are equal. Nil and empty are the same.
func Same[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

// AtStripe acts at Stripe as someone other than Purser, and returns the object's ID.
// The request is a method and a path, such as "DELETE /v1/customers/cus_1".
func (p *Purser) AtStripe(request string, form ...string) string {
	p.t.Helper()
	method, path, _ := strings.Cut(request, " ")
	r := Must(http.NewRequest(method, "http://127.0.0.1"+path, strings.NewReader(strings.Join(form, "&"))))(p.t)
	r.Header.Set("Authorization", "Bearer "+p.Stripe.SecretKey())
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	r.Header.Set("Stripe-Version", stripetest.APIVersion)
	answer, err := p.Stripe.RoundTrip(r)
	p.check(err)
	defer answer.Body.Close()
	body := Must(io.ReadAll(answer.Body))(p.t)
	var object struct{ ID string }
	if answer.StatusCode != http.StatusOK || json.Unmarshal(body, &object) != nil {
		p.t.Fatalf("%s: got %d %s", request, answer.StatusCode, body)
	}
	return object.ID
}

// StripeCalls returns the requests since [stripetest.Simulator.ResetRequests] that start
// with one of the prefixes, or all of them, each as a method and a path.
func (p *Purser) StripeCalls(prefixes ...string) (calls []string) {
	if len(prefixes) == 0 {
		prefixes = []string{""}
	}
	for _, request := range p.Stripe.Requests() {
		call := request.Method + " " + request.Path
		for _, prefix := range prefixes {
			if strings.HasPrefix(call, prefix) {
				calls = append(calls, call)
			}
		}
	}
	return calls
}

// StripeEvent returns a test-mode event with a new ID, about an object given as JSON.
func StripeEvent(eventType, object string) string {
	return fmt.Sprintf(`{"id":"evt_%s","object":"event","type":%q,"created":1,"livemode":false,"data":{"object":%s}}`, rand.Text(), eventType, object)
}

// PostWebhook signs a body as Stripe would, and delivers it.
func (p *Purser) PostWebhook(body string) Response {
	p.t.Helper()
	signature := stripe.Sign([]byte(body), p.Stripe.WebhookSecret(), time.Now())
	return p.Nobody().WithHeader(stripe.SignatureHeader, signature).Post("/stripe/webhook", body)
}

// AdvanceTo moves billing time to an instant.
func (p *Purser) AdvanceTo(at time.Time) {
	p.t.Helper()
	p.Advance(max(0, at.Sub(p.Now())))
}

// Period is a billing period. Months differ in length, so exact amounts need shares of one.
type Period struct{ Start, End time.Time }

// At returns the instant at which that many percent have passed.
func (p Period) At(percent int) time.Time {
	return p.Start.Add(p.End.Sub(p.Start) / 100 * time.Duration(percent))
}

// Renewed is when Stripe has certainly renewed, finalised and charged.
func (p Period) Renewed() time.Time { return p.End.Add(2 * time.Hour) }

// Period returns the period under way, by Stripe's books.
func (t *Tenant) Period() Period {
	t.p.t.Helper()
	subscription := t.Subscription()
	if subscription == nil {
		t.p.t.Fatalf("tenant %s has no live subscription", t.ID.Short())
	}
	return Period{Start: subscription.Items[0].PeriodStart, End: subscription.Items[0].PeriodEnd}
}

// OpenInvoice returns the tenant's only open invoice, by Stripe's books.
func (t *Tenant) OpenInvoice() stripetest.Invoice {
	t.p.t.Helper()
	open := t.Invoices("open")
	if len(open) != 1 {
		t.p.t.Fatalf("want one open invoice, got %+v", t.Invoices(""))
	}
	return open[0]
}

// WantInvoices checks all the tenant's invoices in Stripe's books, each as its status and total: "paid 500".
func (t *Tenant) WantInvoices(want ...string) {
	t.p.t.Helper()
	var got []string
	for _, invoice := range t.Invoices("") {
		got = append(got, fmt.Sprint(invoice.Status, " ", invoice.Total))
	}
	Same(t.p.t, "invoices", got, want)
}

// WantPayments checks all the money that moved, cards first: "500 usd", "5000 sats".
func (t *Tenant) WantPayments(want ...string) {
	t.p.t.Helper()
	var got []string
	for _, payment := range t.Payments() {
		switch {
		case payment.Rail == billing.RailCard:
			got = append(got, fmt.Sprint(payment.Amount, " ", payment.Currency))
		case payment.Msats%1000 == 0:
			got = append(got, fmt.Sprint(payment.Msats/1000, " sats"))
		default:
			got = append(got, fmt.Sprint(payment.Msats, " msats"))
		}
	}
	Same(t.p.t, "payments", got, want)
}

// WantCredit checks what the customer has to its credit in Stripe's books.
func (t *Tenant) WantCredit(want int64) {
	t.p.t.Helper()
	Same(t.p.t, "credit on the customer's balance", -t.Books().Customers[0].Balance, want)
}

// WantItems checks the quantities of the two default plans, and that there are no other items.
func (t *Tenant) WantItems(basic, growth int64) {
	t.p.t.Helper()
	want := map[string]int64{}
	for price, quantity := range map[string]int64{"price_basic": basic, "price_growth": growth} {
		if quantity > 0 {
			want[price] = quantity
		}
	}
	Same(t.p.t, "items", t.Items(), want)
}

// WantAttention checks the kinds of the tenant's items that need a person.
func (t *Tenant) WantAttention(want ...billing.AttentionKind) {
	t.p.t.Helper()
	var got []billing.AttentionKind
	for _, item := range t.p.Attention() {
		if item.Tenant == t.ID {
			got = append(got, item.Kind)
		}
	}
	Same(t.p.t, "attention", got, want)
}

// WantDMs checks that there is one message for each phrase, which it contains.
func (t *Tenant) WantDMs(phrases ...string) {
	t.p.t.Helper()
	var got []string
	for i, dm := range t.DMs() {
		if i < len(phrases) && strings.Contains(dm.Text, phrases[i]) {
			dm.Text = phrases[i]
		}
		got = append(got, dm.Text)
	}
	Same(t.p.t, "DMs", got, phrases)
}

// Summary is the tenant as the API shows it. What is null there is zero here.
type Summary struct {
	Subscription string           `json:"stripe_subscription_id"`
	Status       string           `json:"subscription_status"`
	NWCError     string           `json:"nwc_error"`
	PastDueAt    int64            `json:"past_due_at"`
	Suspended    bool             `json:"suspended"`
	TotalPaid    map[string]int64 `json:"total_paid"`
}

// Summary asks the API about the tenant.
func (t *Tenant) Summary() Summary {
	t.p.t.Helper()
	return Data[Summary](t.p.Admin().Get(t.Path))
}

// WantRelays checks the relays that the API shows, each as its ID, its status and, if it
// points at an item, that item's price in Stripe's books: "r1 active price_basic".
func (t *Tenant) WantRelays(want ...string) {
	t.p.t.Helper()
	prices := map[string]string{}
	if subscription := t.Subscription(); subscription != nil {
		for _, item := range subscription.Items {
			prices[item.ID] = item.Price
		}
	}
	var got []string
	for _, relay := range Data[[]struct {
		ID, Status string
		Item       string `json:"stripe_subscription_item_id"`
	}](t.p.Admin().Get(t.Path + "/relays")) {
		if price, live := prices[relay.Item]; live {
			relay.Item = price
		}
		got = append(got, strings.TrimSpace(relay.ID+" "+relay.Status+" "+relay.Item))
	}
	Same(t.p.t, "relays", got, want)
}
