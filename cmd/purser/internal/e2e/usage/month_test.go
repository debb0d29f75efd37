package usage_test

import (
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
)

// The clock stands still, so the reading, the cancellation and the new period share a second.
func TestAReadingInTheSecondOfACancellationAndResumptionIsBilledOnce(t *testing.T) {
	w := start(t, caravel)
	ada := w.cardholder("Ada")
	w.Advance(6 * day)
	w.post(w.reading(ada, "r1", storage, 3*gb)).OK()
	ada.DeactivateRelay("r1")
	ada.CreateRelay("r2", "basic")
	w.Settle()
	ada.Submit(billing.EndSubscription{})
	w.Settle()
	ada.Post(ada.Path+"/subscription/resume", nil).OK()
	ada.ActivateRelay("r1")
	w.Advance(time.Hour)
	w.endMonth(ada)

	var units int64
	for _, invoice := range ada.State().Tenant.Invoices {
		for _, line := range invoice.Billed {
			if line.Product == "usage:"+storage+":r1" {
				units += line.Quantity
			}
		}
	}
	if units != 2 {
		t.Errorf("billed %d GB of three, of which one is included", units)
	}
}
