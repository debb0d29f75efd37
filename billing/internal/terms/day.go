package terms

import (
	"cmp"

	"github.com/purser-billing/purser/billing/internal/period"
)

// billingDay is where periods begin.
type billingDay struct {
	// Anchors are by the period's length in months. Stripe has one for all, as far as is known.
	Anchors map[int]int64 `json:"anchors,omitempty"`
	// Kept says that the next subscription must renew on this day. Otherwise the day only
	// gives a length to the periods of time that has been served.
	Kept bool `json:"kept,omitempty"`
	// Held keeps it from lapsing.
	Held bool `json:"held,omitempty"`
	// PaidThrough is an instant before which Stripe must bill nothing.
	PaidThrough int64 `json:"paid_through,omitempty"`
}

// IsZero keeps an unset day out of the stored state.
func (d billingDay) IsZero() bool { return d.Anchors == nil }

// Calendar returns the periods of that many months.
func (t *Terms) Calendar(months int) period.Calendar {
	anchors := t.state.Day.Anchors
	return period.Calendar{Anchor: cmp.Or(anchors[months], anchors[1]), Months: months}
}

// SetDay makes an instant the billing day of every interval.
func (t *Terms) SetDay(anchor int64) {
	t.state.Day.Anchors, t.state.Day.Kept = map[int]int64{1: anchor}, true
}

// Renews corrects one interval's day, if its periods do not end when Stripe says.
func (t *Terms) Renews(months int, at int64) {
	if t.Calendar(months).At(at).From != at {
		t.state.Day.Anchors[12] = t.Calendar(12).Anchor
		t.state.Day.Anchors[months] = at
	}
}

// KeepsDay reports whether a new subscription must renew on the billing day.
func (t *Terms) KeepsDay() bool { return t.state.Day.Kept }

// ReleaseDay lets the next subscription start a whole new period.
func (t *Terms) ReleaseDay() { t.state.Day.Kept = false }

// HoldDay says whether the day must be kept however long nothing is billed.
func (t *Terms) HoldDay(held bool) { t.state.Day.Held = held && t.state.Day.Kept }

// SetPaidThrough notes time that was paid for elsewhere. Its end becomes the billing day.
func (t *Terms) SetPaidThrough(at int64) {
	t.SetDay(at)
	t.state.Day.PaidThrough = at
}

// PaidThrough returns the end of the time that was paid for elsewhere, or zero.
func (t *Terms) PaidThrough() int64 { return t.state.Day.PaidThrough }

// dayLapsesAt is zero while a product is had, or while something depends on the day.
func (t *Terms) dayLapsesAt() (at int64) {
	if !t.state.Day.Kept || t.state.Day.Held || t.pause() != nil || t.state.End != (End{}) {
		return 0
	}
	for _, agreed := range t.state.Prices {
		if agreed.IdleSince == 0 {
			return 0
		}
		at = max(at, agreed.IdleSince+lapse, t.TrialEnd(), t.PaidThrough())
	}
	return at
}
