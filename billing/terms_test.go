package billing

import (
	"testing"
	"time"

	"github.com/purser-billing/purser/billing/internal/terms"
)

func TestTheOwnersPauseCreditsPaidDaysAndBillsTheRestOfAVoidedPeriod(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.now = epoch.Add(6 * day)
	s.then(SetPaused{Paused: true, ByOwner: true})
	same(t, "24 days", s.credited(), 400)
	s.stripeAnswers(func(sub *Subscription) { sub.Paused = true })
	s.renews(InvoiceVoid)
	s.expectNothingFor(21 * day)

	s.then(SetPaused{})
	s.stripeAnswers(func(sub *Subscription) { sub.Paused = false })
	same(t, "10 days of 31", s.invoiced(), []int64{161})
}

func TestTheOperatorsPauseLetsOffWhatStaysOn(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.then(SetPaused{Paused: true})
	s.stripeAnswers(func(sub *Subscription) { sub.Paused = true })
	s.renews(InvoiceVoid)
	s.then(relayOn("r2", "growth"))
	s.itemsChange()
	s.expectNothingFor(21 * day)

	s.then(SetPaused{})
	s.stripeAnswers(func(sub *Subscription) { sub.Paused = false })
	same(t, "10 days of growth, and none of basic", s.invoiced(), []int64{806})
}

func TestTermsOutliveATimeWithNothingToBill(t *testing.T) {
	s, tax := subscribed(t, InvoicePaid), &terms.Tax{Rates: []string{"txr_1"}}
	s.changedAtStripe(func(sub *Subscription) {
		sub.Tax, sub.Discounts = tax, []Discount{{ID: "di_1", Coupon: "HALF", Percent: "50"}}
		sub.Paused, sub.ResumesAt, sub.CancelAtPeriodEnd, sub.CancelAt = true, epoch.Add(20*day), true, epoch.Add(month)
	})
	s.leaves(6 * day)
	same(t, "terms", s.Tenant.Agreement(s.now), Agreement{
		Paused: true, ResumesAt: epoch.Add(20 * day), EndsAt: epoch.Add(month), EndsWithPeriod: true, Coupon: "HALF",
	})

	s.then(relayOn("r1", "basic"))
	s.credited()
	create := s.comesBack(func(sub *Subscription) {
		sub.Tax, sub.Discounts = tax, []Discount{{ID: "di_2", Coupon: "HALF", Percent: "50"}}
	})
	same(t, "coupon", create.Coupon, "HALF")
	same(t, "tax", create.Tax, tax)
	update := expect[UpdateSubscription](s)
	same(t, "end", update.CancelAtPeriodEnd, new(true))
	same(t, "end of the pause", update.ResumesAt, epoch.Add(20*day))
}

func TestAPauseCanBeEndedWithNoSubscription(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.then(SetPaused{Paused: true})
	s.stripeAnswers(func(sub *Subscription) { sub.Paused = true })
	s.leaves(6 * day)
	s.then(SetPaused{}, relayOn("r1", "basic"))
	s.credited()
	s.comesBack(func(*Subscription) {})
	s.expectNothingFor(day)
}

func TestARepeatingCouponIsCarriedOnByACopyThatEndsWithIt(t *testing.T) {
	back := func() *scenario {
		s := subscribed(t, InvoicePaid)
		s.changedAtStripe(func(sub *Subscription) { // June, July and August
			sub.Discounts = []Discount{{ID: "di_1", Coupon: "HALF", Percent: "50", From: epoch, Until: epoch.Add(92 * day)}}
		})
		s.leaves(6 * day)
		s.now = epoch.Add(month + 21*day)
		s.then(relayOn("r1", "basic"))
		return s
	}
	s := back()
	copied := expect[CopyCoupon](s)
	same(t, "months, from 22 July, that cover 1 August", copied.Months, 1)
	s.finish(copied, WriteDone{Object: "COPY"})
	create := s.comesBack(func(sub *Subscription) {
		sub.Discounts = []Discount{{ID: "di_2", Coupon: "COPY", Percent: "50", From: s.now}}
	})
	same(t, "coupon", create.Coupon, "COPY")
	same(t, "half of 10 days of 31", s.invoiced(), []int64{81})

	s = back()
	s.finish(expect[CopyCoupon](s), WriteRefused{Code: CodeStripeRefused})
	same(t, "coupon", expect[CreateSubscription](s).Coupon, "")
	s.expectAttention(AttentionTermLost)
}

func TestAnEndThatPassesInASuspensionStartsNoSubscription(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	s.changedAtStripe(func(sub *Subscription) { sub.CancelAtPeriodEnd = true })
	s.finish(expectAfter[CancelSubscription](s, 7*day), WriteDone{})
	s.expectNothingFor(month)
	s.see(invoice("in_1", InvoicePaid))
	same(t, "23 days", s.credited(), 383)
	s.expectNothingFor(day)
	same(t, "suspension", s.Tenant.Suspension.Reason(), "canceled")
}

func repriced(policy PriceChange) Configure {
	plans := DefaultPlans("price_dear", "price_growth")
	plans[1].Monthly.Amount, plans[1].OnPriceChange = 1500, policy
	return Configure{Plans: plans}
}

func TestAKeptPriceLapsesAfterNinetyDays(t *testing.T) {
	for idle, want := range map[time.Duration]PriceID{89 * day: "price_basic", 90 * day: "price_dear"} {
		s := subscribed(t, InvoicePaid)
		s.then(repriced(KeepPrice))
		s.leaves(6 * day)
		s.expectNothingFor(idle)
		s.then(relayOn("r1", "basic"))
		same(t, "price", expect[CreateSubscription](s).Items[0].Price, want)
	}
}

func TestAKeptPriceThatStripeRefusesGivesWay(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.then(repriced(KeepPrice))
	s.leaves(29 * day)
	s.now = epoch.Add(40 * day)
	s.then(relayOn("r1", "basic"))
	s.finish(expect[CreateSubscription](s), WriteRefused{Code: CodeStripeRefused, Param: "items[0][price]"})
	same(t, "price", expect[CreateSubscription](s).Items[0].Price, "price_dear")
	s.expectAttention(AttentionTermLost)
}

func TestAMovedPriceAppliesFromTheRenewal(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.then(repriced(MovePrice))
	s.itemsChange()
	s.expectNothingFor(15 * day)
	s.then(relayOn("r2", "basic"))
	s.itemsChange()
	same(t, "half a month at the old price", s.invoiced(), []int64{250})
}

func TestATrialCoversThePlansThatOfferOneAndRunsToItsEnd(t *testing.T) {
	plans, end := DefaultPlans("price_basic", "price_growth"), epoch.Add(month)
	plans[1].TrialDays = 30
	s := given(t, Configure{Plans: plans}, relayOn("r1", "basic"), relayOn("r2", "growth"))
	s.finish(expect[CreateCustomer](s), WriteDone{Object: "cus_1"})
	trialing := func(sub *Subscription) {
		sub.Status, sub.TrialEnd, sub.Anchor, sub.Items = SubscriptionTrialing, end, end, s.wantedItems(s.now, end)
	}
	same(t, "the trial's end", s.comesBack(trialing).TrialEnd, end)
	same(t, "growth alone", s.invoiced(), []int64{2500})

	s.then(relayOff("r2"))
	s.leaves(0)
	s.now = epoch.Add(2 * day)
	s.then(relayOn("r1", "basic"))
	same(t, "the trial's end on return", s.comesBack(trialing).TrialEnd, end)
	s.expectNothingFor(27 * day)
}

func TestATenantBilledBeforeGetsNoTrial(t *testing.T) {
	plans := DefaultPlans("price_basic", "price_growth")
	plans[1].TrialDays = 14
	s := given(t, Configure{Plans: plans}, relayOn("r1", "basic"))
	s.finish(expect[CreateCustomer](s), WriteDone{Object: "cus_1"})
	s.see(invoice("in_1", InvoicePaid))
	same(t, "the trial's end", expect[CreateSubscription](s).TrialEnd, 0)
}

func TestADiscountTypeGivesItsCouponOnce(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.then(SetDiscountType{DiscountType: "nonprofit"})
	s.then(CouponFound{DiscountType: expect[FindCoupon](s).DiscountType, Coupon: "HALF"})
	same(t, "coupon", s.stripeAnswers(func(*Subscription) {}).Coupon, new("HALF"))
	s.expectNothingFor(day)
}

func TestCheckoutIsJudgedAgainOnceTheSubscriptionHasEnded(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.then(EndSubscription{}, RequestCheckout{Plan: "growth", CheckoutOptions: CheckoutOptions{Mode: CheckoutSubscription}})
	s.finish(expect[CancelSubscription](s), WriteDone{})
	s.credited()
	s.expectNothingFor(time.Minute)
	same(t, "requests left", len(s.Tenant.Requests), 0)
}
