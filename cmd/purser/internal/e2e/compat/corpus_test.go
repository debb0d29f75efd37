//go:build compat

package compat_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/klauspost/compress/zstd"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/app"
	"github.com/purser-billing/purser/cmd/purser/internal/demo"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/stripe/stripetest"
)

// corpusDir holds tenant histories that the first release lived through. Its README says how.
const corpusDir = "testdata/corpus/"

// downtime is how long the upgrade takes. The interrupted writes are due again by then.
const downtime = 5 * time.Minute

type recording struct {
	Start, End time.Time
	Lives      []life
	Coupons    []stripetest.Coupon
	Prices     []stripetest.Price
	Changes    []stripeChange
	Books      stripetest.Books
	// Answers are the API's at the end, by path.
	Answers map[string]json.RawMessage
}

type life struct {
	Name, Payer, Plot string
	ID                billing.TenantID
}

func (l life) does(step string) bool { return strings.Contains(l.Plot, " "+step) }

// stripeChange is a request that Stripe acted on, or a call of the simulator.
type stripeChange struct {
	At                 int64
	Request, Form, Key string
	Status             int
	Call               string
	Args               []string
	Object             string
}

// corpus is a Purser that has not started, with the release's log in its data folder.
// Its clock stands still unless it is advanced.
type corpus struct {
	*pursertest.Purser
	recording
	t   *testing.T
	now atomic.Int64
}

// restoreCorpus leaves the database as purser restore builds it.
func restoreCorpus(t *testing.T) *corpus {
	t.Helper()
	c := &corpus{t: t}
	check(t, json.Unmarshal(decompress(t, "recording.json.zst"), &c.recording))
	c.now.Store(c.Start.Unix())
	c.Purser = pursertest.Prepare(t, pursertest.Options{
		Config: read(t, corpusDir+"plans.toml"), Clock: func() time.Time { return time.Unix(c.now.Load(), 0) },
		Env:        map[string]string{"PURSER_SECRET": storySecret, "PURSER_PUBLIC_URL": "https://billing.example"},
		WalletSeed: 1, // or new bolt11s would have the hashes of recorded ones
	})
	c.settings() // stocks Stripe with the plans' prices
	c.rebuildStripe()
	c.verb("restore", corpusDir+"histories.backup")
	return c
}

func decompress(t *testing.T, name string) []byte {
	t.Helper()
	file := pursertest.Must(os.Open(corpusDir + name))(t)
	defer file.Close()
	decoder := pursertest.Must(zstd.NewReader(file))(t)
	defer decoder.Close()
	return pursertest.Must(io.ReadAll(decoder))(t)
}

func (c *corpus) verb(args ...string) {
	c.t.Helper()
	c.Spawn(map[string]string{"PURSER_SECRET": storySecret}, args...).Wait().Want(0)
}

func (c *corpus) settings() settings.Settings {
	c.t.Helper()
	values := settings.Values{Listen: "127.0.0.1:0", Config: corpusDir + "plans.toml"}.Or(c.Options.Env).
		Or(map[string]string{"PURSER_DATA_DIR": c.DataDir, "DATABASE_URL": c.DatabaseURL})
	return pursertest.Must(demo.Settings(c.Sandbox, values, demo.DefaultFile()))(c.t)
}

// withoutWorker serves the API alone, so that nothing moves on.
func (c *corpus) withoutWorker(use func(*app.App)) {
	c.t.Helper()
	loaded := c.settings()
	a := app.New(loaded, app.NewLogger(loaded, io.Discard))
	a.Now, a.Simulated = c.Now, true
	defer func() { check(c.t, a.Close()) }()
	server := pursertest.Must(a.Start(c.t.Context(), app.API))(c.t)
	defer func() { check(c.t, server.Stop()) }()
	check(c.t, server.AwaitStart(c.t.Context()))
	c.URL, c.AdminToken = server.URL(), a.Settings.AdminToken
	use(a)
}

// useReleasedDatabase swaps the database for the one that the release left.
func (c *corpus) useReleasedDatabase() {
	c.t.Helper()
	var log string
	c.query(func(conn *pgx.Conn) {
		check(c.t, conn.QueryRow(c.t.Context(), "SELECT log FROM purser.checkpoint").Scan(&log))
	})
	c.SQL("DROP SCHEMA purser CASCADE;" + string(decompress(c.t, "postgres.sql.zst")))
	c.SQL("UPDATE purser.checkpoint SET log = $1", log) // restoring gave the log a new identity
}

func (c *corpus) query(use func(*pgx.Conn)) {
	c.t.Helper()
	conn := pursertest.Must(pgx.Connect(c.t.Context(), c.DatabaseURL))(c.t)
	defer conn.Close(c.t.Context())
	use(conn)
}

// rebuildStripe does to the simulator what was done to it in the recording, at the same times.
func (c *corpus) rebuildStripe() {
	t := c.t
	t.Helper()
	for _, coupon := range c.Coupons {
		pursertest.Must(c.Stripe.AddCoupon(coupon))(t)
	}
	for _, price := range c.Prices {
		pursertest.Must(c.Stripe.AddPrice(price))(t)
	}
	for _, change := range c.Changes {
		c.now.Store(change.At)
		if status, object := c.redo(change); status != change.Status || object != change.Object && !strings.Contains(change.Request, "preview") {
			t.Fatalf("the simulator now answers %d %q to %+v", status, object, change)
		}
	}
	c.now.Store(c.End.Unix())
	if places := missing(summary(c.Books), summary(c.Stripe.Books())); len(places) > 0 {
		t.Fatalf("the simulator no longer arrives at these, so see %sREADME.md:\n%s", corpusDir, strings.Join(places[:min(len(places), maxReports)], "\n"))
	}
}

// summary lists what the release's log and the simulator must agree on.
func summary(books stripetest.Books) (lines []string) {
	for _, c := range books.Customers {
		lines = append(lines, fmt.Sprint(c.ID, " ", c.Balance, c.Cards))
	}
	for _, s := range books.Subscriptions {
		for _, item := range s.Items {
			lines = append(lines, fmt.Sprint(s.ID, " ", s.Status, " ", item.ID, " ", item.Price, " ", item.Quantity, item.PeriodEnd.Unix()))
		}
	}
	for _, i := range books.Invoices {
		lines = append(lines, fmt.Sprint(i.ID, " ", i.Customer, " ", i.Status, " ", i.Total))
	}
	return lines
}

func (c *corpus) redo(change stripeChange) (status int, object string) {
	var err error
	switch args := change.Args; change.Call {
	case "AttachCard":
		object, err = c.Stripe.AttachCard(args[0], stripetest.Outcome(args[1]))
	case "SetCardOutcome":
		err = c.Stripe.SetCardOutcome(args[0], stripetest.Outcome(args[1]))
	case "CompleteCheckout":
		err = c.Stripe.CompleteCheckout(args[0])
	case "PayHostedInvoice":
		err = c.Stripe.PayHostedInvoice(args[0])
	case "AddInvoice":
		object, err = c.Stripe.AddInvoice(args[0], 1234, "")
	default:
		var made struct{ ID string }
		answer := c.askStripe(change.Request, change.Form, change.Key)
		err = json.Unmarshal(answer.Body.Bytes(), &made)
		status, object = answer.Code, made.ID
	}
	check(c.t, err)
	return status, object
}

func (c *corpus) askStripe(request, form, key string) *httptest.ResponseRecorder {
	method, path, _ := strings.Cut(request, " ")
	r := httptest.NewRequestWithContext(c.t.Context(), method, path, strings.NewReader(form))
	r.Header.Set("Authorization", "Bearer "+c.Stripe.SecretKey())
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	r.Header.Set("Idempotency-Key", key)
	answer := httptest.NewRecorder()
	c.Stripe.ServeHTTP(answer, r)
	return answer
}

// upgrade starts the present code. The recorded wallets listened on a relay that is gone, so
// their tenants connect new ones first.
func (c *corpus) upgrade() {
	t := c.t
	t.Helper()
	c.now.Add(int64(downtime.Seconds()))
	c.withoutWorker(func(a *app.App) {
		log, vault := pursertest.Must(a.Log(t.Context()))(t), pursertest.Must(a.Vault(t.Context()))(t)
		for _, l := range c.Lives {
			if l.Payer != "wallet" {
				continue
			}
			ref := pursertest.Must(vault.Put(t.Context(), string(l.ID), c.Network.NewWallet(100_000_000).URL()))(t)
			_, _, err := log.Append(t.Context(), events.Event{
				Source: events.Command, ID: ref, Type: "tenant.set_wallet", Time: c.Now(), Tenant: string(l.ID),
				Data: []byte(`{"author":"tenant","args":{"ref":"` + ref + `"}}`),
			})
			check(t, err)
		}
	})
	c.Restart()
	c.Settle()
}

// booksByTenant splits Stripe's records by the tenant whose customers they are.
func (c *corpus) booksByTenant() map[billing.TenantID]stripetest.Books {
	all, whole := map[billing.TenantID]stripetest.Books{}, c.Stripe.Books()
	for _, customer := range whole.Customers {
		id, more := billing.TenantID(customer.Metadata["tenant_pubkey"]), c.Stripe.BooksOf(customer.ID)
		books := all[id]
		books.Customers, books.Subscriptions = append(books.Customers, more.Customers...), append(books.Subscriptions, more.Subscriptions...)
		books.Invoices, books.Refunds = append(books.Invoices, more.Invoices...), append(books.Refunds, more.Refunds...)
		books.Pending, books.Contents = append(books.Pending, more.Pending...), whole.Contents
		all[id] = books
	}
	return all
}
