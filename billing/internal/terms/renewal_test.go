package terms

import (
	"testing"

	"github.com/google/go-cmp/cmp"
)

// Each case makes a subscription on 11 June, for a tenant whose billing day is the 1st.
func TestStart(t *testing.T) {
	threeMonths := Discount{Coupon: "half", Span: span(0, 92), Percent: "50"}
	for name, c := range map[string]struct {
		agree func(*Terms)
		trial int64
		want  Start
	}{
		"the day is kept":         {agree: func(*Terms) {}, want: Start{BillingDay: june}},
		"the day was given up":    {agree: (*Terms).ReleaseDay},
		"a first trial":           {agree: (*Terms).ReleaseDay, trial: 14 * day, want: Start{TrialEnd: on(24)}},
		"a trial that still runs": {agree: func(t *Terms) { t.SetTrial(span(0, 14)) }, want: Start{TrialEnd: on(14)}},
		"a trial that is over":    {agree: func(t *Terms) { t.SetTrial(span(0, 7)) }, want: Start{BillingDay: june}},
		"an extended trial":       {agree: func(t *Terms) { t.SetTrial(span(0, 14)); t.ExtendTrial(on(5), 3*day) }, want: Start{TrialEnd: on(17)}},
		"paid for days ahead":     {agree: func(t *Terms) { t.SetPaidThrough(on(20)) }, want: Start{BillingDay: on(20)}},
		"paid for months ahead":   {agree: func(t *Terms) { t.SetPaidThrough(on(80)) }, want: Start{TrialEnd: on(80)}},
		"a coupon with the renewals of July and August left": {
			agree: func(t *Terms) { t.Redeem(threeMonths, june); t.Unapply() },
			want:  Start{BillingDay: june, Carries: []Carry{{Discount: threeMonths, Months: 2}}},
		},
	} {
		terms := subscribed()
		c.agree(terms)
		if diff := cmp.Diff(c.want, terms.Start(on(10), 1, c.trial)); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestBillableUntil(t *testing.T) {
	for name, c := range map[string]struct {
		agree func(*Terms)
		want  int64
	}{
		"the renewal":            {func(*Terms) {}, on(30)},
		"an end before it":       {func(t *Terms) { t.SetEnd(End{At: on(20)}) }, on(20)},
		"an end after it":        {func(t *Terms) { t.SetEnd(End{At: on(40)}) }, on(30)},
		"the operator's pause":   {func(t *Terms) { t.Pause(on(5), false) }, on(5)},
		"the tenant's own pause": {func(t *Terms) { t.Pause(on(5), true) }, on(30)},
		"a price with no value":  {func(t *Terms) { t.ReleasePrice("relay", Price{ID: "tiered"}, on(5)) }, 0},
	} {
		terms := subscribed()
		c.agree(terms)
		if got := terms.BillableUntil("relay", on(10)); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}

// Each case is for two monthly relays and a yearly seat, on 1 July.
func TestRenewalCost(t *testing.T) {
	for name, c := range map[string]struct {
		agree func(*Terms)
		want  int64
	}{
		"the relays alone renew": {func(*Terms) {}, 6000},
		"the seat's year ends":   {func(t *Terms) { t.Renews(12, on(30)) }, 6000 + 50000},
		"a moved price":          {func(t *Terms) { t.Subscribed("relay", dear, on(30)) }, 12400},
		"an amount off, once":    {func(t *Terms) { t.Redeem(Discount{Span: always, Amount: 500}, june) }, 5500},
		"paid for elsewhere":     {func(t *Terms) { t.SetPaidThrough(on(61)) }, 0},
	} {
		terms := subscribed()
		terms.Subscribed("seat", Price{ID: "seat", Amount: 50000, Months: 12}, 0)
		c.agree(terms)
		if got := terms.RenewalCost(map[string]int64{"relay": 2, "seat": 1}, on(30), Valuation{Step: 1}); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}
