package stripetest_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/stripe/stripetest"
)

func TestRefusalsChangeNothing(t *testing.T) {
	a := open(t)
	holder, card := a.cardholder(stripetest.Succeeds)
	bare := a.ok("POST customers").id()
	sub := a.subscribe(holder, "price_basic")
	sent := a.subscribe(a.customer(), "price_basic", byInvoice...)
	invoice, void := must(a.AddInvoice(bare, 900, "")), must(a.AddInvoice(bare, 900, ""))
	a.ok("POST invoices/" + void + "/void")
	create, update := "POST subscriptions items[0][price]=price_basic customer=", "POST subscriptions/"+sub.id()
	checkout := "POST checkout/sessions success_url=https://example.com line_items[0][quantity]=1 customer=" + holder
	books, events := a.Books(), a.ok("GET events").Raw

	for _, c := range []struct {
		status           int
		message, request string
	}{
		{404, "Unrecognized request URL", "GET invoice"},
		{404, "No such invoice", "GET invoices/upcoming"},
		{404, "No such customer", "GET customers/" + sub.id()},
		{400, "unknown parameter: coupon", update + " coupon=fifth"},
		{400, "unknown parameter: items[0][amount]", update + " items[0][amount]=1"},
		{400, "must be one of", update + " proration_behavior=sometimes"},
		{400, "Invalid boolean", update + " cancel_at_period_end=1"},
		{400, "Invalid integer", update + " items[0][quantity]=-1"},
		{400, "Invalid array", update + " items[x][price]=price_growth"},
		{400, "empty string", update + " trial_end="},
		{400, "Invalid timestamp", update + " trial_end=1000"},
		{400, "nested too deeply", update + " a[b][c][d][e][f][g][h][i]=1"},
		{400, "Metadata", update + " metadata[a]=" + strings.Repeat("x", 501)},
		{400, "cannot be expanded", update + " metadata[a]=b expand[]=status"},
		{400, "cannot be expanded", "GET invoices expand[]=payments"},
		{400, "limit", "GET invoices limit=101"},
		{400, "Invalid email", "POST customers email=nobody"},
		{400, "Missing required param: items", "POST subscriptions customer=" + holder},
		{400, "No such customer", create + "cus_nobody"},
		{400, "no attached payment source", create + bare},
		{400, "Missing email", create + bare + " collection_method=send_invoice days_until_due=7"},
		{400, "must specify 'days_until_due'", create + holder + " collection_method=send_invoice"},
		{400, "only specify days_until_due", create + holder + " days_until_due=7"},
		{400, "no attached payment source", "POST subscriptions/" + sent.id() + " collection_method=charge_automatically"},
		{400, "same price", update + " items[0][price]=price_basic"},
		{400, "inactive", update + " items[0][price]=price_old"},
		{400, "type=one_time", update + " items[0][price]=price_gift"},
		{400, "expected currency", update + " items[0][price]=price_euro"},
		{400, "No such coupon", update + " items[0][price]=price_growth discounts[0][coupon]=none"},
		{400, "No such subscription item", update + " items[0][id]=" + sent.str("items.data.0.id")},
		{400, "combine currencies", "POST subscriptions items[0][price]=price_euro customer=" + holder},
		{400, "at least one active plan", "DELETE subscription_items/" + sub.str("items.data.0.id")},
		{400, "void", "POST invoices/" + void + "/pay paid_out_of_band=true"},
		{400, "must be attached", "POST invoices/" + invoice + "/pay payment_method=" + card},
		{400, "must be attached", "POST customers/" + bare + " invoice_settings[default_payment_method]=" + card},
		{400, "already been attached", "POST payment_methods/" + card + "/attach customer=" + bare},
		{400, "only specify one", checkout + " mode=payment line_items[0][price]=price_gift discounts[0][coupon]=fifth allow_promotion_codes=true"},
		{400, "type=recurring", checkout + " mode=payment line_items[0][price]=price_basic"},
		{400, "combine currencies", checkout + " mode=subscription line_items[0][price]=price_euro"},
		{400, "Tax ID", checkout + " mode=subscription line_items[0][price]=price_basic tax_id_collection[enabled]=true"},
		{400, "currency", "POST checkout/sessions mode=setup success_url=https://example.com"},
		{400, "valid URL", "POST billing_portal/sessions return_url=nowhere customer=" + holder},
		{400, "flow_data", "POST billing_portal/sessions flow_data[type]=subscription_cancel customer=" + holder},
	} {
		words := strings.Fields(c.request)
		a.refuses(c.status, c.message, words[0]+" "+words[1], words[2:]...)
	}
	equal(t, a.Books(), books)
	equal(t, a.ok("GET events").Raw, events)
}

func TestKeyAndVersion(t *testing.T) {
	a := open(t)
	status := func(key, version string) int {
		r := must(http.NewRequestWithContext(t.Context(), http.MethodGet, a.origin+"/v1/prices", http.NoBody))
		r.SetBasicAuth(key, "")
		r.Header.Set("Stripe-Version", version)
		answer := a.exchange(r)
		equal(t, strings.HasPrefix(answer.header.Get("Request-Id"), "req_"), true)
		return answer.status
	}
	equal(t, status(a.SecretKey(), stripetest.APIVersion), 200)
	equal(t, status("sk_test_other", stripetest.APIVersion), 401)
	equal(t, status(a.SecretKey(), "2020-08-27"), 400)
}

func TestPaging(t *testing.T) {
	a := open(t)
	var ids []string
	for i := range 13 {
		ids = append(ids, a.ok("POST customers", fmt.Sprint("name=", i), fmt.Sprintf("email=%d@example.com", i)).id())
		a.pass(time.Second)
	}
	a.ok("DELETE customers/" + ids[1])
	a.ok("GET customers/" + ids[1]).has("deleted=true")
	a.ok("GET customers").has("data.#.name=[12,11,10,9,8,7,6,5,4,3]", "has_more=true")
	a.ok("GET customers", "starting_after="+ids[3], "limit=2").has("data.#.name=[2,0]", "has_more=false")
	a.ok("GET customers", "ending_before="+ids[3], "limit=2").has("data.#.name=[5,4]", "has_more=true")
	a.ok("GET customers", "email=7@example.com").has("data.#.name=[7]")
	a.ok("GET prices", "lookup_keys[]=year", "lookup_keys[]=other").has("data.#.id=[price_year]")

	created := "types[]=customer.created"
	a.ok("GET events", created, fmt.Sprint("created[gte]=", start.Unix()+11)).has("data.#.data.object.name=[12,11]")
	a.pass(30*day - time.Second)
	a.ok("GET events", created).has("data.#.data.object.name=[12]")
}

func TestIdempotency(t *testing.T) {
	a := open(t)
	equal(t, a.send("k", "POST customers", "unknown=A").status, 400)
	first, again := a.send("k", "POST customers", "name=A"), a.send("k", "POST customers", "name=A")
	equal(t, again.Raw, first.Raw)
	equal(t, first.header.Get("Idempotent-Replayed")+"/"+again.header.Get("Idempotent-Replayed"), "/true")
	a.ok("GET events", "type=customer.created").has("data.#.request.idempotency_key=[k]", "data.0.request.id="+first.header.Get("Request-Id"))
	a.send("k", "POST customers", "name=B").has("error.type=idempotency_error")
	equal(t, a.send(strings.Repeat("k", 256), "POST customers").status, 400)

	customer, card := a.cardholder(stripetest.Declines)
	pay := "POST invoices/" + must(a.AddInvoice(customer, 900, "")) + "/pay"
	a.send("pay", pay).has("error.code=card_declined")
	equal(t, a.SetCardOutcome(card, stripetest.Succeeds), nil)
	a.pass(day - time.Second)
	equal(t, a.send("pay", pay).status, 402)
	a.pass(time.Second)
	equal(t, a.send("pay", pay).status, 200)
}

func TestConcurrentUseOfAKeyConflicts(t *testing.T) {
	a := open(t)
	a.SetLatency(100 * time.Millisecond)
	// Whether two requests overlap is up to the scheduler, so try until they do.
	for try := range 50 {
		statuses := make(chan int, 2)
		for range 2 {
			go func() { statuses <- a.send(fmt.Sprint(try), "POST customers").status }()
		}
		sum := <-statuses + <-statuses
		equal(t, len(a.Books().Customers), try+1)
		if sum == 200+409 {
			return
		}
	}
	t.Error("no request got 409")
}

func TestFaults(t *testing.T) {
	for name, c := range map[string]struct {
		fault                 stripetest.Fault
		status, made, retried int
	}{
		"rate limit":  {stripetest.RateLimit, 429, 0, 200},
		"unavailable": {stripetest.Unavailable, 503, 0, 200},
		"down":        {stripetest.Down, 0, 0, 200},
		"after work":  {stripetest.FailAfterWork, 500, 1, 500},
		"lost reply":  {stripetest.LoseReply, 0, 1, 200},
	} {
		t.Run(name, func(t *testing.T) {
			a := open(t)
			a.ok("GET prices") // the fault must show on a reused connection too
			a.ResetRequests()
			a.SetFaults(func(method, path string) stripetest.Fault {
				equal(t, method+" "+path, "POST /v1/customers")
				return c.fault
			})
			equal(t, a.send("k", "POST customers").status, c.status)
			equal(t, len(a.Books().Customers), c.made)
			a.SetFaults(nil)
			equal(t, a.send("k", "POST customers").status, c.retried)
			equal(t, len(a.Books().Customers), 1)
			requests := a.Requests()
			equal(t, len(requests), 2)
			equal(t, requests[0].Status, c.status)
		})
	}
}
