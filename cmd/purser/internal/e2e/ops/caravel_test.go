package ops_test

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/nbd-wtf/go-nostr"
	"github.com/nbd-wtf/go-nostr/nip44"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/ops"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/postgres/postgrestest"
	"github.com/purser-billing/purser/stripe"
	"github.com/purser-billing/purser/stripe/stripetest"
)

// caravel is a database with those of Caravel's columns that the manual's queries read.
type caravel struct {
	dashboard
	db  *pgx.Conn
	key string
}

func newCaravel(t *testing.T, p *pursertest.Purser) caravel {
	c := caravel{dashboardOf(t, p), pursertest.Must(pgx.Connect(t.Context(), postgrestest.NewDatabase(t)))(t), nostr.GeneratePrivateKey()}
	t.Cleanup(func() { _ = c.db.PgConn().Conn().Close() })
	c.sql(`SET timezone = 'UTC';
		CREATE TABLE tenant (pubkey text, nwc_url text, billing_anchor bigint, renewed_at bigint);
		CREATE TABLE relay (id text, tenant_pubkey text, plan_id text, status text, purged_at bigint);
		CREATE TABLE activity (tenant_pubkey text, created_at bigint, billed_at bigint);
		CREATE TABLE invoice_item (tenant_pubkey text, amount bigint, invoice_id text, voided_at bigint)`)
	return c
}

func (c caravel) sql(statement string, args ...any) {
	c.t.Helper()
	pursertest.Must(c.db.Exec(c.t.Context(), statement, args...))(c.t)
}

// host is a tenant with relays written as plan, plan:status or plan:purged. A zero renewed is never.
func (c caravel) host(name string, anchor, renewed time.Time, relays ...string) (tenant *pursertest.Tenant, customer string) {
	tenant = c.p.NewTenant(name)
	c.sql(`INSERT INTO tenant VALUES ($1, NULL, $2, nullif(greatest($3::bigint, 0), 0))`, tenant.ID, anchor.Unix(), renewed.Unix())
	c.sql(`INSERT INTO activity VALUES ($1, $2, $2)`, tenant.ID, anchor.Unix())
	for i, relay := range relays {
		plan, status, _ := strings.Cut(relay+":active", ":")
		status, _, _ = strings.Cut(status, ":")
		c.sql(`INSERT INTO relay VALUES ($1, $2, $3, replace($4, 'purged', 'active'), CASE WHEN $4 = 'purged' THEN $5::bigint END)`,
			fmt.Sprint("r", i+1), tenant.ID, plan, status, anchor.Unix())
	}
	params := stripe.CreateCustomerParams{Name: name, Metadata: map[string]string{"tenant_pubkey": string(tenant.ID)}}
	return tenant, pursertest.Must(c.CreateCustomer(c.t.Context(), params, rand.Text()))(c.t).ID
}

// payer is a host with a card.
func (c caravel) payer(name string, anchor, renewed time.Time, relays ...string) *pursertest.Tenant {
	tenant, customer := c.host(name, anchor, renewed, relays...)
	pursertest.Must(c.p.Stripe.AttachCard(customer, stripetest.Succeeds))(c.t)
	return tenant
}

func (c caravel) connectWallet(tenant *pursertest.Tenant) {
	key := pursertest.Must(nip44.GenerateConversationKey(pursertest.Must(nostr.GetPublicKey(c.key))(c.t), c.key))(c.t)
	sealed := pursertest.Must(nip44.Encrypt(c.p.Network.NewWallet(1_000_000).URL(), key))(c.t)
	c.sql(`UPDATE tenant SET nwc_url = $2 WHERE pubkey = $1`, tenant.ID, sealed)
}

// export runs the queries of docs/import.md, and returns the flag for each one's file.
func (c caravel) export(admin billing.TenantID) map[string]string {
	manual := string(pursertest.Must(os.ReadFile("../../../../../docs/import.md"))(c.t))
	flags := map[string]string{}
	for _, query := range regexp.MustCompile(`(?ms)^(SELECT .*?) \\g (\w+)\.csv$`).FindAllStringSubmatch(manual, -1) {
		var rows bytes.Buffer
		statement := strings.ReplaceAll(query[1], ":'admins'", fmt.Sprintf("'%s,%s'", pubkey(1), admin))
		pursertest.Must(c.db.PgConn().CopyTo(c.t.Context(), &rows, "COPY ("+statement+") TO STDOUT CSV HEADER"))(c.t)
		flags[query[2]] = "--" + query[2] + "=" + file(c.t, query[2]+".csv", rows.String())
	}
	return flags
}

// lastMonthlyDay is at least four days ago, on a day that every month has.
func lastMonthlyDay(p *pursertest.Purser) time.Time {
	at := p.Now().UTC().Truncate(time.Second).AddDate(0, 0, -4)
	return at.AddDate(0, 0, min(0, 28-at.Day()))
}

func TestMovingInFromCaravel(t *testing.T) {
	p := start(t)
	c := newCaravel(t, p)
	renewed := lastMonthlyDay(p)
	anchor, due := renewed.AddDate(0, -3, 0), renewed.AddDate(0, 1, 0)

	card := c.payer("Card", anchor, renewed, "basic", "basic", "growth:inactive")
	wallet, _ := c.host("Wallet", anchor, renewed, "basic")
	c.connectWallet(wallet)
	credit := c.payer("Credit", anchor, renewed, "growth")
	c.sql(`INSERT INTO invoice_item VALUES ($1, -2200, NULL, NULL), ($1, 400, NULL, NULL), ($1, -700, NULL, 1), ($1, 2500, 'paid', NULL)`, credit.ID)
	purged := c.payer("Purged", anchor, renewed, "basic", "growth:purged")
	byHand, _ := c.host("In its first month", renewed, time.Time{}, "basic")
	operator, _ := c.host("Operator", anchor, renewed, "growth")
	free, _ := c.host("Free", anchor, time.Time{}, "free")
	everyone := []*pursertest.Tenant{card, wallet, credit, purged, byHand, operator, free}

	files := c.export(operator.ID)
	args := []string{"import", files["relays"], files["tenants"], files["wallets"]}
	reads(t, p.Run(args...).Want(1).Stderr, "wallets.csv: line *: the wallet URL is encrypted: give its key with --wallet-key-file")
	wrongKey := "--wallet-key-file=" + file(t, "key", nostr.GeneratePrivateKey())
	reads(t, p.Run(append(args, wrongKey)...).Want(1).Stderr, "does not open the wallet URL")
	args = append(args, "--wallet-key-file="+file(t, ".env", "SERVER_PORT=2892\nROBOT_SECRET="+c.key+"\n"))

	foreseen := p.Run(append(args, "--dry-run")...).Want(0).Stdout
	from := " monthly from " + billing.At(due).String()
	for tenant, want := range map[*pursertest.Tenant]string{
		card: "nothing now, then $10.00" + from, wallet: "nothing now, then $5.00" + from,
		credit: "nothing now, then $25.00" + from + "; its credit of $18.00 is used first",
		purged: "nothing now, then $5.00" + from, byHand: "nothing now, then $5.00" + from,
		operator: "nothing, as it is comped", free: "nothing, as it has no paid plan running",
	} {
		reads(t, foreseen, string(tenant.ID)+": "+want+"\n")
	}
	lacks(t, foreseen, "Held", "Skipped", "Notes")

	p.Run(args...).Want(0)
	p.Settle()
	equal(t, "unchanged by a repeat", runImport(p, 0, args[1:]...).Unchanged, len(everyone))
	p.AdvanceTo(due.Add(-time.Hour))
	for _, tenant := range everyone {
		tenant.WantInvoices()
		if tenant == byHand { // it has neither a card nor a wallet
			tenant.WantDMs("short of that")
		} else {
			tenant.WantDMs()
		}
	}
	equal(t, "attention", len(p.Attention()), 0)
	credit.WantCredit(1800)
	p.Run("drift").Want(0)

	p.AdvanceTo(due.Add(2 * time.Hour))
	card.WantPayments("1000 usd")
	wallet.WantInvoices("paid 500")
	credit.WantPayments("700 usd")
	purged.WantPayments("500 usd")
	byHand.WantInvoices("open 500")
	free.WantInvoices()

	for i, kind := range []string{"purge_relay", "complete_relay_sync"} {
		p.Admin().Post("/activity", fmt.Sprintf(`{"id": %q, "tenant_pubkey": %q, "created_at": %d, "activity_type": %[1]q, "relay_id": "r2",
			"billed_at": null, "snapshot": {"plan_id": "basic", "status": "active"}}`, kind, card.ID, p.Now().Unix()-1+int64(i))).OK()
	}
	p.Advance(10 * 24 * time.Hour)
	card.WantItems(1, 0)
	operator.WantInvoices()
	operator.WantRelays("r1 active")
	p.Verify()
}

func TestTermsMayComeInALaterImport(t *testing.T) {
	p := start(t)
	c := newCaravel(t, p)
	ada, customer := c.host("Ada", p.Now(), time.Time{}, "basic")
	// Caravel once billed through subscriptions, and their invoices are still there.
	old := c.subscribe(customer, "price_basic", 1)
	p.Advance(24 * time.Hour)
	pursertest.Must(c.CancelSubscription(t.Context(), old.ID, stripe.CancelSubscriptionParams{}))(t)
	p.Advance(40 * 24 * time.Hour)
	bo := c.payer("Bo", p.Now(), time.Time{}, "basic")

	relays := c.export("")["relays"]
	equal(t, "held without paid days", len(runImport(p, 0, relays).Held), 2)
	p.Settle()

	// Bo's paid time ended within the month, and the rest of it is billed from now.
	ended, due := lastMonthlyDay(p), p.Now().AddDate(0, 0, 50)
	tenants := file(t, "tenants.csv", fmt.Sprintf("tenant,paid_through,credit,email\n%s,%d,200,ada@example.com\n%s,%d,,\n", ada.ID, due.Unix(), bo.ID, ended.Unix()))
	charges := map[billing.TenantID]ops.Prospect{}
	for _, prospect := range runImport(p, 0, relays, "--tenants", tenants).Charges {
		charges[prospect.Tenant] = prospect
	}
	next := ended.AddDate(0, 1, 0)
	rest := int64(500*next.Sub(p.Now()).Seconds()/next.Sub(ended).Seconds() + 0.5)
	p.Settle()
	equal(t, "Ada's outlook", charges[ada.ID].Outlook, billing.Outlook{
		Currency: "usd", Credit: 200, Renewals: []billing.Renewal{{At: billing.At(due), Amount: 500, Interval: billing.Monthly}},
	})
	equal(t, "Bo's outlook", charges[bo.ID].Outlook, billing.Outlook{
		Currency: "usd", Now: rest, Renewals: []billing.Renewal{{At: billing.At(next), Amount: 500, Interval: billing.Monthly}},
	})
	bo.WantPayments(fmt.Sprint(rest, " usd"))
	equal(t, "attention", len(p.Attention()), 0)
	equal(t, "Ada's address", ada.State().Tenant.Email.Value, "ada@example.com")

	p.AdvanceTo(due.Add(-time.Hour))
	ada.WantPayments("500 usd") // the old one
	p.AdvanceTo(due.Add(2 * time.Hour))
	ada.WantPayments("500 usd", "300 usd")
	p.Verify()
}
