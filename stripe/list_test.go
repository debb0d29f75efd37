package stripe_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"testing"

	"github.com/purser-billing/purser/stripe"
)

// numbered pages through objects whose IDs are 1 to total.
func numbered(total int) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		after, _ := strconv.Atoi(r.URL.Query().Get("starting_after"))
		limit, _ := strconv.Atoi(r.URL.Query().Get("limit"))
		var objects []string
		for id := after + 1; id <= min(after+limit, total); id++ {
			objects = append(objects, fmt.Sprintf(`{"id":"%d"}`, id))
		}
		ok(fmt.Sprintf(`{"data":[%s],"has_more":%t}`, strings.Join(objects, ","), after+limit < total))(w, r)
	}
}

func TestListReadsEveryPageEachTime(t *testing.T) {
	t.Parallel()
	s := serve(t, numbered(250))
	invoices := s.client(t, stripe.Config{}).ListInvoices(t.Context(), stripe.ListInvoicesParams{Customer: "cus_1"})
	for range 2 {
		all, err := stripe.Collect(invoices)
		if err != nil || len(all) != 250 {
			t.Fatalf("got %d invoices and %v", len(all), err)
		}
		for i, invoice := range all {
			if invoice.ID != strconv.Itoa(i+1) {
				t.Fatalf("invoice %d is %q", i, invoice.ID)
			}
		}
	}
	s.wantRequests(t, 6)
	for _, r := range s.requests() {
		if !strings.Contains(r.query, "customer=cus_1") {
			t.Errorf("a page lost the filter: %s", r.query)
		}
	}
}

func TestListStopsWithItsReader(t *testing.T) {
	t.Parallel()
	s := serve(t, numbered(250))
	for coupon, err := range s.client(t, stripe.Config{}).ListCoupons(t.Context()) {
		if err != nil {
			t.Fatal(err)
		}
		if coupon.ID == "100" {
			break
		}
	}
	s.wantRequests(t, 1)
}

func TestListNeverPassesOffAPartAsTheWhole(t *testing.T) {
	t.Parallel()
	first := ok(`{"data":[{"id":"1"}],"has_more":true}`)
	for want, second := range map[string]http.HandlerFunc{
		"status 500":     serverError,
		"repeats itself": first,
		"empty page":     ok(`{"data":[],"has_more":true}`),
		"not a list":     ok(`{}`),
		"no ID":          ok(`{"data":[{}]}`),
		"decoding":       ok(`{"data":[`),
	} {
		all, err := stripe.Collect(serve(t, first, second).client(t, stripe.Config{}).ListCoupons(t.Context()))
		if all != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v and %v, want only an error that says %q", all, err, want)
		}
	}
}

func names(n int) []string {
	all := make([]string, n)
	for i := range all {
		all[i] = "name." + strconv.Itoa(i)
	}
	return all
}

func TestLookupKeysGoTenAtATime(t *testing.T) {
	t.Parallel()
	s := serve(t, numbered(1))
	client := s.client(t, stripe.Config{})
	for keys, want := range map[int]int{0: 0, 11: 2} {
		if prices, err := stripe.Collect(client.ListPricesByLookupKey(t.Context(), names(keys)...)); err != nil || len(prices) != want {
			t.Fatalf("%d keys gave %v and %v", keys, prices, err)
		}
	}
	s.wantRequests(t, 2)
	if query, _ := url.QueryUnescape(s.requests()[1].query); query != "limit=100&lookup_keys[0]=name.10" {
		t.Errorf("the second request asked for %s", query)
	}
}

func TestListEventsKeepsTheirBytes(t *testing.T) {
	t.Parallel()
	const wanted = `{ "id": "evt_2", "type": "invoice.paid", "created": 7, "data": {"object": {"n": 1.0}} }`
	s := serve(t, ok(`{"data":[`+wanted+`]}`))
	events, err := stripe.Collect(s.client(t, stripe.Config{}).ListEvents(t.Context(), stripe.ListEventsParams{}))
	if err != nil || len(events) != 1 || string(events[0].JSON) != wanted {
		t.Errorf("got %+v and %v", events, err)
	}
}

const cutSubscription = `{"id":"sub_1","items":{"data":[{"id":"1"}],"has_more":true}}`

func TestSubscriptionsHaveAllTheirItems(t *testing.T) {
	t.Parallel()
	s := serve(t, ok(cutSubscription), numbered(12), ok(`{"data":[`+cutSubscription+`]}`), numbered(12))
	client := s.client(t, stripe.Config{})
	if got, err := client.GetSubscription(t.Context(), "sub_1"); err != nil || len(got.Items) != 12 {
		t.Fatalf("got %d items and %v", len(got.Items), err)
	}
	if got, err := stripe.Collect(client.ListSubscriptions(t.Context(), stripe.ListSubscriptionsParams{})); err != nil || len(got[0].Items) != 12 {
		t.Fatalf("got %+v and %v", got, err)
	}
	if r := s.requests()[1]; r.path != "/v1/subscription_items" || r.query != "limit=100&subscription=sub_1" {
		t.Errorf("asked for %s?%s", r.path, r.query)
	}
}

func TestFailedReadAfterAWriteIsNoRefusal(t *testing.T) {
	t.Parallel()
	s := serve(t, ok(cutSubscription), failure(404, "invalid_request_error", "resource_missing"))
	_, err := s.client(t, stripe.Config{}).CreateSubscription(t.Context(), stripe.CreateSubscriptionParams{}, key)
	if err == nil || errors.Is(err, stripe.ErrRefused) {
		t.Errorf("got %v, though the subscription was created", err)
	}
}

func TestPreviewHasAllItsLines(t *testing.T) {
	t.Parallel()
	s := serve(t, ok(`{"id":"upcoming_in_1","lines":{"data":[{"id":"1"}],"has_more":true}}`), numbered(12))
	got, err := s.client(t, stripe.Config{}).PreviewInvoice(t.Context(), stripe.PreviewInvoiceParams{Subscription: "sub_1"}, "")
	if err != nil || len(got.Lines) != 12 || got.HasMoreLines || s.requests()[1].path != "/v1/invoices/upcoming_in_1/lines" {
		t.Errorf("got %+v and %v", got, err)
	}
}
