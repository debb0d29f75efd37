package billing

import (
	"testing"

	"github.com/purser-billing/purser/billing/internal/period"
	"github.com/purser-billing/purser/billing/internal/usage"
)

func TestUsageInATrialIsFreeOnAPlanThatWasTakenAfterIt(t *testing.T) {
	for trialDays, want := range map[int64]int64{7: 2, 0: 9} {
		s := subscribed(t, InvoicePaid)
		growth := &s.Catalog.Listings["growth"].Plan
		growth.TrialDays, growth.Meters = trialDays, map[string]Meter{"disk": {Kind: PeakMeter, Unit: 1, Amount: 50}}
		metered := s.Catalog.Listings["basic"]
		metered.Plan.Meters = growth.Meters
		s.then(relayOn("r2", "basic"))
		s.Tenant.Terms.SetTrial(period.Span{From: int64(epoch), Until: int64(epoch.Add(7 * day))})

		s.now = epoch.Add(9 * day)
		s.then(relayOn("r3", "growth"), UsageRead{Readings: usage.Readings{"r3": {"disk": {
			{At: int64(epoch.Add(day)), Value: 9}, {At: int64(epoch.Add(8 * day)), Value: 2},
		}}}})
		same(t, "the peak", s.Usage()[2].Used, want)
	}
}
