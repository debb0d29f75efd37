// Package terms holds what a tenant has agreed to: at what price, on which days, and when
// for free. The terms belong to the tenant, so they outlive any one subscription.
package terms

import (
	"bytes"
	"encoding/json"
	"slices"

	"github.com/purser-billing/purser/billing/internal/period"
)

// lapse is how many seconds a price, or the billing day, is kept with nothing billed.
const lapse = 90 * 24 * 60 * 60

// Terms are one tenant's. The zero value has agreed to nothing.
type Terms struct{ state state }

type state struct {
	Prices    map[string]*agreement `json:"prices,omitempty"`
	Day       billingDay            `json:"day,omitzero"`
	Trials    []trial               `json:"trials,omitempty"`
	Pauses    []pause               `json:"pauses,omitempty"`
	End       End                   `json:"end,omitzero"`
	Discounts []Discount            `json:"discounts,omitempty"`
	Tax       *Tax                  `json:"tax,omitempty"`
}

// MarshalJSON stores the terms.
func (t *Terms) MarshalJSON() ([]byte, error) { return json.Marshal(t.state) }

// UnmarshalJSON reverses MarshalJSON.
func (t *Terms) UnmarshalJSON(data []byte) error { return json.Unmarshal(data, &t.state) }

// Equal reports whether two terms would be stored alike. Either may be nil.
func (t *Terms) Equal(other *Terms) bool {
	ours, ourErr := json.Marshal(t)
	theirs, theirErr := json.Marshal(other)
	return ourErr == nil && theirErr == nil && bytes.Equal(ours, theirs)
}

// Tax is how Stripe taxes the tenant's invoices.
type Tax struct {
	Automatic bool     `json:"automatic,omitempty"`
	Rates     []string `json:"rates,omitempty"`
}

// Tax returns nil if there is none.
func (t *Terms) Tax() *Tax { return t.state.Tax }

// SetTax replaces the tax settings.
func (t *Terms) SetTax(tax *Tax) { t.state.Tax = tax }

// End is when everything stops. The zero value is never.
type End struct {
	// At is zero for an end with the period, until Stripe has said when that is.
	At         int64 `json:"at,omitempty"`
	WithPeriod bool  `json:"with_period,omitempty"`
}

// End returns the end that is set.
func (t *Terms) End() End { return t.state.End }

// SetEnd sets the end, or takes it back.
func (t *Terms) SetEnd(end End) { t.state.End = end }

// Cancel ends what does not outlive a cancellation. Prices, coupons and tax do.
func (t *Terms) Cancel(at int64) {
	t.state.End, t.state.Day.Kept = End{}, false
	t.Resume(at)
	for _, agreed := range t.state.Prices {
		if len(agreed.Prices) > 0 {
			agreed.set(agreed.latest(), at) // the renewal that a moved price waits for will not come
		}
	}
	if trial := t.trial(); trial != nil {
		trial.Until = min(trial.Until, at)
	}
}

// NextExpiry is when [Terms.Expire] next has something to do, or zero.
func (t *Terms) NextExpiry() (next int64) {
	consider := func(at int64) {
		if at != 0 && at != period.Forever && (next == 0 || at < next) {
			next = at
		}
	}
	if pause := t.pause(); pause != nil {
		consider(pause.Until)
	}
	for _, agreed := range t.state.Prices {
		consider(agreed.lapsesAt())
	}
	consider(t.dayLapsesAt())
	return next
}

// Expire ends what has run out.
func (t *Terms) Expire(now int64) {
	if pause := t.pause(); pause != nil && pause.Until <= now {
		pause.Over = true
	}
	for _, agreed := range t.state.Prices {
		if at := agreed.lapsesAt(); at != 0 && at <= now {
			agreed.Kept = false
		}
	}
	if at := t.dayLapsesAt(); at != 0 && at <= now {
		t.state.Day.Kept = false
	}
}

// Forget drops what concerns only the time before an instant.
func (t *Terms) Forget(before int64) {
	const longestPeriod = 366 * 24 * 60 * 60 // a pause explains the invoices that it held back
	s := &t.state
	s.Pauses = slices.DeleteFunc(s.Pauses, func(p pause) bool { return p.Lifted != 0 && p.Lifted+longestPeriod < before })
	s.Discounts = slices.DeleteFunc(s.Discounts, func(d Discount) bool { return d.Until < before })
}
