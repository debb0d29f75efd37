package payments_test

import (
	"slices"
	"testing"
	"time"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

func TestTwelveMonthsGiveTwelveRenewals(t *testing.T) {
	for _, rail := range []struct {
		payment  string
		addMeans func(*pursertest.Tenant)
		// A renewal makes at most limit of the calls that start with one of counted.
		counted []string
		limit   int
	}{
		// Stripe collects. How often Purser reads depends on how far apart the webhooks come.
		{"500 usd", func(tenant *pursertest.Tenant) { tenant.AddCard(stripetest.Succeeds) }, []string{"POST", "DELETE"}, 0},
		{"5000 sats", func(tenant *pursertest.Tenant) { tenant.ConnectWallet(100_000) }, []string{"POST", "DELETE", "GET"}, 6},
	} {
		t.Run(rail.payment, func(t *testing.T) {
			p := start(t, pursertest.Options{})
			ada := p.NewTenant("Ada")
			rail.addMeans(ada)
			subscribe(p, ada)
			for range 12 {
				period := ada.Period()
				// The daily jobs run at the first stop at which they are due: here, and not during the renewal.
				p.AdvanceTo(period.End.Add(-26 * time.Hour))
				p.Advance(25 * time.Hour)
				p.Stripe.ResetRequests()
				p.AdvanceTo(period.Renewed())
				calls := slices.DeleteFunc(p.StripeCalls(rail.counted...), func(call string) bool { return call == "GET /v1/events" })
				if len(calls) > rail.limit {
					t.Errorf("a renewal took more than %d calls: %q", rail.limit, calls)
				}
			}
			const firstAndRenewals = 1 + 12
			ada.WantPayments(slices.Repeat([]string{rail.payment}, firstAndRenewals)...)
			ada.WantInvoices(slices.Repeat([]string{"paid 500"}, firstAndRenewals)...)
			ada.WantDMs()
			pursertest.Same(t, "total paid", ada.Summary().TotalPaid, map[string]int64{"usd": firstAndRenewals * 500})
		})
	}
}
