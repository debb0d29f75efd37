package terms

import (
	"maps"
	"slices"
)

// Start is how a new subscription must begin to keep to the terms. With neither
// instant set, it begins a whole new period.
type Start struct {
	// TrialEnd puts off its first bill.
	TrialEnd int64
	// BillingDay is when it renews. It bills nothing for the time until then.
	BillingDay int64
	// Carries are the discounts to give it.
	Carries []Carry
}

// Start plans a subscription that is made now, whose longest period has that many months.
// If the tenant is due a first trial, that lasts trialSeconds.
func (t *Terms) Start(now int64, months int, trialSeconds int64) (start Start) {
	renewals, firstBill := t.Calendar(months), now
	renewals.Months = 1
	switch {
	case trialSeconds > 0:
		start.TrialEnd = now + trialSeconds
	case !t.KeepsDay():
		renewals.Anchor = now
	case t.TrialEnd() > now:
		start.TrialEnd = t.TrialEnd()
	case t.PaidThrough() > renewals.At(now).Until:
		start.TrialEnd = t.PaidThrough() // only a trial puts a bill off for more than a period
	default:
		start.BillingDay, firstBill = renewals.Anchor, renewals.At(now).Until
	}
	if start.TrialEnd != 0 {
		renewals.Anchor, firstBill = start.TrialEnd, start.TrialEnd
	}
	start.Carries = t.Carries(now, firstBill, renewals)
	return start
}

// NextRenewal is when the period that a product is in ends, at its latest price.
func (t *Terms) NextRenewal(product string, now int64) int64 {
	return t.Calendar(max(1, t.LatestPrice(product).Months)).At(now).Until
}

// BillableUntil is how far a product is billed in advance: to its renewal, and not into a
// pause of the operator's or past the end. It is zero if its price cannot be valued.
func (t *Terms) BillableUntil(product string, now int64) int64 {
	months := t.PriceAt(product, now).Months
	if months == 0 {
		return 0
	}
	until := t.Calendar(months).At(now).Until
	if end := t.End().At; end != 0 {
		until = min(until, end)
	}
	if pause, paused := t.Paused(); paused && !pause.ByOwner {
		until = min(until, pause.Since)
	}
	return until
}

// RenewalCost is what those of the products that renew at an instant cost, before tax.
func (t *Terms) RenewalCost(quantities map[string]int64, at int64, v Valuation) (cost int64) {
	var charges []Charge
	for _, product := range slices.Sorted(maps.Keys(quantities)) {
		months := max(1, t.PriceAt(product, at).Months)
		if renewal := t.Calendar(months).At(at); renewal.From == at && at >= t.PaidThrough() {
			charges = append(charges, t.Charges(product, quantities[product], renewal, v)...)
		}
	}
	t.TakeAmountsOff(charges, v)
	for _, charge := range charges {
		cost += charge.Amount
	}
	return cost
}
