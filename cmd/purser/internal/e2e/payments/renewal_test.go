package payments_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

func TestTwelveMonthsGiveTwelveRenewals(t *testing.T) {
	for payment, addMeans := range map[string]func(*pursertest.Tenant){
		"500 usd":   func(tenant *pursertest.Tenant) { tenant.AddCard(stripetest.Succeeds) },
		"5000 sats": func(tenant *pursertest.Tenant) { tenant.ConnectWallet(100_000) },
	} {
		t.Run(payment, func(t *testing.T) {
			p := start(t, pursertest.Options{})
			ada := p.NewTenant("Ada")
			addMeans(ada)
			subscribe(p, ada)
			for range 12 {
				period := ada.Period()
				p.AdvanceTo(period.End.Add(-time.Hour))
				p.Stripe.ResetRequests()
				p.AdvanceTo(period.Renewed())
				if calls := tenantCalls(p); len(calls) > 6 {
					t.Errorf("a renewal took more than 6 calls: %q", calls)
				}
			}
			const firstAndRenewals = 1 + 12
			ada.WantPayments(slices.Repeat([]string{payment}, firstAndRenewals)...)
			ada.WantInvoices(slices.Repeat([]string{"paid 500"}, firstAndRenewals)...)
			ada.WantDMs()
			pursertest.Same(t, "total paid", ada.Summary().TotalPaid, map[string]int64{"usd": firstAndRenewals * 500})
		})
	}
}

// tenantCalls leaves out the periodic work, which all tenants share. A sweep shows as two
// lists of invoices and one of subscriptions.
func tenantCalls(p *pursertest.Purser) []string {
	calls := slices.DeleteFunc(p.StripeCalls(), func(call string) bool {
		return call == "GET /v1/events" || strings.HasPrefix(call, "GET /v1/prices")
	})
	if slices.Contains(p.StripeCalls(), "GET /v1/prices/price_basic") { // as daily as the sweep
		for _, page := range []string{"GET /v1/subscriptions", "GET /v1/invoices", "GET /v1/invoices"} {
			if i := slices.Index(calls, page); i >= 0 {
				calls = slices.Delete(calls, i, i+1)
			}
		}
	}
	return calls
}
