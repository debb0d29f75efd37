package terms

import (
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/purser-billing/purser/billing/internal/period"
)

const (
	day  = 24 * 60 * 60
	june = 1_780_272_000 // 1 June 2026. June has 30 days, July and August 31
)

var (
	cheap = Price{ID: "cheap", Amount: 3000, Months: 1, Goods: "prod_relay"}
	dear  = Price{ID: "dear", Amount: 6200, Months: 1}
)

func on(days int64) int64                { return june + days*day }
func span(from, until int64) period.Span { return period.Span{From: on(from), Until: on(until)} }

var always = period.Span{From: june, Until: period.Forever}

func subscribed() *Terms {
	t := new(Terms)
	t.Take(june, map[string]Price{"relay": cheap})
	t.SetDay(june)
	t.Subscribed("relay", cheap, on(30))
	return t
}

func amounts(t *Terms, served period.Span, v Valuation) (all []int64) {
	v.Step = 1
	charges := t.Charges("relay", 1, served, v)
	t.TakeAmountsOff(charges, v)
	for _, charge := range charges {
		all = append(all, charge.Amount)
	}
	return all
}

// Each case is for one relay from 21 June to 11 July: 10 days of 30, and 10 of 31.
func TestCharges(t *testing.T) {
	redeem := func(d Discount) func(*Terms) { return func(t *Terms) { t.Redeem(d, june) } }
	trial := func(product string) func(*Terms) {
		return func(t *Terms) { t.SetTrial(span(0, 25)); t.CoverByTrial(product) }
	}
	for name, c := range map[string]struct {
		agree     func(*Terms)
		valuation Valuation
		want      []int64
	}{
		"plain":                       {agree: func(*Terms) {}, want: []int64{1000, 968}},
		"a moved price":               {agree: func(t *Terms) { t.Subscribed("relay", dear, on(30)) }, want: []int64{1000, 2000}},
		"a trial":                     {agree: trial("relay"), want: []int64{500, 968}},
		"another plan's trial":        {agree: trial("other"), want: []int64{1000, 968}},
		"the operator's pause":        {agree: func(t *Terms) { t.Pause(on(22), false); t.Resume(on(25)) }, want: []int64{200, 500, 968}},
		"the tenant's own pause":      {agree: func(t *Terms) { t.Pause(on(22), true) }, want: []int64{1000, 968}},
		"a percentage":                {agree: redeem(Discount{Span: always, Percent: "25"}), want: []int64{750, 726}},
		"a percentage that runs out":  {agree: redeem(Discount{Span: span(0, 25), Percent: "25"}), want: []int64{750, 968}},
		"a coupon for one invoice":    {agree: redeem(Discount{Span: always, Percent: "25", Once: true}), want: []int64{1000, 968}},
		"a coupon for other products": {agree: redeem(Discount{Span: always, Percent: "25", Goods: []string{"prod_other"}}), want: []int64{1000, 968}},
		"the customer's own coupon":   {agree: func(*Terms) {}, valuation: Valuation{Fallback: &Discount{Span: always, Percent: "50"}}, want: []int64{500, 484}},
		"an amount, where no invoice has given it": {
			agree: redeem(Discount{Span: always, Amount: 620}), valuation: Valuation{Billed: []period.Span{span(0, 30)}}, want: []int64{1000, 768},
		},
	} {
		agreed := subscribed()
		c.agree(agreed)
		if diff := cmp.Diff(c.want, amounts(agreed, span(20, 40), c.valuation)); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestWholePeriodsCostTheirPriceHoweverTheyAreCut(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		agreed, anchor := subscribed(), rapid.Int64Range(june, on(400)).Draw(r, "anchor")
		agreed.SetDay(anchor)
		months := rapid.IntRange(1, 5).Draw(r, "months")
		end := period.AddMonths(anchor, months)
		cut := rapid.Int64Range(anchor, end).Draw(r, "cut")
		var sum int64
		for _, part := range []period.Span{{From: anchor, Until: cut}, {From: cut, Until: end}} {
			for _, amount := range amounts(agreed, part, Valuation{}) {
				sum += amount
			}
		}
		if off := sum - cheap.Amount*int64(months); off < 0 || off > 1 { // both halves of a cent go up
			r.Fatalf("%d months cost %d", months, sum)
		}
	})
}

func TestAMovedPriceMeetsAReturningTenantAtTheRenewal(t *testing.T) {
	for returns, want := range map[int64]Price{20: cheap, 35: dear} {
		agreed := subscribed()
		agreed.Take(on(10), nil)
		agreed.Take(on(returns), map[string]Price{"relay": dear})
		agreed.Subscribed("relay", dear, agreed.Calendar(1).At(on(returns)).Until)
		if got := agreed.PriceAt("relay", on(returns)); got != want || agreed.PriceAt("relay", on(61)) != dear {
			t.Errorf("back on day %d at %v, want %v", returns, got, want)
		}
	}
}

func TestThePriceLapsesAfterNinetyDaysAndTheDayUnlessItIsHeld(t *testing.T) {
	for _, held := range []bool{false, true} {
		agreed := subscribed()
		agreed.Take(on(10), nil)
		agreed.HoldDay(held)
		if got := agreed.NextExpiry(); got != on(100) {
			t.Fatalf("the next expiry is at %d, want %d", got, on(100))
		}
		agreed.Expire(on(100))
		if _, kept := agreed.KeptPrice("relay"); kept || agreed.KeepsDay() != held || agreed.NextExpiry() != 0 {
			t.Errorf("held %v: price kept %v, day kept %v, next expiry %d", held, kept, agreed.KeepsDay(), agreed.NextExpiry())
		}
	}
}

func TestAPauseHoldsInvoicesBackUntilStripeHasHeardOfItsEnd(t *testing.T) {
	agreed := subscribed()
	agreed.Pause(on(1), true)
	agreed.Pause(on(5), false)
	agreed.Pause(on(6), true)
	agreed.Resume(on(10))
	agreed.Invoicing(on(12))
	for at, want := range map[int64][2]bool{0: {}, 2: {true, false}, 7: {true, true}, 11: {true, false}, 13: {}} {
		if held, waived := agreed.HeldBack(on(at)); [2]bool{held, waived} != want {
			t.Errorf("day %d: held %v and waived %v, want %v", at, held, waived, want)
		}
	}
}

func TestACopyCoversTheRenewalsThatAreLeftAndNoOther(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		agreed, renewals := subscribed(), period.Calendar{Anchor: june, Months: 1}
		end, now := rapid.Int64Range(on(1), on(400)).Draw(r, "end"), rapid.Int64Range(june, on(400)).Draw(r, "now")
		agreed.Redeem(Discount{Coupon: "HALF", Span: period.Span{From: june, Until: end}}, june)
		agreed.Unapply()
		copyEnds := now
		for _, carry := range agreed.Carries(now, renewals.At(now).Until, renewals) {
			copyEnds = period.AddMonths(now, carry.Months)
		}
		for renewal := renewals.At(now).Until; renewal < on(500); renewal = renewals.At(renewal).Until {
			if (renewal < end) != (renewal < copyEnds) {
				r.Fatalf("the coupon ends at %d and its copy at %d, with a renewal at %d", end, copyEnds, renewal)
			}
		}
	})
}

func TestAPauseIsRememberedWhileAnInvoiceThatItHeldBackMayRun(t *testing.T) {
	const day = 24 * 60 * 60
	var agreed Terms
	agreed.Pause(day, true)
	agreed.Resume(3 * day)
	agreed.Invoicing(3 * day)
	for _, c := range []struct {
		before int64
		held   bool
	}{{360 * day, true}, {370 * day, false}} {
		agreed.Forget(c.before)
		if held, _ := agreed.HeldBack(2 * day); held != c.held {
			t.Errorf("with the time before day %d forgotten, held back is %t", c.before/day, held)
		}
	}
}

func TestAMovedPriceDoesNotWaitPastACancellation(t *testing.T) {
	var agreed Terms
	agreed.Subscribed("relay", Price{ID: "old"}, 0)
	agreed.Subscribed("relay", Price{ID: "new"}, 300)
	agreed.Cancel(100)
	if before, after := agreed.PriceAt("relay", 99).ID, agreed.PriceAt("relay", 100).ID; before != "old" || after != "new" {
		t.Errorf("the price is %s before and %s after", before, after)
	}
}
