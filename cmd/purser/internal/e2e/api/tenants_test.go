package api_test

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr/nip19"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/wallet/wallettest"
)

func testTenants(t *testing.T, w *world) {
	c, other, admin := w.signer(t), w.signer(t), w.admin(t)
	c.get("/identity").is(`{"pubkey": %q, "is_admin": false}`, c.pubkey)
	admin.get("/identity").is(`{"pubkey": null, "is_admin": true}`)
	c.get("~").fails(404, "not-found")
	c.asAdmin().put("~", `{"email": "a@example.com"}`).fails(404, "not-found")

	first := c.post("/tenants", "").is(`{"pubkey": %q, "stripe_customer_id": null, "stripe_subscription_id": null,
		"subscription_status": null, "nwc_is_set": false, "nwc_error": null, "past_due_at": null, "suspended": false, "total_paid": {}}`, c.pubkey)
	equal(t, "a repeated registration", string(c.post("/tenants", "{}").ok().body), string(first.body))

	npub, _ := nip19.EncodePublicKey(other.pubkey)
	c.post("/tenants", `{"pubkey": %q}`, npub).fails(403, "forbidden")
	admin.post("/tenants", "").fails(422, "invalid", "pubkey")
	admin.post("/tenants", `{"pubkey": %q}`, npub).is(`{"pubkey": %q}`, other.pubkey)
	other.get("/tenants/"+npub).is(`{"pubkey": %q}`, other.pubkey)
	admin.get("/tenants/%00").fails(422, "invalid", "pubkey")

	pubkeys, pages := admin.all("/tenants?limit=1", "pubkey")
	if !slices.IsSorted(pubkeys) || pages != len(pubkeys) || !slices.Contains(pubkeys, c.pubkey) || !slices.Contains(pubkeys, other.pubkey) {
		t.Errorf("%d pages of %v", pages, pubkeys)
	}
	admin.get("/tenants?limit=1001").fails(422, "invalid", "limit")
	admin.get("/tenants?after=x").fails(422, "invalid", "after")

	c.put("~", `{"email": "Someone <a@example.com>"}`).fails(422, "invalid", "email")
	c.put("~", `{"email": "a@example.com", "discount_type": "student"}`).fails(403, "forbidden", "discount_type")
	c.get("~").is(`{"email": null}`)
	c.asAdmin().put("~", `{"email": "a@example.com", "discount_type": "student"}`).is(`{"email": "a@example.com", "discount_type": "student"}`)

	c.relay("r2", "free").ok()
	c.billRelay("r1", "basic")
	item := c.wantItems(map[string]int64{"price_basic": 1}).Items[0].ID
	c.get("~/relays").is(`[{"id": "r1", "plan": "basic", "status": "active", "stripe_subscription_item_id": %q},
		{"id": "r2", "plan": "free", "stripe_subscription_item_id": null}]`, item)
	c.get("~/relays?limit=1&after=r1").is(`[{"id": "r2"}]`)
	equal(t, "the customer's email", c.books().Customers[0].Email, "a@example.com")

	link, err := url.Parse(c.get("~/link").text("url"))
	if err != nil {
		t.Fatal(err)
	}
	c.with("").get(link.Path).ok()
}

func TestWallets(t *testing.T) {
	t.Parallel()
	w := newWorld(t, "")
	c := w.tenant(t)
	c.billRelay("r1", "basic")
	for _, bad := range []struct{ url, why string }{
		{"https://example.com", "nostr+walletconnect"},
		{strings.Replace(w.newWallet().URL(), "relay=", "other=", 1), "relay"},
		{w.newWallet(wallettest.Unauthorized).URL(), "does not know"},
		{w.newWallet(wallettest.Restricted).URL(), "may not pay"},
	} {
		c.put("~", `{"nwc_url": %q, "email": "a@example.com"}`, bad.url).fails(422, "invalid-wallet", bad.why)
	}
	c.get("~").is(`{"nwc_is_set": false, "email": null, "past_due_at": "*"}`)

	empty := w.newWallet()
	empty.SetBalance(0)
	c.put("~", `{"nwc_url": %q}`, empty.URL()).ok()
	c.settle()
	c.get("~").is(`{"nwc_is_set": true, "nwc_error": "*"}`)

	wallet, once := w.newWallet(), c.keyed()
	before := wallet.BalanceMsat()
	once.put("~", `{"nwc_url": %q}`, " "+wallet.URL()+"\n").ok()
	once.put("~", `{"nwc_url": %q}`, wallet.URL()).is(`{"nwc_is_set": true}`)
	once.put("~", `{"nwc_url": %q}`, empty.URL()).fails(409, "idempotency-key-reused")
	c.settle()
	c.get("~").is(`{"nwc_error": null, "past_due_at": null, "total_paid": {"usd": 500}}`)
	equal(t, "millisats paid", before-wallet.BalanceMsat(), 5_000_000)
	equal(t, "sealed wallets", w.sealedWallets(t), 1)

	c.put("~", `{"nwc_url": ""}`).is(`{"nwc_is_set": false}`)
	once.put("~", `{"nwc_url": %q}`, wallet.URL()).is(`{"nwc_is_set": false}`)
	c.settle()
	equal(t, "sealed wallets", w.sealedWallets(t), 0)

	c.put("~", `{"nwc_url": %q}`, w.newWallet(wallettest.Silent).URL()).is(`{"nwc_is_set": true}`)
}

func testEntitlements(t *testing.T, w *world) {
	c := w.cardTenant(t)
	c.relay("small", "basic").ok()
	c.billRelay("large", "growth")
	c.get("~/entitlements").is(`{"standing": "good", "plan": "free", "features": [], "has_feature": null, "limit_check": null,
		"relays": [{"id": "large", "plan": "growth", "limits": {}}, {"id": "small", "plan": "basic", "limits": {"members": 100}}]}`)

	for _, check := range []struct {
		relay, feature string
		members        int
		want           string
	}{
		{"small", "livekit", 99, `{"plan": "basic", "has_feature": true, "limit_check": {"result": "allowed", "limit": 100, "current": 99}}`},
		{"small", "other", 100, `{"has_feature": false, "limit_check": {"result": "exceeded"}}`},
		{"large", "blossom", 5000, `{"has_feature": true, "limit_check": {"result": "no_limit", "limit": null}}`},
		{"", "blossom", 10, `{"plan": "free", "has_feature": false, "limit_check": {"result": "exceeded"}}`},
	} {
		overHTTP := c.get(fmt.Sprintf("~/entitlements?relay=%s&feature=%s&limit=members&current=%d", check.relay, check.feature, check.members))
		overNATS := w.query(t, fmt.Sprintf(`{"tenant": %q, "relay": %q, "feature": %q, "limit": "members", "current": %d}`,
			c.pubkey, check.relay, check.feature, check.members))
		equal(t, "the answer over NATS", decode(t, overNATS), decode(t, overHTTP.is("%s", check.want).body))
	}
	c.get("~/entitlements?relay=none").fails(404, "not-found", "relay")
	c.get("~/entitlements?current=3").fails(422, "invalid", "limit")
	for query, code := range map[string]string{
		``:                        "bad-request",
		`{"tenant": `:             "bad-request",
		strings.Repeat("[", 4000): "bad-request",
		strings.Repeat(" ", 4097): "too-large",
		`{}`:                      "invalid",
		`{"tenant": "\u0000"}`:    "invalid",
		`{"tenant": "` + c.pubkey + `", "relay_id": "small"}`: "invalid",
		`{"tenant": "` + w.signer(t).pubkey + `"}`:            "not-found",
	} {
		wantJSON(t, "a bad query", w.query(t, query), fmt.Sprintf(`{"code": %q, "error": "*"}`, code))
	}

	c.asAdmin().post("/admin/tenants/"+c.pubkey+"/suspend", "").ok()
	c.get("~/entitlements?relay=small").is(`{"standing": "suspended", "plan": "free", "relays": [{"status": "delinquent"}]}`)
	c.settle()
	var announced billing.Standing
	for _, event := range w.With(t).Outbound("purser.entitlements.changed") {
		if string(event.Tenant) == c.pubkey {
			announced = event.Entitlements.Standing
		}
	}
	equal(t, "the standing last announced", announced, billing.StandingSuspended)
}

func testOperatorAndHistory(t *testing.T, w *world) {
	c := w.tenant(t)
	admin, path := c.asAdmin(), "/admin/tenants/"+c.pubkey
	c.billRelay("r1", "basic")
	before := admin.get("/status").is(`{"log_seq": "*", "due_tenants": "*", "attention": "*"}`).number("applied_seq")

	admin.post(path+"/suspend", `{"note": "a private note"}`).is(`{"suspended": true, "suspension_reason": "operator"}`)
	c.settle()
	c.get("~/relays").is(`[{"status": "delinquent"}]`)
	c.get(fmt.Sprint("~/history/state?seq=", before)).is(`{"tenant": {"suspended": false}, "relays": [{"status": "active"}], "subscription": {"id": "*"}}`)
	c.get("~/history/state").is(`{"tenant": {"suspended": true}, "subscription": {"id": null}}`)
	c.get("~/history?at=1").fails(404, "not-found")

	texts, pages := c.all("~/history?limit=2", "text")
	if story := strings.Join(texts, " "); pages < 2 || !strings.Contains(story, "r1") || !strings.Contains(story, "uspend") {
		t.Errorf("%d pages of history: %s", pages, story)
	}
	equal(t, "who sees the note, of tenant and admin",
		[]bool{strings.Contains(string(c.get("~/history").body), "private"), strings.Contains(string(admin.get("~/history").body), "private")},
		[]bool{false, true})

	admin.post(path+"/restore", `{"grace_until": 1}`).fails(422, "invalid", "future")
	admin.post(path+"/restore", "").is(`{"suspended": false, "grace_until": "*"}`)
	until := w.Now().AddDate(0, 1, 0).Unix()
	admin.post(path+"/grace", `{"until": 1}`).fails(422, "invalid", "future")
	admin.post(path+"/grace", `{"until": %d}`, until).is(`{"grace_until": %d}`, until)
	c.settle()
	c.get("~/relays").is(`[{"status": "active", "stripe_subscription_item_id": "*"}]`)
}

// attention gives the IDs of the tenant's items of a kind.
func (c client) attention(kind string) (ids []string) {
	c.t.Helper()
	items, _ := decode(c.t, c.asAdmin().get("/admin/attention?limit=1000").ok().body).(map[string]any)["data"].([]any)
	for _, item := range items {
		if contains(item, map[string]any{"tenant": c.pubkey, "kind": kind}) {
			ids = append(ids, fmt.Sprint(item.(map[string]any)["id"]))
		}
	}
	return ids
}

func testAttention(t *testing.T, w *world) {
	c := w.tenant(t)
	admin := c.asAdmin()
	c.billRelay("r1", "no-such-plan")
	items := c.attention("unknown-plan")
	equal(t, "items", len(items), 1)
	path := "/admin/attention/" + items[0]

	admin.post(path+"/retry", `{"activity": {}}`).fails(422, "invalid", "refused activity")
	admin.post(path+"/retry", "").ok()
	c.settle()
	equal(t, "items after a retry", c.attention("unknown-plan"), items)

	admin.post(path+"/resolve", `{"paid": true}`).fails(422, "invalid", "contradictory")
	once := admin.keyed()
	once.post(path+"/resolve", `{"note": "a gift"}`).is(`{"id": %q}`, items[0])
	once.post(path+"/resolve", `{"note": "a gift"}`).ok()
	admin.post(path+"/resolve", "").fails(404, "not-found")
	c.settle()
	equal(t, "items once resolved", c.attention("unknown-plan"), nil)
}
