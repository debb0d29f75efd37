package ingress

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/events/internal/natstest"
	"github.com/purser-billing/purser/stripe"
)

func invoicePaid(id string) string {
	return `{
  "id": "` + id + `", "type": "invoice.paid", "livemode": true, "request": {"idempotency_key": "key 1"},
  "data": {"object": {"id": "in_1", "object": "invoice", "customer": "cus_1"}}
}`
}

func padded(body string, size int) string { return body + strings.Repeat(" ", size-len(body)) }

func TestWebhookIsStoredByteForByteAndOnce(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	body := invoicePaid("evt_1")
	equal(t, f.webhook(body), stored(1, false))
	equal(t, f.post("/webhook", strings.NewReader(body), stripe.Sign([]byte(body), nextSecret, time.Now())), stored(1, true))
	fetched, err := f.StoreStripeEvent(t.Context(), []byte(body))
	check(t, err)
	equal(t, fetched, events.Receipt{Seq: 1, Duplicate: true})
	equal(t, f.all(), []events.Event{{
		Seq: 1, Format: 2, Source: events.Stripe, ID: "evt_1", Type: "invoice.paid", Time: billingTime,
		Customer: "cus_1", Object: "in_1", Request: "key 1", Live: true, Data: []byte(body),
	}})
	equal(t, f.logs.Len(), 0)
}

func TestConnectEventHasNoCustomer(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	equal(t, f.webhook(`{"account":"acct_1",`+invoicePaid("evt_1")[1:]), stored(1, false))
	equal(t, f.all()[0].Customer, "")
}

func TestRefusedWebhooksHoldUpNothing(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	body := invoicePaid("evt_1")
	for cause, signature := range map[string]string{
		"missing":      "",
		"no signature": stripe.Sign([]byte(body), "whsec_other", time.Now()),
		"matches":      stripe.Sign([]byte(body+" "), secret, time.Now()),
		"300 seconds":  stripe.Sign([]byte(body), secret, time.Now().Add(-301*time.Second)),
		"timestamp":    stripe.Sign([]byte(body), secret, billingTime),
	} {
		wantRefusal(t, f.post("/webhook", strings.NewReader(body), signature), 400, "bad-signature", cause)
	}
	wantRefusal(t, f.webhook(body[:50]), 400, "invalid-event", "not valid JSON")
	wantRefusal(t, f.webhook(`{"type":"invoice.paid"}`), 400, "invalid-event", `"id"`)

	oversized := padded(body, maxWebhookBytes+1)
	wantRefusal(t, f.webhook(oversized), 413, "too-large", "2097152 bytes")
	chunked := io.MultiReader(strings.NewReader(oversized))
	wantRefusal(t, f.post("/webhook", chunked, ""), 413, "too-large", "2097152 bytes")

	get := httptest.NewRecorder()
	f.WebhookHandler().ServeHTTP(get, httptest.NewRequest(http.MethodGet, "/", nil))
	equal(t, get.Code, 405)

	equal(t, f.webhook(padded(body, maxWebhookBytes)), stored(1, false))
}

func TestASmallMaxPayloadIsReportedAtStart(t *testing.T) {
	t.Parallel()
	f := newFixture(t, func(o *server.Options) { o.MaxPayload = 1 << 20 })
	equal(t, f.logs.FilterMessageSnippet("max_payload").Len(), 1)
	wantRefusal(t, f.webhook(padded(invoicePaid("evt_1"), 1<<20)), 413, "too-large", "max_payload is 1048576")
	equal(t, f.webhook(invoicePaid("evt_1")), stored(1, false))
}

func TestNATSDownGives503(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.server.Stop()
	var wg sync.WaitGroup
	wg.Go(func() { wantRefusal(t, f.webhook(invoicePaid("evt_1")), 503, "unavailable", "send it again") })
	wantRefusal(t, f.post("/activity", strings.NewReader(relayCreated(1)), ""), 503, "unavailable", "send it again")
	wg.Wait()

	f.server.Resume()
	natstest.Eventually(t, "the reconnect", f.nc.IsConnected)
	equal(t, f.webhook(invoicePaid("evt_1")).Status, 200)
}

func TestConcurrentDeliveriesAreStoredOnce(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	processes := []*fixture{f, connect(t, f.server, events.Options{})}
	const ids, copies = 20, 4
	var replies [ids][copies]reply
	var wg sync.WaitGroup
	for i := range ids * copies {
		wg.Go(func() {
			replies[i/copies][i%copies] = processes[i%2].webhook(invoicePaid(fmt.Sprint("evt_", i/copies)))
		})
	}
	wg.Wait()
	for _, same := range replies {
		seq, counts := same[0].Data.Seq, map[reply]int{}
		for _, r := range same {
			counts[r]++
		}
		equal(t, counts, map[reply]int{stored(seq, false): 1, stored(seq, true): copies - 1})
	}
	equal(t, len(f.all()), ids)
}

func BenchmarkWebhook(b *testing.B) {
	const connections = 64
	log, err := events.OpenLog(b.Context(), natstest.Start(b).Connect(), events.Options{})
	if err != nil {
		b.Fatal(err)
	}
	web := httptest.NewServer(New(log, Config{WebhookSecrets: []string{secret}}).WebhookHandler())
	defer web.Close()
	client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: connections}}
	var next atomic.Int64
	var wg sync.WaitGroup
	b.ResetTimer()
	for range connections {
		wg.Go(func() {
			for n := next.Add(1); n <= int64(b.N); n = next.Add(1) {
				if r := deliver(b.Context(), client, web.URL, padded(invoicePaid(fmt.Sprint("evt_", n)), 7000)); r.Status != 200 {
					b.Errorf("got %+v", r)
				}
			}
		})
	}
	wg.Wait()
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "events/s")
}
