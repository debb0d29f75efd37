package ops_test

import (
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/doctor"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/stripe/stripetest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

type env = map[string]string

// examine starts doctor as on another machine: with the instance's settings, changed as given.
func examine(t *testing.T, p *pursertest.Purser, changes env, flags ...string) *pursertest.Process {
	variables := p.Sandbox.Variables()
	maps.Copy(variables, env{
		"PURSER_DATA_DIR": filepath.Join(t.TempDir(), "data"), "PURSER_PUBLIC_URL": p.URL, "NWC_URL": p.Network.NewWallet(0, wallettest.Restricted).URL(),
		"NATS_URL": p.Env["NATS_URL"], "DATABASE_URL": p.DatabaseURL, "PURSER_SECRET": p.Env["PURSER_SECRET"],
	})
	maps.Copy(variables, changes)
	return pursertest.Spawn(t, variables, append([]string{"doctor", "--json"}, flags...)...)
}

// diagnose requires exactly these findings beside those that are ok or skipped, each as
// "status check: phrase", and that every check has spoken.
func diagnose(t *testing.T, process *pursertest.Process, want ...string) []doctor.Finding {
	t.Helper()
	code := 0
	if slices.ContainsFunc(want, func(finding string) bool { return strings.HasPrefix(finding, "failed") }) {
		code = 1
	}
	findings := pursertest.JSON[[]doctor.Finding](process.Wait().Want(code))
	var got []string
	checks := map[string]bool{}
	for _, f := range findings {
		if checks[f.Check] = true; f.Status == doctor.Warning || f.Status == doctor.Failed {
			got = append(got, fmt.Sprintf("%s %s: %s", f.Status, f.Check, f.Message))
			equal(t, "says how to mend "+f.Message, f.Mend != "", true)
		}
	}
	reads(t, strings.Join(got, "\n"), want...)
	if delete(checks, "probe"); len(got) != len(want) || len(checks) != 12 {
		t.Errorf("%d checks found:\n%s\nwant:\n%s", len(checks), strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
	return findings
}

// stripeWith is the simulator with one answer that it cannot give itself.
func stripeWith(t *testing.T, p *pursertest.Purser, path string, status int, body string) string {
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != path {
			p.Stripe.ServeHTTP(w, r)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}))
	t.Cleanup(front.Close)
	return front.URL
}

// hangsUp is a service that is broken, on a port that stays this test's own.
func hangsUp(t *testing.T) string {
	broken := httptest.NewUnstartedServer(nil)
	t.Cleanup(broken.Close)
	go func() {
		for {
			conn, err := broken.Listener.Accept()
			if err != nil {
				return
			}
			conn.Close()
		}
	}()
	return broken.Listener.Addr().String()
}

// carelessNATS does not fsync, and its log forgets. It returns the URLs of a user and of the system account.
func carelessNATS(t *testing.T) (user, system string) {
	options := pursertest.Must(server.ProcessConfigFile(file(t, "nats.conf", fmt.Sprintf(`
		listen: "127.0.0.1:-1"
		jetstream { store_dir: %q }
		accounts { A { jetstream: enabled, users: [{user: a, password: a}] }, SYS { users: [{user: s, password: s}] } }
		system_account: SYS`, t.TempDir()))))(t)
	options.NoSigs, options.NoLog = true, true
	broker := pursertest.Must(server.NewServer(options))(t)
	broker.Start()
	t.Cleanup(func() { broker.Shutdown(); broker.WaitForShutdown() })
	equal(t, "NATS is ready", broker.ReadyForConnections(time.Minute), true)
	user, system = "nats://a:a@"+broker.Addr().String(), "nats://s:s@"+broker.Addr().String()

	nc := pursertest.Must(nats.Connect(user))(t)
	defer nc.Close()
	pursertest.Must(events.OpenLog(t.Context(), nc, events.Options{}))(t)
	js := pursertest.Must(jetstream.New(nc))(t)
	config := pursertest.Must(js.Stream(t.Context(), "PURSER_LOG"))(t).CachedInfo().Config
	config.MaxMsgs = 1000
	pursertest.Must(js.UpdateStream(t.Context(), config))(t)
	return user, system
}

const faultyPlans = `
plans = [
  { id = "basic", monthly = { amount = 400 } },
  { id = "growth", monthly = { id = "price_nowhere" } },
  { id = "key", name = "K", monthly = { lookup_key = "nowhere" } },
  { id = "old", name = "O", monthly = { id = "price_old" } },
  { id = "euro", name = "E", monthly = { id = "price_eur" } },
  { id = "year", name = "Y", monthly = { id = "price_basic_yearly" } },
  { id = "none", name = "N", monthly = { amount = 100 } },
  { id = "sound", name = "S", yearly = { lookup_key = "team_yearly" } },
]`

func TestDoctor(t *testing.T) {
	p := start(t)
	backUpTo(t, p, t.TempDir())
	p.NewTenant("Ada").ConnectWallet(0)
	pursertest.Must(p.Stripe.AddPrice(stripetest.Price{ID: "price_old", Amount: 100, Archived: true}))(t)
	p.Settle()
	before := head(t, p)
	p.Stripe.ResetRequests()

	broken, otherSecret := hangsUp(t), strings.Repeat("7", 64)
	careless, carelessSystem := carelessNATS(t)
	wallet := func(faults ...wallettest.Fault) string { return p.Network.NewWallet(0, faults...).URL() }
	endpoint := func(url, status, event string) string {
		return stripeWith(t, p, "/v1/webhook_endpoints", http.StatusOK,
			fmt.Sprintf(`{"data": [{"id": "we_1", "url": %q, "status": %q, "enabled_events": [%q]}]}`, url, status, event))
	}
	empty := filepath.Join(t.TempDir(), "empty")

	// Things that do not affect each other are broken together, which also shows that no check stops another.
	cases := []struct {
		name    string
		changes env
		want    []string
	}{
		{"healthy", env{"PURSER_CONFIG": file(t, "purser.toml", p.Options.Config)}, nil},
		{"before the first start", env{"NATS_URL": "", "DATABASE_URL": "", "PURSER_DATA_DIR": empty, "NWC_URL": "off"}, nil},
		{
			"malformed settings", env{"STRIPE_API_BASE": "nowhere", "NWC_URL": "", "PURSER_PRICE_URL": "nowhere", "ROBOT_SECRET": "", "PURSER_ADMIN_TOKEN": "short"},
			[]string{"failed settings: STRIPE_API_BASE", "failed settings: PURSER_PRICE_URL", "failed settings: NWC_URL", "warning settings: *guessed", "warning robot: *no DM"},
		},
		{
			"nothing answers", env{
				"STRIPE_API_BASE": "http://" + broken, "PURSER_PRICE_URL": "http://" + broken, "NWC_URL": wallet(wallettest.Unauthorized),
				"ROBOT_OUTBOX_RELAYS": "ws://" + broken, "ROBOT_INDEXER_RELAYS": "ws://" + broken, "SMTP_URL": "smtp://" + broken,
				"NATS_URL": "nats://" + broken, "DATABASE_URL": "postgres://purser@" + broken + "/purser",
			},
			[]string{
				"failed stripe: *cannot be reached", "failed wallet: *UNAUTHORIZED", "failed rate: *USD", "failed robot", "failed mail: No email can be sent",
				"failed stream: NATS cannot be reached", "failed database: *cannot be read",
			},
		},
		{
			"wrong keys", env{"STRIPE_SECRET_KEY": "sk_live_wrong", "PURSER_SECRET": otherSecret},
			[]string{"failed stripe: *does not accept", "failed wallet: *test network", "warning backup: *no backups", "failed secrets: *1 of the 1", "failed database: *test mode"},
		},
		{
			"restricted key, old secret, wallet that spends and gives no state", env{
				"STRIPE_API_BASE": stripeWith(t, p, "/v1/events", http.StatusForbidden, `{"error": {"type": "invalid_request_error"}}`),
				"PURSER_SECRET":   otherSecret, "PURSER_OLD_SECRETS": p.Env["PURSER_SECRET"], "NWC_URL": wallet(wallettest.LNbitsLookups, wallettest.NoHistory),
			},
			[]string{"failed stripe: *may not read events", "warning wallet: *may spend", "failed wallet: *gives no state*RESTRICTED", "warning secrets: An older secret"},
		},
		{
			"prices, and no endpoint", env{"PURSER_CONFIG": file(t, "purser.toml", faultyPlans), "STRIPE_API_BASE": endpoint(p.URL+"/other", "enabled", "*")},
			[]string{
				"failed webhook: *no webhook endpoint", "warning prices: *shown as $4.00, and Stripe bills $5.00", "failed prices: *price_nowhere, is not known",
				"failed prices: *nowhere, is not known", "failed prices: *archived", "failed prices: *is in eur", "failed prices: *once a month", "failed prices: *names no Stripe price",
			},
		},
		{
			"disabled endpoint, careless NATS, wallet that ignores expiry",
			env{"STRIPE_API_BASE": endpoint(p.URL+"/webhooks/stripe", "disabled", "*"), "NATS_URL": careless, "NWC_URL": wallet(wallettest.IgnoresExpiry)},
			[]string{"failed webhook: *disabled", "failed wallet: *by card only*ignores the expiry", "failed stream: *can lose data", "warning stream: *does not tell"},
		},
		{
			"endpoint elsewhere that lacks events, no fsync",
			env{"STRIPE_API_BASE": endpoint("https://hooks.example/stripe/webhook", "enabled", "invoice.paid"), "NATS_URL": carelessSystem},
			[]string{
				"warning webhook: *nearest endpoint is https://hooks.example", "failed webhook: *does not send*invoice.overdue, invoice.payment_failed",
				"failed stream: *cannot be opened", "failed stream: A power cut", "failed secrets: *cannot be read",
			},
		},
	}
	var running []*pursertest.Process
	for _, c := range cases {
		running = append(running, examine(t, p, c.changes))
	}
	for i, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			for _, f := range diagnose(t, running[i], c.want...) {
				if c.name == "healthy" && f.Status != doctor.OK {
					t.Errorf("%+v", f)
				}
			}
		})
	}
	equal(t, "writes to Stripe", writes(p), nil)
	equal(t, "the log's head", head(t, p), before)
	if _, err := os.Stat(empty); err == nil {
		t.Error("doctor made a data folder")
	}
}

func TestDoctorOnTheDatabase(t *testing.T) {
	p := start(t)
	p.Options.SkipVerify = true
	p.StopWorkers()
	p.Admin().Post("/activity", pursertest.Activity{ID: "a", Tenant: billing.TenantID(pubkey(1)), CreatedAt: 1, Type: "create_tenant"}).OK()
	diagnose(t, examine(t, p, env{"NWC_URL": "off"}), "failed database: *stands still")

	p.SQL("UPDATE purser.checkpoint SET log = 'another'")
	diagnose(t, examine(t, p, env{"NWC_URL": "off"}), "failed database: *another log")
	reads(t, p.Run("attention").Want(1).Stderr, "purser replay")
}

func TestProbe(t *testing.T) {
	p := start(t)
	p.Stripe.ResetRequests()
	reads(t, examine(t, p, env{"STRIPE_SECRET_KEY": "sk_live_x"}, "--probe").Wait().Want(1).Stderr, "only a test key")
	equal(t, "requests with a live key", len(p.Stripe.Requests()), 0)

	var text strings.Builder
	for _, f := range diagnose(t, examine(t, p, env{"NWC_URL": "off"}, "--probe")) {
		fmt.Fprintln(&text, f.Status, f.Message)
	}
	reads(t, text.String(), "seen Placeholder email: purser-probe@purser.invalid is accepted", "skipped Portal*without a browser",
		"seen Out of band*amount_due 500, amount_paid 0", "seen Card", "3-D Secure", "ok Customer * is deleted",
		"seen Return on the old billing day, renewal 2: expected 3000*; seen 3000", "ok The test clocks are deleted")
	equal(t, "card payments", len(p.Stripe.Books().CardPayments), 1)

	p.Stripe.SetFaults(func(_, path string) stripetest.Fault {
		if strings.HasSuffix(path, "/pay") {
			return stripetest.Unavailable
		}
		return stripetest.NoFault
	})
	diagnose(t, examine(t, p, env{"NWC_URL": "off"}, "--probe"), "failed probe: Out of band", "failed probe: Card", "failed probe: 3-D Secure")

	books := p.Stripe.Books()
	equal(t, "customers made", len(books.Customers), 2)
	equal(t, "customers left", slices.ContainsFunc(books.Customers, func(c stripetest.Customer) bool { return !c.Deleted }), false)
	equal(t, "subscriptions left", slices.ContainsFunc(books.Subscriptions, func(s stripetest.Subscription) bool { return s.Status != "canceled" }), false)
	equal(t, "invoices left open", slices.ContainsFunc(books.Invoices, func(i stripetest.Invoice) bool { return i.Status == "open" }), false)
	p.Settle()
	equal(t, "tenants", len(pursertest.Must(p.Store.Tenants(t.Context(), "", 10))(t)), 0)
}
