//go:build linux

package setup_test

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/doctor"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
	"github.com/purser-billing/purser/deploy/postgres/postgrestest"
	"github.com/purser-billing/purser/stripe"
)

// publicURL is a port on which nothing listens.
const publicURL = "https://127.0.0.1:1"

func (w *world) envFile() string { return w.path("purser.env") }

func (w *world) stored() map[string]string {
	return pursertest.Must(settings.ReadDotenv(w.envFile()))(w.t)
}

// least holds what init has to be given.
func (w *world) least() map[string]string {
	return w.offline(map[string]string{
		"STRIPE_SECRET_KEY": w.Stripe.SecretKey(), "PURSER_PUBLIC_URL": publicURL, "NWC_URL": "off",
		"PURSER_DATA_DIR": w.path("data"), "PURSER_LISTEN": "127.0.0.1:0",
	})
}

func (w *world) init(env map[string]string, args ...string) pursertest.Result {
	w.t.Helper()
	return pursertest.Spawn(w.t, env, append([]string{"init", "--env-file", w.envFile()}, args...)...).Wait()
}

func (w *world) endpoints(key string) []stripe.WebhookEndpoint {
	return pursertest.Must(stripe.Collect(w.client(key).ListWebhookEndpoints(w.t.Context())))(w.t)
}

func (w *world) portals(key string) []stripe.PortalConfiguration {
	all := pursertest.Must(stripe.Collect(w.client(key).ListPortalConfigurations(w.t.Context())))(w.t)
	return slices.DeleteFunc(all, func(portal stripe.PortalConfiguration) bool { return portal.IsDefault })
}

func (w *world) wantPrice(key, id string, amount int64, interval stripe.Interval) {
	w.t.Helper()
	if price := pursertest.Must(w.client(key).GetPrice(w.t.Context(), id))(w.t); price.UnitAmount != amount || price.Recurring.Interval != interval {
		w.t.Errorf("the price is %+v, want %d a %s", price, amount, interval)
	}
}

func TestInitMakesWhatIsMissingOnce(t *testing.T) {
	w := newWorld(t)
	key := w.Stripe.SecretKey()
	w.says(w.init(w.least(), "--dry-run").Want(0).Stdout, "Basic at $5.00 a month", "Growth at $25.00 a month", publicURL+"/stripe/webhook", "nothing was changed")
	if files := pursertest.Must(os.ReadDir(w.dir))(t); len(files)+len(w.endpoints(key))+len(w.portals(key)) > 0 {
		t.Fatalf("the dry run left %v, or something at Stripe", files)
	}

	first := w.init(w.least()).Want(0)
	stored, envText, config := w.stored(), w.read(w.envFile()), w.read(w.path("purser.toml"))
	w.wantPrice(key, stored["STRIPE_PRICE_BASIC"], 500, stripe.Month)
	w.wantPrice(key, stored["STRIPE_PRICE_GROWTH"], 2500, stripe.Month)
	pursertest.Same(t, "events", w.endpoints(key)[0].EnabledEvents, doctor.WebhookEvents)
	pursertest.Same(t, "mode", pursertest.Must(os.Stat(w.envFile()))(t).Mode().Perm(), 0o600)
	pursertest.Same(t, "proxies", stored["PURSER_TRUSTED_PROXIES"], "127.0.0.1,::1")
	w.says(config, w.portals(key)[0].ID, w.path("data-backups"))
	w.says(first.Stdout, "Left to do by hand", "Tenants get no DMs", "--live")
	w.omits(envText+config+first.Stdout, "wss://")
	for _, secret := range []string{"STRIPE_SECRET_KEY", "STRIPE_WEBHOOK_SECRET", "PURSER_SECRET", "PURSER_ADMIN_TOKEN", "PURSER_RELAY_TOKEN", "RELAY_NATS_URL"} {
		w.omits(first.Stdout+first.Stderr, stored[secret]) // which also fails if it is unset
	}

	for _, env := range []map[string]string{nil, w.least()} {
		w.says(w.init(env).Want(0).Stdout, "nothing to change")
	}
	pursertest.Same(t, "files", w.read(w.envFile())+w.read(w.path("purser.toml")), envText+config)

	// As after a run that died before it wrote its files.
	w.check(os.Remove(w.envFile()))
	w.check(os.Remove(w.path("purser.toml")))
	w.omits(w.init(w.least()).Want(0).Stdout, "make a price", "make a portal")
	if again := w.stored(); len(w.endpoints(key)) != 1 || again["STRIPE_WEBHOOK_SECRET"] == stored["STRIPE_WEBHOOK_SECRET"] || again["STRIPE_PRICE_BASIC"] != stored["STRIPE_PRICE_BASIC"] {
		t.Errorf("the endpoints are %v, and the settings %v", w.endpoints(key), again)
	}
}

func TestInitKeepsTheOperatorsFilesAndMakesTheirPlansPrices(t *testing.T) {
	w := newWorld(t)
	key := w.Stripe.SecretKey()
	w.write(w.envFile(), "\ufeff# mine\r\nexport stripe_price_basic =\r\nEDITOR=ed\r\n", 0o644)
	w.write(w.path("purser.toml"), `[Backup] # mine
dir = ""

[[plans]]
id = "basic"
monthly = { amount = 700 }

[[plans]]
id = "team"
name = "Team"
scope = "account"
yearly = { lookup_key = "team_yearly", amount = 49000 }
`, 0o644)
	const name = `Ada's "robot" # \1`
	w.init(w.least(), "--robot-name", name, "--robot-outbox-relays", w.Relay.URL()).Want(0)

	stored := w.stored()
	w.wantPrice(key, stored["STRIPE_PRICE_BASIC"], 700, stripe.Month)
	team := pursertest.Must(stripe.Collect(w.client(key).ListPricesByLookupKey(t.Context(), "team_yearly")))(t)
	w.wantPrice(key, team[0].ID, 49000, stripe.Year)
	pursertest.Same(t, "robot", []any{stored["ROBOT_NAME"], len(stored["ROBOT_SECRET"])}, []any{name, 64})
	pursertest.Same(t, "mode", pursertest.Must(os.Stat(w.envFile()))(t).Mode().Perm(), 0o640)
	w.says(w.read(w.envFile()), "# mine\nSTRIPE_PRICE_BASIC=price_", "EDITOR=ed\n")
	w.says(w.read(w.path("purser.toml")), "[Backup] # mine\ndir = \"\"\n")

	w.init(nil, "--backup-dir", w.path("safe")).Want(0)
	w.says(w.read(w.path("purser.toml")), "[Backup] # mine\ndir = \""+w.path("safe")+"\"\n\n[[plans]]")
}

func TestInitCompletesAnEndpointOfTheOperatorsAndNeverDeletesIt(t *testing.T) {
	w := newWorld(t)
	key := w.Stripe.SecretKey()
	theirs := pursertest.Must(w.client(key).CreateWebhookEndpoint(t.Context(),
		stripe.CreateWebhookEndpointParams{URL: publicURL + "/webhooks/stripe", EnabledEvents: []string{"price.created"}}, "theirs"))(t)
	w.says(w.init(w.least()).Want(1).Stderr, "copy that from the Dashboard into STRIPE_WEBHOOK_SECRET")

	w.init(w.least(), "--stripe-webhook-secret", theirs.Secret).Want(0)
	endpoints := w.endpoints(key)
	pursertest.Same(t, "endpoints", len(endpoints), 1)
	pursertest.Same(t, "events", endpoints[0].EnabledEvents, append([]string{"price.created"}, doctor.WebhookEvents...))
}

func TestInitRefusesBadInputBeforeItChangesAnything(t *testing.T) {
	w := newWorld(t)
	w.says(w.init(w.offline(nil)).Want(1).Stderr, "STRIPE_SECRET_KEY is not set", "PURSER_PUBLIC_URL is not set", "NWC_URL is not set")
	for cause, args := range map[string][]string{
		"PURSER_PUBLIC_URL must be": {"--public-url", "ftp://127.0.0.1"},
		"--live needs a live key":   {"--live"},
		"has a line break":          {"--robot-name", "a\nPURSER_ADMIN_TOKEN=b"},
		"RELAY_NATS_URL must be":    {"--relay-nats-url", "nats://relay:short@127.0.0.1:1"},
		"read Stripe's prices":      {"--stripe-secret-key", "sk_test_wrong"},
	} {
		w.says(w.init(w.least(), args...).Want(1).Stderr, cause)
	}
	if files := pursertest.Must(os.ReadDir(w.dir))(t); len(files)+len(w.endpoints(w.Stripe.SecretKey())) > 0 {
		t.Errorf("the refused runs left %v, or an endpoint", files)
	}
}

func TestInitLeavesTestModeOnlyWhenThatIsSafe(t *testing.T) {
	w := newWorld(t)
	given := w.least()
	maps.Copy(given, map[string]string{"DATABASE_URL": postgrestest.NewDatabase(t)})
	w.init(given).Want(0)
	test, testFile := w.stored(), w.read(w.envFile())
	live := map[string]string{"STRIPE_SECRET_KEY": liveKey}
	setAside := func() []string { return pursertest.Must(filepath.Glob(w.path("data", "test-mode-*", "nats")))(t) }

	_, stop := w.serve(nil, "--env-file", w.envFile())
	w.says(w.init(live).Want(1).Stderr, "running in test mode")
	stop()
	w.says(w.init(live).Want(1).Stderr, "the database at DATABASE_URL is test mode's")
	live["DATABASE_URL"] = postgrestest.NewDatabase(t)
	w.says(w.init(live, "--dry-run").Want(0).Stdout, "set the test log and database aside")
	if w.read(w.envFile()) != testFile || len(setAside())+len(w.endpoints(liveKey)) > 0 {
		t.Fatal("a refused or dry run changed something")
	}

	w.init(live).Want(0)
	stored := w.stored()
	w.wantPrice(liveKey, stored["STRIPE_PRICE_BASIC"], 500, stripe.Month)
	w.says(w.read(w.path("purser.toml")), w.portals(liveKey)[0].ID)
	if len(setAside()) != 1 || len(w.endpoints(liveKey)) != 1 || stored["PURSER_SECRET"] != test["PURSER_SECRET"] {
		t.Errorf("set aside: %v, endpoints: %v, settings: %v", setAside(), w.endpoints(liveKey), stored)
	}
	_, stop = w.serve(nil, "--env-file", w.envFile())
	stop()

	// There is no way back, and a live log stays where it is even if the file is wrong about it.
	w.says(w.init(w.least()).Want(1).Stderr, "is for live mode")
	w.write(w.envFile(), strings.Replace(w.read(w.envFile()), liveKey, w.Stripe.SecretKey(), 1), 0o600)
	w.omits(w.init(live).Want(0).Stdout, "aside")
}
