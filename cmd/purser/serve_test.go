package main

import (
	"crypto/rand"
	"fmt"
	"maps"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/broker"
	"github.com/purser-billing/purser/stripe"
	"github.com/purser-billing/purser/stripe/stripetest"
)

const token = "an-admin-token-for-tests"

// serverEnv points a server at the simulators.
func serverEnv(t *testing.T, p *pursertest.Purser) map[string]string {
	t.Helper()
	if err := p.Sandbox.Stock(nil, nil); err != nil {
		t.Fatal(err)
	}
	env := p.Sandbox.Variables()
	env["PURSER_LISTEN"], env["PURSER_DATA_DIR"], env["DATABASE_URL"] = "127.0.0.1:0", p.DataDir, p.DatabaseURL
	return env
}

var startedAt = regexp.MustCompile(`started\s.*"url": "([^"]+)"`)

// startServer returns the process and its URL once it has started.
func startServer(t *testing.T, env map[string]string, verb string) (*pursertest.Process, string) {
	t.Helper()
	server := pursertest.Spawn(t, env, verb)
	pursertest.Eventually(t, verb+" to start", func() bool { return server.Ended() || startedAt.MatchString(server.Stderr.String()) })
	if server.Ended() {
		t.Fatalf("%s ended:\n%s", verb, &server.Stderr)
	}
	return server, startedAt.FindStringSubmatch(server.Stderr.String())[1]
}

func newRelay(tenant *pursertest.Tenant, id string) pursertest.Activity {
	return pursertest.Activity{
		ID: rand.Text(), Tenant: tenant.ID, CreatedAt: billing.At(time.Now()), Type: "create_relay", ResourceType: "relay", ResourceID: id, Plan: "basic",
	}
}

func sendWebhook(p *pursertest.Purser, origin, id, secret string) pursertest.Response {
	return sendWebhookTo(p, origin+"/stripe/webhook", id, secret)
}

func sendWebhookTo(p *pursertest.Purser, url, id, secret string) pursertest.Response {
	body := fmt.Appendf(nil, `{"id":%q,"object":"event","type":"ping","created":1,"livemode":false,"data":{"object":{"id":"x"}}}`, id)
	return p.Nobody().WithHeader(stripe.SignatureHeader, signature(body, secret)).Post(url, body)
}

func TestRolesRunApartOnAnOutsideNATS(t *testing.T) {
	t.Parallel()
	p := pursertest.Prepare(t, pursertest.Options{})
	nats := pursertest.Must(broker.Start(t.Context(), broker.Config{Dir: t.TempDir()}))(t)
	t.Cleanup(func() { _ = nats.Stop() })
	p.AdminToken = token
	secret := p.Stripe.WebhookSecret()
	shared := map[string]string{"NATS_URL": nats.URL(), "PURSER_ADMIN_TOKEN": token, "PURSER_LISTEN": "127.0.0.1:0", "PURSER_DATA_DIR": p.DataDir}

	// Ingress has no database, key or wallet, and nothing else runs yet.
	ingressEnv := maps.Clone(shared)
	ingressEnv["STRIPE_WEBHOOK_SECRET"] = "whsec_retired, " + secret
	_, ingress := startServer(t, ingressEnv, "ingress")
	ada := p.NewTenant("Ada")
	p.Nobody().Post(ingress+"/activity", newRelay(ada, "r1")).Want(http.StatusUnauthorized, "")
	p.Admin().Post(ingress+"/activity", newRelay(ada, "r1")).OK()
	sendWebhook(p, ingress, "evt_1", secret).OK()
	sendWebhookTo(p, ingress+"/webhooks/stripe", "evt_1", secret).OK()
	sendWebhook(p, ingress, "evt_2", "whsec_wrong").Want(http.StatusBadRequest, "bad-signature")
	p.Admin().Get(ingress+"/tenants").Want(http.StatusNotFound, "not-found")

	env := serverEnv(t, p)
	maps.Copy(env, shared)
	delete(env, "STRIPE_WEBHOOK_SECRET")
	env["PURSER_SECRET"] = strings.Repeat("ab", 32)
	_, api := startServer(t, env, "api")
	_, worker := startServer(t, env, "worker")
	p.Eventually("the subscription", func() bool { return ada.Items()["price_basic"] == 1 })
	contains(t, p.Admin().Get(api+ada.Path+"/relays").OK().Body, `"r1"`)
	for _, role := range []string{ingress, api, worker} {
		p.Nobody().Get(role + "/healthz").OK()
		p.Nobody().Get(role + "/readyz").OK()
		p.Nobody().Get(role+"/metrics").Want(http.StatusUnauthorized, "")
		p.Admin().Post(role+"/sandbox/settle", nil).Want(http.StatusNotFound, "")
	}
	if _, err := os.Stat(p.DataDir); err == nil {
		t.Error("roles with nothing embedded made a data folder")
	}

	if err := nats.Stop(); err != nil {
		t.Fatal(err)
	}
	sendWebhook(p, ingress, "evt_3", secret).Want(http.StatusServiceUnavailable, "unavailable")
	p.Nobody().Get(ingress+"/readyz").Want(http.StatusServiceUnavailable, "unavailable")
	p.Nobody().Get(ingress + "/healthz").OK()
	metrics := p.Admin().Get(ingress + "/metrics").OK().Body
	for _, result := range []string{"stored", "duplicate", "refused", "unavailable"} {
		contains(t, metrics, fmt.Sprintf("purser_webhooks_total{result=%q} 1\n", result))
	}
}

func TestServeTakesEventsWhilePostgresAndStripeAreDown(t *testing.T) {
	t.Parallel()
	p := pursertest.Prepare(t, pursertest.Options{})
	p.SetStripeFault(stripetest.Down)
	p.Relay.SetDown(true)
	database := pursertest.Must(url.Parse(p.DatabaseURL))(t)
	gate := newGate(t, database.Host)
	database.Host = gate.Addr().String()
	env := serverEnv(t, p)
	env["DATABASE_URL"], env["PURSER_ADMIN_TOKEN"] = database.String(), token
	delete(env, "ROBOT_SECRET")
	server, origin := startServer(t, env, "serve")
	p.URL, p.AdminToken = origin, token

	ada := p.NewTenant("Ada")
	sendWebhook(p, origin, "evt_1", p.Stripe.WebhookSecret()).OK()
	p.Admin().Post("/activity", newRelay(ada, "r1")).OK()
	p.Admin().Get("/tenants").Want(http.StatusServiceUnavailable, "unavailable")
	contains(t, p.Nobody().Get("/readyz").Want(http.StatusServiceUnavailable, "").Error, "database")

	gate.open.Store(true)
	p.Eventually("readiness", func() bool { return p.Nobody().Get("/readyz").Status == http.StatusOK })
	contains(t, p.Admin().Get(ada.Path+"/relays").OK().Body, `"r1"`)
	contains(t, server.Stop().Want(0).Stderr, "cannot open the database", "ROBOT_SECRET is not set")
}

func TestMetricsHaveAllThatTheAlertsUse(t *testing.T) {
	t.Parallel()
	p := pursertest.Start(t, pursertest.Options{Config: fmt.Sprintf("[backup]\ndir = %q\n", t.TempDir())})
	ada := p.NewTenant("Ada")
	ada.ConnectWallet(100_000)
	ada.CreateRelay("r1", "basic")
	p.PublishRaw([]byte("not activity"))
	p.Settle()

	metrics := p.Admin().Get("/metrics").OK().Body
	alerts := pursertest.Must(os.ReadFile(filepath.Join("..", "..", "deploy", "prometheus", "alerts.yml")))(t)
	for _, name := range regexp.MustCompile(`purser_\w+`).FindAllString(string(alerts), -1) {
		contains(t, metrics, "\n"+name)
	}
	contains(t, metrics,
		`purser_payments_total{outcome="paid",rail="lightning"} 1`+"\n", `purser_payments_total{outcome="refused",rail="card"} 0`+"\n",
		`purser_stripe_requests_total{status="429"} 0`+"\n", "purser_attention_items 1\n", "purser_log_lag_events 0\n")
	if strings.Contains(metrics, string(ada.ID)) || strings.Contains(metrics, ada.Customer()) {
		t.Error("a label names a tenant")
	}
}

func TestOversizedHeadersAreRefused(t *testing.T) {
	t.Parallel()
	p := pursertest.Start(t, pursertest.Options{})
	p.Nobody().WithHeader("X-Padding", strings.Repeat("x", 40<<10)).Get("/healthz").Want(http.StatusRequestHeaderFieldsTooLarge, "")
}

func TestATakenPortIsNamed(t *testing.T) {
	t.Parallel()
	taken := pursertest.Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	defer taken.Close()
	result := pursertest.Spawn(t, nil, "demo", "--listen", taken.Addr().String()).Wait().Want(1)
	contains(t, result.Stderr, taken.Addr().String()+" is already in use", "PURSER_LISTEN")
}

func TestDemoRefusesAFolderWithALog(t *testing.T) {
	t.Parallel()
	p := pursertest.Start(t, pursertest.Options{})
	contains(t, p.Run("demo", "--listen", "127.0.0.1:0").Want(1).Stderr, "needs a new folder")
	contains(t, p.Spawn(serverEnv(t, p), "serve").Wait().Want(1).Stderr, "in use by another Purser process")
	p.Run("status").Want(0)
}

func TestStatusShowsTheLag(t *testing.T) {
	t.Parallel()
	p := pursertest.Start(t, pursertest.Options{})
	type status struct {
		LogSeq     uint64 `json:"log_seq"`
		AppliedSeq uint64 `json:"applied_seq"`
		Lag        uint64
	}
	head := pursertest.Must(p.Log.Head(t.Context()))(t)
	p.StopWorkers()
	p.Admin().Post("/activity", newRelay(p.NewTenant("Ada"), "r1")).OK()
	if got, want := pursertest.JSON[status](p.Run("status", "--json").Want(0)), (status{head + 1, head, 1}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	contains(t, p.Run("status").Want(0).Stdout, p.URL, "(lag 1)")
	p.Run("migrate").Want(0)
}
