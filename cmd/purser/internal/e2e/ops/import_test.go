package ops_test

import (
	"encoding/binary"
	"fmt"
	"os"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/nbd-wtf/go-nostr/nip19"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/ops"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

func pubkey(i int) string { return fmt.Sprintf("ab%062x", i) }

func npub(t *testing.T, key string) string { return pursertest.Must(nip19.EncodePublicKey(key))(t) }

func runImport(p *pursertest.Purser, code int, args ...string) ops.ImportReport {
	return pursertest.JSON[ops.ImportReport](p.Run(append([]string{"import", "--json"}, args...)...).Want(code))
}

func sealed(t *testing.T, p *pursertest.Purser) int {
	return pursertest.Must(p.Operator().Vault.Check(t.Context()))(t).Current
}

// money is all in Stripe's books that an import must leave alone.
type money struct {
	Subscriptions map[string]string
	Invoices      []stripetest.Invoice
	Charges       []stripetest.CardPayment
	Customers     int
	Lightning     int
}

func moneyOf(p *pursertest.Purser) money {
	books := p.Stripe.Books()
	m := money{map[string]string{}, books.Invoices, books.CardPayments, len(books.Customers), len(p.Network.Payments())}
	for _, sub := range books.Subscriptions {
		m.Subscriptions[sub.ID] = fmt.Sprint(sub.Status, sub.Items)
	}
	return m
}

func TestImportChangesNoSubscription(t *testing.T) { importMany(t, 100) }

// importMany imports tenants with live subscriptions: half of them with their relays at
// once, and the other half's relays later.
func importMany(t *testing.T, tenants int) {
	p := start(t)
	d := dashboardOf(t, p)
	p.Stripe.SetWebhookPolicy(stripetest.WebhookPolicy{Drop: 1}) // they went to the former service
	const header = "tenant,id,plan,status\n"
	var halves [2]strings.Builder
	wallets := "tenant,nwc_url\n"
	for i := range tenants {
		plan, quantity := []string{"basic", "basic", "growth"}[i%3], 1+i%3
		d.subscribe(d.customer(pubkey(i)), "price_"+plan, int64(quantity))
		for relay := range quantity {
			fmt.Fprintf(&halves[i%2], "%s,r%d,%s,active\n", pubkey(i), relay, plan)
		}
		fmt.Fprintf(&halves[i%2], "%s,off,growth,inactive\n%[1]s,small,free,active\n", pubkey(i))
		if i%5 == 0 {
			wallets += pubkey(i) + "," + p.Network.NewWallet(1_000_000).URL() + "\n"
		}
	}
	p.Stripe.SetWebhookPolicy(stripetest.WebhookPolicy{})
	want, before := moneyOf(p), head(t, p)
	half := []string{"--relays", file(t, "half.csv", header+halves[0].String()), "--wallets", file(t, "wallets.csv", wallets)}
	whole := []string{"--relays", file(t, "whole.csv", header+halves[0].String()+halves[1].String()), half[2], half[3]}

	p.Stripe.ResetRequests()
	foreseen := runImport(p, 0, append(half, "--dry-run")...)
	equal(t, "requests, for list pages", len(p.Stripe.Requests()), 2+2*((tenants+99)/100))
	equal(t, "the log's head and the secrets after a dry run", []uint64{head(t, p), uint64(sealed(t, p))}, []uint64{before, 0})
	equal(t, "tenants, subscriptions, wallets and held", []int{foreseen.Tenants, foreseen.Subscriptions, foreseen.Wallets, len(foreseen.Held)},
		[]int{tenants, tenants, tenants / 5, tenants / 2})

	foreseen.DryRun = false
	equal(t, "the report", runImport(p, 0, half...), foreseen)
	p.Settle()
	equal(t, "Stripe's books", moneyOf(p), want)
	t.Logf("%d requests to Stripe for %d tenants", len(p.Stripe.Requests()), tenants)
	held, foreseenHeld := map[billing.TenantID]billing.AttentionKind{}, map[billing.TenantID]billing.AttentionKind{}
	for _, item := range p.Attention() {
		held[item.Tenant] = item.Kind
	}
	for _, finding := range foreseen.Held {
		foreseenHeld[finding.Tenant] = billing.AttentionImportMismatch
	}
	equal(t, "held", held, foreseenHeld)

	rest := runImport(p, 0, whole...)
	equal(t, "changed, unchanged and held", []int{rest.Tenants, rest.Unchanged, len(rest.Held)}, []int{tenants / 2, tenants / 2, 0})
	p.Settle()
	equal(t, "Stripe's books", moneyOf(p), want)
	equal(t, "attention", len(p.Attention()), 0)
	p.Run("drift").Want(0)

	before = head(t, p)
	equal(t, "unchanged by a repeat", runImport(p, 0, whole...).Unchanged, tenants)
	equal(t, "the log's head and the secrets", []uint64{head(t, p), uint64(sealed(t, p))}, []uint64{before, uint64(tenants / 5)})
}

func TestImportBeforeTheFirstStart(t *testing.T) {
	t.Parallel()
	p := pursertest.Prepare(t, pursertest.Options{})
	pursertest.Must(0, p.Sandbox.Stock(nil, nil))(t)
	d := dashboardOf(t, p)
	ada, bo := p.NewTenant("Ada"), p.NewTenant("Bo")
	d.subscribe(d.customer(string(ada.ID)), "price_basic", 1)
	d.subscribe(d.customer(string(bo.ID)), "price_growth", 1)
	owed := pursertest.Must(p.Stripe.AddInvoice(ada.Customer(), 700, "usd"))(t)
	wallet := p.Network.NewWallet(1_000_000)
	want := moneyOf(p)
	args := []string{
		"import", "--relays", file(t, "r.jsonl", fmt.Sprintf(`{"tenant":%q,"id":"r1","plan":"basic","status":"active"}`, ada.ID)),
		"--wallets", file(t, "w.csv", "pubkey,nwc_url\n"+string(ada.ID)+","+wallet.URL()+"\n"+string(bo.ID)+",\n"),
	}

	reads(t, p.Spawn(p.Sandbox.Variables(), append(args, "--dry-run")...).Wait().Want(0).Stdout,
		"Would import 2 tenants: 2 customers, 2 live subscriptions, 1 relay and 1 wallet.", "1 open invoice",
		"Held*(1)", string(bo.ID)+": subscription * does not match its relays (price_growth: 0 called for, 1 billed)")
	if _, err := os.Stat(p.DataDir); err == nil {
		t.Error("the dry run made the data folder")
	}
	reads(t, p.Spawn(p.Sandbox.Variables(), args...).Wait().Want(0).Stderr, "starting a new log", "no worker is running")
	p.Restart()
	p.Advance(2 * pursertest.Day)
	equal(t, "Stripe's books", moneyOf(p), want)
	reads(t, p.Run("explain", owed).Stdout, "Imported customer", "Adopted subscription", "it dates from before the import")
	reads(t, p.Run("drift", "--fix").Want(1).Stdout, string(bo.ID), "In the way: the imported subscription is held")

	p.Pay(ada.Bolt11(owed))
	p.Advance(31 * pursertest.Day)
	equal(t, "msat left after the imported wallet paid the renewal", wallet.BalanceMsat(), 995_000_000)
	equal(t, "renewals of the held subscription", len(bo.Books().CardPayments), 2)

	ada.Put(ada.Path, map[string]string{"nwc_url": ""}).OK()
	p.Settle()
	reads(t, p.Run(args...).Want(0).Stdout, "Imported 0 tenants", "it has disconnected its wallet since")
	equal(t, "secrets", sealed(t, p), 0)

	end(t, p, "resolve", only(t, p, bo.ID, billing.AttentionImportMismatch))
	equal(t, "items once released with no relays", bo.Items(), map[string]int64{})
}

func TestImportOfUnclearCustomers(t *testing.T) {
	p := start(t)
	d := dashboardOf(t, p)
	billed := subscribed(p, "Ada")
	d.subscribe(d.customer(string(billed.ID)), "price_basic", 1)
	d.customer(pubkey(1))
	live := d.customer(npub(t, pubkey(1)))
	d.subscribe(live, "price_basic", 1)
	d.subscribe(d.customer(pubkey(2)), "price_basic", 1)
	d.subscribe(d.customer(strings.ToUpper(pubkey(2))), "price_basic", 1)
	d.customer(pubkey(3))
	d.customer(pubkey(3))
	misnamed := d.customer("alice")
	d.customer("")
	p.Settle()
	want := moneyOf(p)

	text := p.Run("import", "--relays", file(t, "r.csv", fmt.Sprintf(
		"tenant,id,plan,status\n%s,r1,basic,active\n%[1]s,r2,basic,delinquent\n%s,r1,basic,active\n%s,r1,growth,active\n", pubkey(1), pubkey(2), pubkey(4)),
	)).Want(1).Stdout
	reads(t, text, "Imported 2 tenants: 1 customer, 1 live subscription, 3 relays", "tenant_pubkey]: 1 customer.",
		"only "+live+" has a live subscription", "relay r2 is delinquent, and is imported as inactive",
		"Held*(1)", pubkey(4)+": it has paid relays and no subscription",
		"Skipped (4)", misnamed, string(billed.ID)+": Purser bills it as customer",
		pubkey(2)+": ambiguous*2 with a live subscription", pubkey(3)+": ambiguous*0 with a live subscription")
	p.Settle()
	equal(t, "Stripe's books", moneyOf(p), want)
	reads(t, p.Run("explain", live).Stdout, "r1 on Basic, active", "r2 on Basic, inactive")
	p.Run("explain", pubkey(2)).Want(1)
}

func TestImportFiles(t *testing.T) {
	p := start(t)
	d := dashboardOf(t, p)
	key, url := pubkey(1), p.Network.NewWallet(0).URL()
	renews := billing.Time(d.subscribe(d.customer(key), "price_basic", 2).Items[0].CurrentPeriodEnd)
	p.Settle()
	before := head(t, p)
	table := func(lines ...string) string { return strings.ReplaceAll(strings.Join(lines, "\n")+"\n", "KEY", key) }
	plain := table("tenant,id,plan,status", "KEY,café,basic,active", "KEY,b,basic,active", "KEY,c,growth,inactive")

	t.Run("as people save them", func(t *testing.T) {
		p := p.With(t)
		want := ops.ImportReport{DryRun: true, Tenants: 1, Customers: 1, Subscriptions: 1, Relays: 3, Held: []ops.Finding{}, Skipped: []ops.Finding{}, Notes: []ops.Finding{}}
		want.Charges = []ops.Prospect{{Tenant: billing.TenantID(key), Outlook: billing.Outlook{
			Currency: "usd", Renewals: []billing.Renewal{{At: renews, Amount: 2 * 500, Interval: billing.Monthly}},
		}}}
		for name, text := range map[string]string{
			"plain":           plain,
			"byte-order mark": "\uFEFF" + plain,
			"UTF-16":          string(pursertest.Must(binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\uFEFF"+plain))))(t)),
			"CRLF":            strings.ReplaceAll(plain, "\n", "\r\n"),
			"semicolons":      strings.ReplaceAll(plain, ",", ";"),
			"a title":         "Relays of December\n\n" + plain,
			"empty rows":      strings.ReplaceAll(plain, "\n", "\n,,,\n\n"),
			"repeated rows":   plain + table("KEY,b,Basic,ACTIVE"),
			"case and spaces": table("Tenant Pubkey , Relay ID, PLAN ,Status", strings.ToUpper(key)+" , café ,Basic, Active", "KEY,b,BASIC,active ", "KEY,c,Growth,Inactive"),
			"npub":            strings.Replace(plain, key, npub(t, key), 2),
			"JSON Lines": table(`{"tenant":"KEY","id":"café","plan":"basic","status":"active"}`,
				`{"tenant":"KEY","id":"b","plan":"basic","status":"active","more":1}`, `{"tenant":"KEY","id":"c","plan":"growth","status":"inactive"}`),
		} {
			equal(t, name, runImport(p, 0, "--dry-run", "--relays", file(t, "relays", text)), want)
		}
	})

	t.Run("faulty", func(t *testing.T) {
		p := p.With(t)
		_, secret, _ := strings.Cut(url, "secret=")
		result := p.Run("import",
			"--relays", file(t, "r.csv", plain+table("bob,d,basic,active", "KEY,e,basik,active", "KEY,f,basic,on", "KEY,b,growth,active",
				"KEY,"+url+",basic,active", "KEY,g,"+url+",active", "KEY,h,basic,"+url, "KEY,old,retired,deleted")),
			"--wallets", file(t, "w.csv", table("tenant,nwc_url", "KEY,"+url, "KEY,"+p.Network.NewWallet(0).URL(), url+",KEY", pubkey(2)+","+url[:len(url)-3])),
		).Want(1)
		reads(t, result.Stderr, "nothing was imported",
			"r.csv: line 5: the tenant must be a public key", `line 6: the plan "basik" is none of the plans for relays (free, basic, growth)`,
			`line 7: the status "on" must be`, "line 8: ambiguous: *r.csv: line 3 gives this relay another plan", "line 9: the relay's ID", "line 10: the plan is", "line 11: the status must",
			"w.csv: line 3: ambiguous: *line 2 gives this tenant another wallet", "line 4: the tenant must", "line 5: the wallet URL cannot be used")
		lacks(t, result.Stdout+result.Stderr, "walletconnect://", secret[:32], "line 12")

		for complaint, args := range map[string][]string{
			"status":                {"--relays", file(t, "r.csv", table("tenant,id,plan", "KEY,a,basic"))},
			"line 2":                {"--relays", file(t, "r.csv", strings.Replace(plain, "é", "\xe9", 1))},
			"no row has an nwc_url": {"--wallets", file(t, "w.csv", table("tenant,connection", "KEY,"+url))},
			"not a wallet URL":      {"--wallets", url},
			"no such file":          {"--wallets", "missing.csv"},
			"line 2: the wallet":    {"--wallets", file(t, "w.csv", table("tenant,nwc_url", "KEY,"+url)), "--allow-private-relays=false"},
		} {
			result := p.Run(append([]string{"import"}, args...)...).Want(1)
			reads(t, result.Stderr, complaint)
			lacks(t, result.Stderr, secret[:32])
		}
	})
	equal(t, "the log's head and the secrets", []uint64{head(t, p), uint64(sealed(t, p))}, []uint64{before, 0})
}
