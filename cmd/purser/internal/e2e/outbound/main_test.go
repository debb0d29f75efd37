// These tests follow what Purser sends out: notices to tenants, and events to a relay
// service that speaks only HTTP.
package outbound_test

import (
	"os"
	"testing"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/postgres/postgrestest"
)

func TestMain(m *testing.M) { os.Exit(postgrestest.Run(m)) }

func start(t *testing.T, env map[string]string) *pursertest.Purser {
	t.Parallel()
	return pursertest.Start(t, pursertest.Options{Env: env})
}

// owe gives a tenant with no way to pay the basic relay r1, and returns its open invoice for $5.
func owe(p *pursertest.Purser, tenant *pursertest.Tenant) string {
	tenant.CreateRelay("r1", "basic")
	p.Settle()
	return tenant.OpenInvoice().ID
}

func suspend(t *testing.T, p *pursertest.Purser, invoice string) {
	t.Helper()
	if err := p.Stripe.EmitOverdue(invoice); err != nil {
		t.Fatal(err)
	}
	p.Settle()
}

// newLegacyTenant returns a tenant with no kind 10050 list.
func newLegacyTenant(p *pursertest.Purser) *pursertest.Tenant {
	made := pursertest.Data[struct{ Pubkey, Secret string }](p.Admin().Post("/sandbox/tenants", `{"name": "Bo", "messaging_relays": false}`))
	return &pursertest.Tenant{Caller: p.Signer(made.Secret), ID: billing.TenantID(made.Pubkey), Secret: made.Secret, Path: "/tenants/" + made.Pubkey}
}
