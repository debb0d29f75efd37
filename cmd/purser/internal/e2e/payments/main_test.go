// These tests collect invoices through a whole Purser, and count the money in the
// simulators' own books. A bitcoin costs $100,000, so a cent is ten sats.
package payments_test

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/postgres/postgrestest"
	"github.com/purser-billing/purser/stripe/stripetest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

const day = pursertest.Day

// Phrases that tell the DMs apart.
const (
	due       = "is due"
	warning   = "Reminder"
	suspended = "are suspended"
	restored  = "running again"
)

func TestMain(m *testing.M) { os.Exit(postgrestest.Run(m)) }

func start(t *testing.T, options pursertest.Options) *pursertest.Purser {
	t.Parallel()
	return pursertest.Start(t, options)
}

// subscribe gives the tenant the basic relay r1, once its ways to pay are known.
func subscribe(p *pursertest.Purser, tenants ...*pursertest.Tenant) {
	p.Settle()
	for _, tenant := range tenants {
		tenant.CreateRelay("r1", "basic")
	}
	p.Settle()
}

// debtor returns a tenant with no way to pay, and its open invoice for $5.
func debtor(p *pursertest.Purser) (*pursertest.Tenant, string) {
	tenant := p.NewTenant("Bo")
	subscribe(p, tenant)
	return tenant, tenant.OpenInvoice().ID
}

// withWalletAndCard returns a tenant whose card would pay, were it charged.
func withWalletAndCard(p *pursertest.Purser, faults ...wallettest.Fault) (*pursertest.Tenant, *wallettest.Wallet) {
	tenant := p.NewTenant("Ada")
	tenant.AddCard(stripetest.Succeeds)
	return tenant, tenant.ConnectWallet(100_000, faults...)
}

// bolt11s returns what the system wallet has issued for an invoice.
func bolt11s(p *pursertest.Purser, invoice string) []wallettest.Invoice {
	return slices.DeleteFunc(p.Network.Invoices(), func(i wallettest.Invoice) bool { return !strings.HasSuffix(i.Description, invoice) })
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// scenarios runs subtests one after another on one instance, each with tenants of its own.
type scenarios struct {
	t *testing.T
	p *pursertest.Purser
}

func share(t *testing.T) scenarios { return scenarios{t, start(t, pursertest.Options{})} }

func (s scenarios) run(name string, scenario func(*testing.T, *pursertest.Purser)) {
	s.t.Run(name, func(t *testing.T) { scenario(t, s.p.With(t)) })
}
