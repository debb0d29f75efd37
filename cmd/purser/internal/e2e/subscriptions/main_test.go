// These tests follow relay activity and webhooks through a whole Purser, and judge the
// outcome by the Stripe simulator's own books.
package subscriptions_test

import (
	"fmt"
	"os"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/postgres/postgrestest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

const day = pursertest.Day

func TestMain(m *testing.M) { os.Exit(postgrestest.Run(m)) }

func start(t *testing.T, options pursertest.Options) *pursertest.Purser {
	t.Parallel()
	return pursertest.Start(t, options)
}

// cardholder returns a tenant who has paid by card for one relay on each plan: r1, r2 and so on.
func cardholder(p *pursertest.Purser, plans ...string) *pursertest.Tenant {
	tenant := p.NewTenant("Ada")
	tenant.AddCard(stripetest.Succeeds)
	p.Settle()
	for i, plan := range plans {
		tenant.CreateRelay(fmt.Sprint("r", i+1), plan)
		p.Settle()
	}
	return tenant
}

// debtor returns a tenant with no way to pay, who owes for the relay r1.
func debtor(p *pursertest.Purser, plan string) *pursertest.Tenant {
	tenant := p.NewTenant("Bo")
	tenant.CreateRelay("r1", plan)
	p.Settle()
	return tenant
}

func subscriptionWrites(p *pursertest.Purser) []string {
	return p.StripeCalls("POST /v1/subscription", "DELETE /v1/subscription")
}

// subscribeElsewhere starts a subscription that Purser did not make.
func subscribeElsewhere(p *pursertest.Purser, tenant *pursertest.Tenant, form ...string) string {
	return p.AtStripe("POST /v1/subscriptions", append(form, "customer="+tenant.Customer(), "items[0][price]=price_basic")...)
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
