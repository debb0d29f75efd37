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

func TestAMovedPriceAppliesAtOnceWhereAWholeNewPeriodBegins(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.then(repriced(MovePrice))
	s.itemsChange()
	s.then(EndSubscription{})
	s.finish(expect[CancelSubscription](s), WriteDone{})
	same(t, "the whole month", s.credited(), 500)

	s.now = epoch.Add(10 * day)
	s.then(ResumeSubscription{})
	s.comesBack(func(sub *Subscription) { sub.Anchor, sub.Items = s.now, s.wantedItems(s.now, s.now.Add(month)) })
	same(t, "price", s.Tenant.Terms.PriceAt("basic/monthly", int64(s.now)).ID, "price_dear")
}

func TestASubscriptionFromCheckoutIsGivenTheTenantsTaxAndCoupon(t *testing.T) {
	s, tax := subscribed(t, InvoicePaid), &terms.Tax{Rates: []string{"txr_1"}}
	s.changedAtStripe(func(sub *Subscription) {
		sub.Tax, sub.Discounts = tax, []Discount{{ID: "di_1", Coupon: "HALF", Percent: "50", Limited: true}}
	})
	s.leaves(6 * day)
	adopted := subscription("active")
	adopted.ID = "sub_2"
	s.then(relayOn("r1", "basic"), SubscriptionsRead{AsOf: s.seq, Subscriptions: []Subscription{adopted}})
	s.credited()

	same(t, "tax", s.stripeAnswers(func(sub *Subscription) { sub.Tax = tax }).Tax, tax)
	s.finish(expect[CopyCoupon](s), WriteDone{Object: "COPY"})
	update := s.stripeAnswers(func(sub *Subscription) { sub.Discounts = []Discount{{ID: "di_2", Coupon: "COPY", Percent: "50"}} })
	same(t, "coupon", update.Coupon, new("COPY"))
	same(t, "the tenant's coupon", s.Tenant.Agreement(s.now).Coupon, "HALF")
}

func TestCheckoutCarriesOnATrialThatIsRunning(t *testing.T) {
	team := Plan{ID: "team", Name: "Team", Scope: PerAccount, Active: true, TrialDays: 30, Monthly: PlanPrice{ID: "price_team", Amount: 1000}}
	s := subscribed(t, InvoicePaid)
	s.then(Configure{Plans: append(DefaultPlans("price_basic", "price_growth"), team.WithDefaults())})
	s.changedAtStripe(func(sub *Subscription) { sub.TrialEnd = epoch.Add(9*day + time.Hour) })
	s.leaves(6 * day)
	s.then(RequestCheckout{Plan: "team", CheckoutOptions: CheckoutOptions{Mode: CheckoutSubscription}})
	same(t, "days", expect[OpenCheckout](s).TrialDays, 4)
}

func TestADeletedCustomerIsCreditedFromWhenItsSubscriptionEnded(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.now = epoch.Add(9 * day)
	s.then(CustomerRead{AsOf: s.seq, EndedAt: epoch.Add(6 * day)}, RequestCustomer{})
	s.finish(expect[CreateCustomer](s), WriteDone{Object: "cus_2"})
	same(t, "24 days", s.credited(), 400)
}

func TestAWaivedMonthFromFebruaryRunsToTheThirtyFirst(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.then(SetPaused{Paused: true})
	renewal := invoice("in_2", InvoiceVoid)
	from := At(time.Date(epoch.UTC().Year()+1, 2, 28, 0, 0, 0, 0, time.UTC))
	renewal.Created, renewal.FinalizedAt, renewal.Billed[0].From, renewal.Billed[0].Until = from, from, from, from.Add(31*day)
	same(t, "the end of what is waived", s.lotsOf(&renewal).Lots[0].Until, int64(from.Add(31*day)))
}

func TestProrationsThatStripeWillNotInvoiceAreTriedOnceADay(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.now = epoch.Add(6 * day)
	s.changedAtStripe(func(sub *Subscription) { sub.Status, sub.EndedAt = SubscriptionCanceled, s.now })
	s.then(PendingItemsRead{AsOf: s.seq, Items: []InvoiceLine{
		{Item: "ii_1", Price: "price_basic", Quantity: 1, Amount: -400, From: s.now, Until: epoch.Add(month), Proration: true},
	}})
	draft := expect[DraftInvoice](s)
	s.finish(draft, WriteDone{Invoice: &Invoice{ID: "in_2", Status: InvoiceDraft, Own: true, Itemized: true, Created: s.now}})
	same(t, "when Stripe is asked again, having left them pending", s.Tenant.refusalOf(draft).Until, s.now.Add(day))
}

func TestACouponCountsFromWhenItWasAskedFor(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.now = epoch.Add(15 * day)
	s.then(SetCoupon{Coupon: "HALF"}, relayOn("r2", "basic"))
	s.now = s.now.Add(time.Hour)
	s.stripeAnswers(func(sub *Subscription) {
		sub.Items = s.wantedItems(sub.PeriodStart(), sub.PeriodEnd())
		sub.Discounts = []Discount{{ID: "di_1", Coupon: "HALF", Percent: "50", From: s.now}}
	})
	same(t, "half of half a month", s.invoiced(), []int64{125})
}

func TestCheckoutSellsNothingInAPause(t *testing.T) {
	team := Plan{ID: "team", Name: "Team", Scope: PerAccount, Active: true, Monthly: PlanPrice{ID: "price_team", Amount: 1000}}
	s := subscribed(t, InvoicePaid)
	s.then(Configure{Plans: append(DefaultPlans("price_basic", "price_growth"), team.WithDefaults())}, SetPaused{Paused: true})
	s.stripeAnswers(func(sub *Subscription) { sub.Paused = true })
	s.leaves(6 * day)
	s.then(RequestCheckout{Plan: "team", CheckoutOptions: CheckoutOptions{Mode: CheckoutSubscription}})
	s.expectNothingFor(time.Minute)
	same(t, "requests left", len(s.Tenant.Requests), 0)
}

func TestAPauseSetAtStripeBeginsWhenItIsSeenOrWithARenewalBeforeThat(t *testing.T) {
	for seen, want := range map[time.Duration]time.Duration{20 * day: 20 * day, month + day: month} {
		s := subscribed(t, InvoicePaid)
		s.now = epoch.Add(seen)
		s.changedAtStripe(func(sub *Subscription) { sub.Paused = true })
		pause, _ := s.Tenant.Terms.Paused()
		same(t, "its start", Time(pause.Since), epoch.Add(want))
	}
}
