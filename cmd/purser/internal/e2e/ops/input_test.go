package ops_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

func TestInputAsPeopleWriteIt(t *testing.T) {
	p := start(t)
	admin := p.Admin()
	ada := p.NewTenant("Ada").Register()
	ada.AddCard(stripetest.Succeeds)
	tenant := "/tenants/nostr:" + npub(t, string(ada.ID))
	const relay = "wss://garden.example.com"
	p.Publish(pursertest.Activity{Tenant: ada.ID, Type: "createRelay", ResourceID: relay, Plan: "Basic"})
	p.Settle()
	ada.WantItems(1, 0)

	// A move to an unknown plan changes no bill.
	ada.UpdateRelay(relay, "Gold Plus")
	p.Settle()
	ada.WantItems(1, 0)
	ada.WantAttention(billing.AttentionUnknownPlan)
	admin.Post("/admin/plans", `{"id": "gold_plus", "name": "Gold", "scope": "Relay", "limits": {"max_members": 5}}`).OK()
	p.Settle()
	ada.WantAttention()
	equal(t, "the relay's plan", ada.State().Relays()[0].Plan, "gold_plus")

	// An unknown type is shown once.
	paint := func() []billing.Attention {
		p.Publish(pursertest.Activity{Tenant: ada.ID, Type: "paint_relay", ResourceID: relay})
		p.Settle()
		return p.Attention()
	}
	paint()
	items := paint()
	if len(items) != 1 || items[0].Kind != billing.AttentionUnknownActivity {
		t.Fatalf("under attention: %v", items)
	}
	reads(t, p.Run("attention").Want(0).Stdout, `"paint_relay"`, "Body: ")
	p.Run("attention", "resolve", items[0].ID).Want(0)
	equal(t, "items once it is resolved", len(paint()), 0)

	// Routes take any clear spelling.
	today := p.Now().UTC().Format(time.DateOnly)
	for path, want := range map[string]string{
		tenant + "/entitlements/?limit=Max-Members&current=5&relay=" + relay: `"result":"exceeded"`,
		tenant + "/invoices?status=PAID":                                     `"status":"paid"`,
		tenant + "/history/state?at=" + today:                                `"plan":"gold_plus"`,
		"/plans/Gold-Plus/":                                                  `"id":"gold_plus"`,
		"/pricing/":                                                          "Gold",
	} {
		got := admin.Get(path)
		equal(t, path, got.Status, http.StatusOK)
		reads(t, got.Body, want)
	}
	reads(t, admin.Get(tenant+"/history?at=01/02/2027").Want(422, "invalid").Body, "day or its month first")
	until := p.Now().AddDate(0, 0, 30).Unix()
	reads(t, admin.Post("/admin"+tenant+"/grace/", fmt.Sprintf(`{"until": "%d.5"}`, until)).OK().Body, fmt.Sprintf(`"grace_until":%d`, until))
	p.Signer(strings.Repeat("1", 64)).Post("/tenants/", `{"return_url": "https://app.example.com/account"}`).OK()

	// Commands name such relays, and say when they change nothing.
	reads(t, p.Run("explain", "nostr:"+npub(t, string(ada.ID))).Want(0).Stdout, "Relay "+relay+" was added", "State after", relay+" on Gold")
	bo := p.NewTenant("Bo")
	bo.CreateRelay("r1", "basic")
	p.Settle()
	reads(t, p.Run("grace", string(bo.ID), "--days", "3").Want(0).Stdout, "This changed nothing: the ordinary grace lasts longer")
	lacks(t, p.Run("grace", string(bo.ID), "--days", "9").Want(0).Stdout, "changed nothing")
	lacks(t, p.Run("suspend", string(bo.ID)).Want(0).Stdout, "changed nothing")
	reads(t, p.Run("suspend", string(bo.ID)).Want(0).Stdout, "This changed nothing")

	// Every faulty row is named.
	rows := file(t, "r.csv", fmt.Sprintf("tenant,id,plan,status\n%s,,basic,active\n%[1]s,b,basic,active\n%[1]s,c,tin,active\n", pubkey(1)))
	before := head(t, p)
	reads(t, p.Run("import", "--relays", rows).Want(1).Stderr, "line 2: id has no value", `line 4: the plan "tin"`)
	equal(t, "the log's head", head(t, p), before)

	p.Verify()
}

func TestAFlagMayStartWithTheHomeFolder(t *testing.T) {
	home := t.TempDir()
	t.Setenv("HOME", home)
	if err := os.WriteFile(filepath.Join(home, "r.csv"), []byte("tenant,id\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	reads(t, pursertest.Spawn(t, nil, "import", "--relays=~/r.csv").Wait().Want(1).Stderr, home+"/r.csv: line 1: the header lacks")
}
