package outbound_test

import (
	"encoding/base64"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

var (
	secret    = "whsec_" + base64.StdEncoding.EncodeToString([]byte("the secret of the receiver"))
	oldSecret = "whsec_" + base64.StdEncoding.EncodeToString([]byte("the one that it replaces"))
)

type delivery struct {
	header http.Header
	body   []byte
}

// receiver keeps the webhooks that it answers with success.
type receiver struct {
	url  string
	down atomic.Bool

	mu    sync.Mutex
	taken []delivery
}

func newReceiver(t *testing.T) *receiver {
	r := new(receiver)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		body, err := io.ReadAll(request.Body)
		if err != nil || r.down.Load() {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		r.mu.Lock()
		defer r.mu.Unlock()
		r.taken = append(r.taken, delivery{request.Header, body})
	}))
	t.Cleanup(server.Close)
	r.url = server.URL
	return r
}

func (r *receiver) settings() map[string]string {
	return map[string]string{"PURSER_WEBHOOK_URL": r.url, "PURSER_WEBHOOK_SECRET": oldSecret + "," + secret}
}

func (r *receiver) deliveries() []delivery {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.taken)
}

// events checks each signature, and returns one tenant's events.
func (r *receiver) events(t *testing.T, tenant *pursertest.Tenant) (events []billing.Announcement) {
	t.Helper()
	verifier := pursertest.Must(standardwebhooks.NewWebhook(secret))(t)
	for _, d := range r.deliveries() {
		var event billing.Announcement
		if err := verifier.Verify(d.body, d.header); err != nil || json.Unmarshal(d.body, &event) != nil || d.header.Get("Webhook-Id") != event.ID {
			t.Fatalf("%v in %v %s", err, d.header, d.body)
		}
		if event.Tenant == tenant.ID {
			events = append(events, event)
		}
	}
	return events
}

func TestWebhooks(t *testing.T) {
	r := newReceiver(t)
	p := start(t, r.settings())
	p.Advance(time.Hour) // signatures must not follow billing time
	ada, bo := p.NewTenant("Ada"), p.NewTenant("Bo")
	owe(p, ada)
	if len(r.events(t, ada)) < 3 {
		t.Fatalf("want entitlements, an invoice and the debt, got %+v", r.events(t, ada))
	}
	pursertest.Same(t, "Ada's webhooks", r.events(t, ada), ada.Outbound(""))

	t.Log("a receiver that is down holds up no billing, and shows under attention")
	r.down.Store(true)
	invoice := owe(p, bo)
	p.Advance(5 * time.Minute)
	bo.WantAttention(billing.AttentionFailing)
	suspend(t, p, invoice)
	bo.WantRelays("r1 delinquent")
	pursertest.Same(t, "the grace's hindrance", bo.State().Tenant.HinderedAt, 0)
	p.Pay(bo.Bolt11(invoice))
	p.Settle()
	bo.WantRelays("r1 active price_basic")
	missed, taken, last := bo.Outbound(""), len(r.deliveries()), ada.Outbound("")[0].ID

	t.Log("what it missed outlasts the loss of the machine, and nothing else is sent again")
	backup := filepath.Join(t.TempDir(), "backup")
	p.Run("backup", backup).Want(0)
	p.Stop()
	if err := os.RemoveAll(p.App.Dir().NATS()); err != nil {
		t.Fatal(err)
	}
	p.SQL("DROP SCHEMA purser CASCADE")
	p.Run("restore", backup).Want(0)
	r.down.Store(false)
	p.Restart()
	p.Advance(time.Hour)
	pursertest.Same(t, "Bo's webhooks", r.events(t, bo), missed)
	pursertest.Same(t, "all webhooks", len(r.deliveries()), taken+len(missed))
	bo.WantAttention()

	t.Log("the feed goes on from a cursor of before the restore")
	bo.DeactivateRelay("r1")
	p.Settle()
	if len(bo.Outbound("")) == 0 {
		t.Fatal("turning a relay off changed no entitlement")
	}
	pursertest.Same(t, "the feed", pursertest.Data[[]billing.Announcement](p.Admin().Get("/events?after="+last)), p.Outbound(""))

	t.Log("a replay sends nothing")
	taken = len(r.deliveries())
	p.StopWorkers()
	p.SQL("DROP SCHEMA purser CASCADE")
	p.Run("replay").Want(0)
	p.AddWorker()
	p.Advance(time.Hour)
	pursertest.Same(t, "all webhooks", len(r.deliveries()), taken)

	t.Log("turning webhooks off leaves none waiting")
	r.down.Store(true)
	bo.ActivateRelay("r1")
	p.Advance(5 * time.Minute)
	bo.WantAttention(billing.AttentionFailing)
	p.Options.Env = nil
	p.Restart()
	p.Settle()
	bo.WantAttention()
	pursertest.Same(t, "waiting", len(bo.State().Tenant.Webhooks), 0)
}
