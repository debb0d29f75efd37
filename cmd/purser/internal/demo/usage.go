package demo

import (
	"fmt"

	"github.com/purser-billing/purser/billing"
)

const storageMeter = "storage_bytes"

type reading struct {
	Tenant billing.TenantID `json:"tenant"`
	Relay  string           `json:"relay"`
	Meter  string           `json:"meter"`
	Value  int64            `json:"value"`
	At     billing.Time     `json:"at"`
}

// store reports a relay's storage. A plan with no meters of its own is first given one.
func (s *stage) store(tenant *actor, relay string, plan billing.PlanID, bytes int64) {
	for _, declared := range s.app.Settings.Plans {
		if declared.ID == plan && len(declared.Meters) == 0 {
			s.send("PUT /admin/plans/"+string(plan), map[string]map[string]billing.Meter{"meters": {
				storageMeter: {Kind: billing.PeakMeter, Unit: 1e9, UnitName: "GB", Included: 1, Amount: 200},
			}})
			s.settle()
		}
	}
	s.send("POST /usage", map[string][]reading{"readings": {{tenant.id, relay, storageMeter, bytes, billing.At(s.box.Now())}}})
}

func (a *actor) usage() string {
	type use struct {
		Meter           string
		Units, Included int64
		UnitName        string `json:"unit_name"`
		billing.Money
	}
	var uses []use
	a.stage.do(func() (err error) {
		uses, err = call[[]use](a.stage.ctx, a.stage.api, "GET /tenants/"+string(a.id)+"/usage", nil)
		return err
	})
	for _, u := range uses {
		if u.Meter == storageMeter {
			return fmt.Sprintf("%d %s with %d included: %s on the next invoice", u.Units, u.UnitName, u.Included, u.Money)
		}
	}
	return "its plan does not meter storage"
}
