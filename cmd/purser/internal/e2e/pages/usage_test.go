package pages_test

import (
	"fmt"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

const meteredPlan = `
[[plans]]
id = "basic"
meters.storage_bytes = { kind = "peak", unit = 1000000000, unit_name = "GB", included = 1, amount = 200 }
meters.participant_seconds = { kind = "counter", unit = 3600, unit_name = "call hour", included = 30, amount = 10 }
`

// heavyUser is over one allowance, and within the other.
func heavyUser(p *pursertest.Purser) *pursertest.Tenant {
	tenant := debtor(p, "Ada")
	relay := tenant.State().Relays()[0].ID
	for meter, values := range map[string][]int64{"storage_bytes": {2.4e9}, "participant_seconds": {0, 12.5 * 3600}} {
		for _, value := range values {
			p.Admin().Post("/usage", fmt.Sprintf(`{"readings": [{"tenant": %q, "relay": %q, "meter": %q, "value": %d, "at": %d}]}`,
				tenant.ID, relay, meter, value, p.Now().Unix())).OK()
		}
	}
	return tenant
}

func TestTheConsoleShowsUsageAndItsFormKeepsMeters(t *testing.T) {
	t.Parallel()
	p := pursertest.Start(t, pursertest.Options{Config: meteredPlan})
	ada, v := heavyUser(p), signIn(t, p)
	v.get("/console/plans/basic")
	v.post("/console/plans/basic", "name", "Small", "scope", "relay", "currency", "USD", "monthly_id", "price_basic", "monthly_amount", "5", "active", "true").
		says("The plan is saved")
	v.get("/pricing").says("Small", "1 GB a month, then $2 per GB")
	v.get("/console"+ada.Path).says("2.4 of 1 GB", "$4.00", "12.5 of 30 call hours")
}
