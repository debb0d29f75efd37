package api_test

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"
)

type operation struct {
	method, path string
	Audience     string `json:"x-audience"`
}

func (w *world) operations(t *testing.T) (all []operation) {
	t.Helper()
	var document struct {
		Paths map[string]map[string]operation
	}
	if err := json.Unmarshal(w.admin(t).with("").get("/openapi.json").ok().body, &document); err != nil {
		t.Fatal(err)
	}
	for path, methods := range document.Paths {
		for method, op := range methods {
			op.method, op.path = strings.ToUpper(method), path
			all = append(all, op)
		}
	}
	slices.SortFunc(all, func(a, b operation) int { return strings.Compare(a.path+a.method, b.path+b.method) })
	return all
}

// These are written out, so that opening a route to more callers takes a change here.
var (
	forAnyone = []string{
		"GET /billing/plans", "GET /billing/plans/{id}", "GET /healthz", "GET /openapi.json", "GET /plans", "GET /plans/{id}",
		"GET /readyz", "POST /stripe/webhook", "POST /webhooks/stripe",
	}
	forSigners = []string{"GET /identity", "POST /tenants"}
	forAdmins  = []string{
		"GET /tenants", "GET /status", "GET /metrics", "GET /events", "POST /activity", "POST /tenants/{pubkey}/refunds",
		"POST /tenants/{pubkey}/subscription/trial", "PUT /tenants/{pubkey}/subscription/coupon", "POST /tenants/{pubkey}/credits",
		"POST /tenants/{pubkey}/usage/waive",
	}
)

func (op operation) wantAudience() string {
	switch name := op.method + " " + op.path; {
	case slices.Contains(forAnyone, name):
		return "anyone"
	case slices.Contains(forSigners, name):
		return "signer"
	case slices.Contains(forAdmins, name), strings.HasPrefix(op.path, "/admin/"):
		return "admin"
	}
	return "owner"
}

func sign(t *testing.T, secret, method, url, body string, at time.Time) string {
	t.Helper()
	hash := sha256.Sum256([]byte(body))
	event := nostr.Event{
		Kind: 27235, CreatedAt: nostr.Timestamp(at.Unix()),
		Tags: nostr.Tags{{"u", url}, {"method", method}, {"payload", hex.EncodeToString(hash[:])}},
	}
	if err := event.Sign(secret); err != nil {
		t.Fatal(err)
	}
	return "Nostr " + base64.StdEncoding.EncodeToString([]byte(event.String()))
}

func TestEveryRouteChecksItsCaller(t *testing.T) {
	t.Parallel()
	w := newWorld(t, "[api]\nrate_limit = 1000")
	owner, other, operator := w.tenant(t), w.tenant(t), w.operator(t)
	owner.billRelay("r1", "basic")
	invoice := owner.get("~/invoices").text("0.id")
	fill := strings.NewReplacer("{pubkey}", owner.pubkey, "/invoices/{id}", "/invoices/"+invoice,
		"methods/{id}", "methods/pm_none", "attention/{id}", "attention/00", "{id}", "none")

	operations := w.operations(t)
	if len(operations) < 60 {
		t.Fatalf("the document has only %d operations", len(operations))
	}
	for _, op := range operations {
		equal(t, "audience of "+op.method+" "+op.path, op.Audience, op.wantAudience())
		path, body := fill.Replace(op.path), ""
		if op.method != http.MethodGet {
			body = `{}`
		}
		as := func(c client) answer { return c.do(op.method, path, body) }
		admitted := func(c client) {
			t.Helper()
			a := as(c)
			if a.status == 0 || a.status >= 500 || slices.Contains([]int{401, 403, 405}, a.status) || strings.Contains(string(a.body), "no such route") {
				t.Errorf("%s was not served: %d %s", a.request, a.status, a.body)
			}
		}
		if op.Audience == "anyone" {
			admitted(owner.with(""))
			continue
		}

		rightful := owner
		switch op.Audience {
		case "admin":
			rightful = operator
			as(owner).fails(403, "forbidden")
		case "owner":
			as(other).fails(403, "forbidden")
		}
		secret, url, now := rightful.secret, w.URL+path, time.Now()
		for _, authorization := range []string{
			"",
			"Bearer " + w.AdminToken + "x",
			sign(t, secret, op.method, url+"?x", body, now),
			sign(t, secret, http.MethodPatch, url, body, now),
			sign(t, secret, op.method, url, body+" ", now),
			sign(t, secret, op.method, url, body, now.Add(-2*time.Minute)),
		} {
			refusal := as(owner.with(authorization))
			refusal.fails(401, "unauthorized")
			equal(t, "Cache-Control of "+refusal.request, refusal.header.Get("Cache-Control"), "no-store")
		}
		admitted(owner.with(sign(t, secret, op.method, url, body, now)))
	}
}

func TestAccessFollowsTheSettingsFile(t *testing.T) {
	t.Parallel()
	w := newWorld(t, `[api]
cors_origins = ["https://app.example"]
session_max_age = "1h"
rate_limit = 1`)
	c := w.tenant(t)
	session := c.with(sign(t, c.secret, http.MethodGet, w.URL, "", time.Now().Add(-time.Hour/2)))
	session.caller = session.caller.WithHeader("Origin", "https://app.example")
	equal(t, "the allowed origin", session.get("~/relays").ok().header.Get("Access-Control-Allow-Origin"), "https://app.example")

	last := session.get("/identity")
	for i := 0; i < 500 && last.status == http.StatusOK; i++ {
		last = session.get("/identity")
	}
	last.fails(429, "rate-limited")
	c.asAdmin().put("~", `{"email": %q}`, strings.Repeat("a", 64<<10)).fails(413, "too-large")
}
