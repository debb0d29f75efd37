// These tests follow readings through a whole Purser, to the invoices in the Stripe
// simulator's own books.
package usage_test

import (
	"encoding/json"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/postgres/postgrestest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

const (
	day     = pursertest.Day
	gb      = 1_000_000_000
	hour    = 3600
	storage = "storage_bytes"
	calls   = "participant_seconds"
)

const caravel = `
[[plans]]
id = "basic"
yearly = { id = "price_basic_yearly", amount = 5000 }
meters.storage_bytes = { kind = "peak", unit = 1000000000, unit_name = "GB", included = 1, amount = 200 }
meters.participant_seconds = { kind = "counter", unit = 3600, unit_name = "call hour", included = 30, amount = 10 }

[[plans]]
id = "growth"
meters.storage_bytes = { kind = "peak", unit = 1000000000, unit_name = "GB", included = 10, amount = 75 }
meters.participant_seconds = { kind = "counter", unit = 3600, unit_name = "call hour", included = 300, amount = 4 }
`

func TestMain(m *testing.M) { os.Exit(postgrestest.Run(m)) }

type world struct {
	*pursertest.Purser
	t *testing.T
}

// start stops the clock, so that tenants share a billing day.
func start(t *testing.T, config string) world {
	t.Parallel()
	now := time.Now()
	return world{pursertest.Start(t, pursertest.Options{Config: config, Clock: func() time.Time { return now }}), t}
}

// cardholder has paid for the basic relay r1.
func (w world) cardholder(name string) *pursertest.Tenant {
	tenant := w.NewTenant(name)
	tenant.AddCard(stripetest.Succeeds)
	w.Settle()
	tenant.CreateRelay("r1", "basic")
	w.Settle()
	return tenant
}

type reading struct {
	Tenant billing.TenantID `json:"tenant"`
	Relay  string           `json:"relay"`
	Meter  string           `json:"meter"`
	Value  int64            `json:"value"`
	At     int64            `json:"at"`
}

type message struct {
	Readings []reading `json:"readings"`
}

func (w world) reading(tenant *pursertest.Tenant, relay, meter string, value int64) reading {
	return reading{tenant.ID, relay, meter, value, w.Now().Unix()}
}

func (w world) post(readings ...reading) pursertest.Response {
	return w.Nobody().WithHeader("Authorization", "Bearer "+w.Env["PURSER_RELAY_TOKEN"]).Post("/usage", message{readings})
}

func (w world) publish(readings ...reading) {
	js := pursertest.Must(jetstream.New(w.RelayNATS))(w.t)
	pursertest.Must(js.Publish(w.t.Context(), "relay.usage", pursertest.Must(json.Marshal(message{readings}))(w.t)))(w.t)
}

type use struct {
	Relay, Meter            string
	Units, Included, Amount int64
	End                     int64 `json:"period_end"`
}

func usageOf(tenant *pursertest.Tenant) []use {
	return pursertest.Data[[]use](tenant.Get(tenant.Path + "/usage"))
}

// endMonth goes on until Stripe has had its hour to finalise the renewal.
func (w world) endMonth(tenant *pursertest.Tenant) {
	w.Advance(time.Unix(usageOf(tenant)[0].End, 0).Sub(w.Now()) + 2*time.Hour)
}

func (w world) wantPaid(tenant *pursertest.Tenant, want ...int64) {
	w.t.Helper()
	var got []int64
	for _, invoice := range tenant.Invoices("") {
		if got = append(got, invoice.Total); invoice.Status != "paid" {
			w.t.Errorf("invoice %s is %s", invoice.ID, invoice.Status)
		}
	}
	if !slices.Equal(got, want) {
		w.t.Errorf("got invoices of %v, want %v", got, want)
	}
}
