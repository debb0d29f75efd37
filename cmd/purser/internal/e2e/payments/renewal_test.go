package payments_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/stripe/stripetest"
)

func TestTwelveMonthsGiveTwelveRenewals(t *testing.T) {
	for _, rail := range []struct {
		payment  string
		addMeans func(*pursertest.Tenant)
		writes   int
		// mostCalls is told how many webhooks asked for a reading.
		mostCalls func(hints int) int
	}{
		// Stripe collects. Webhooks that come apart cost a read each, and the subscription names the new invoice.
		{"500 usd", func(tenant *pursertest.Tenant) { tenant.AddCard(stripetest.Succeeds) }, 0, func(hints int) int { return hints + 1 }},
		{"5000 sats", func(tenant *pursertest.Tenant) { tenant.ConnectWallet(100_000) }, 2, func(int) int { return 6 }},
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
				before := hints(p)
				p.AdvanceTo(period.Renewed())
				pursertest.Same(t, "writes", len(p.StripeCalls("POST", "DELETE")), rail.writes)
				calls := slices.DeleteFunc(p.StripeCalls(), func(call string) bool { return call == "GET /v1/events" })
				if most := rail.mostCalls(hints(p) - before); len(calls) > most {
					t.Errorf("a renewal took more than %d calls: %q", most, calls)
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

// hints counts the webhooks so far about invoices and subscriptions.
func hints(p *pursertest.Purser) (count int) {
	for _, e := range p.Events() {
		if e.Source == events.Stripe && (strings.HasPrefix(e.Type, "invoice.") || strings.HasPrefix(e.Type, "customer.subscription.")) {
			count++
		}
	}
	return count
}
