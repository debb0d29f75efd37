package billing

import (
	"testing"
	"time"
)

// stripeAnswers finishes the next write, which must be an update, with the subscription as changed.
func (s *scenario) stripeAnswers(change func(*Subscription)) UpdateSubscription {
	s.t.Helper()
	update := expect[UpdateSubscription](s)
	sub := *s.Tenant.Subscription
	change(&sub)
	s.finish(update, WriteDone{Subscription: &sub})
	return update
}

func pausedByItsOwner(t *testing.T) *scenario {
	s := subscribed(t, InvoicePaid)
	s.then(SetPaused{Paused: true, ByOwner: true})
	s.stripeAnswers(func(sub *Subscription) { sub.Paused = true })
	return s
}

func TestAWishIsNotLostToAWriteUnderWay(t *testing.T) {
	t.Run("unpause", func(t *testing.T) {
		s := subscribed(t, InvoicePaid)
		s.then(SetPaused{Paused: true, ByOwner: true})
		s.stripeAnswers(func(sub *Subscription) { s.then(SetPaused{}); sub.Paused = true })
		same(t, "standing meanwhile", s.Tenant.Standing(), StandingPaused)
		same(t, "pause", expect[UpdateSubscription](s).Paused, new(false))
	})
	t.Run("resume before the end", func(t *testing.T) {
		s := subscribed(t, InvoicePaid)
		s.then(EndSubscription{AtPeriodEnd: true})
		s.stripeAnswers(func(sub *Subscription) { s.then(ResumeSubscription{}); sub.CancelAtPeriodEnd = true })
		same(t, "cancel at period end", expect[UpdateSubscription](s).CancelAtPeriodEnd, new(false))
	})
	t.Run("resume during the end", func(t *testing.T) {
		s := subscribed(t, InvoicePaid)
		s.then(EndSubscription{})
		s.then(Intent{Write: expect[CancelSubscription](s)}, ResumeSubscription{}, WriteDone{})
		expect[CreateSubscription](s)
		same(t, "standing", s.Tenant.Standing(), StandingGood)
	})
}

func TestAnIncreaseWaitsForTheOwnersPauseToEnd(t *testing.T) {
	s := pausedByItsOwner(t)
	s.then(relayOn("r2", "growth"))
	s.expectNothingFor(day)
	s.then(SetPaused{})
	same(t, "items sent with the unpause", s.stripeAnswers(func(sub *Subscription) { sub.Paused = false }).Items, nil)
	same(t, "proration", expect[UpdateSubscription](s).Proration, InvoiceAtOnce)
}

func TestUnpausingInAVoidedPeriodBillsAfresh(t *testing.T) {
	s := pausedByItsOwner(t)
	s.now = epoch.Add(month)
	renewed, voided := *s.Tenant.Subscription, invoice("in_2", InvoiceVoid)
	renewed.Items = []Item{{ID: "si_1", Price: "price_basic", Quantity: 1, UnitAmount: 500, Interval: Monthly, PeriodStart: s.now, PeriodEnd: s.now.Add(month)}}
	voided.Created, voided.Reason = s.now, reasonRenewal
	s.then(SubscriptionsRead{AsOf: s.seq, Subscriptions: []Subscription{renewed}})
	s.see(voided)

	s.then(SetPaused{})
	cancel := expect[CancelSubscription](s)
	same(t, "credit from Stripe", cancel.Prorate, false)
	s.finish(cancel, WriteDone{})
	same(t, "anchor", expect[CreateSubscription](s).Anchor, 0)
	same(t, "credits", len(s.Tenant.Credits), 0)
}

func endingWithCoupon(t *testing.T, status InvoiceStatus) *scenario {
	s, sub := subscribed(t, status), subscription("active")
	sub.CancelAtPeriodEnd, sub.Coupon = true, "HALF"
	s.then(SubscriptionsRead{AsOf: s.seq, Subscriptions: []Subscription{sub}})
	return s
}

func TestAnEndAndACouponOutliveATimeWithNothingToBill(t *testing.T) {
	s := endingWithCoupon(t, InvoicePaid)
	s.then(Activity{Type: "deactivate_relay", CreatedAt: epoch, Relay: "r1", Status: RelayInactive})
	s.finish(expect[CancelSubscription](s), WriteDone{})
	s.then(relayOn("r1", "basic"))
	create := expect[CreateSubscription](s)
	same(t, "coupon", create.Coupon, "HALF")
	same(t, "anchor", create.Anchor, epoch.Add(month))
	s.finish(create, WriteDone{Subscription: new(subscription("active"))})
	same(t, "cancel at period end", expect[UpdateSubscription](s).CancelAtPeriodEnd, new(true))
}

func TestPayingAfterTheChosenEndStartsNoSubscription(t *testing.T) {
	s := endingWithCoupon(t, InvoiceOpen)
	s.finish(expectAfter[CancelSubscription](s, 7*day), WriteDone{})
	s.expectNothingFor(month)
	s.see(invoice("in_1", InvoicePaid))
	s.finish(expect[CreditBalance](s), WriteDone{})
	s.expectNothingFor(day)
	same(t, "suspension", s.Tenant.Suspension.Reason(), "canceled")
}

func TestRefundedTimeIsNotCreditedToo(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.finish(CreditBalance{Money: usd(300), Refund: &Refund{Invoice: "in_1"}}, WriteDone{})
	s.then(EndSubscription{})
	cancel := expect[CancelSubscription](s)
	same(t, "credit from Stripe", cancel.Prorate, false)
	s.finish(cancel, WriteDone{})
	same(t, "credit", expect[CreditBalance](s).Money, usd(200))
}

func TestAShortFirstPeriodIsCreditedAtWhatItCost(t *testing.T) {
	end := epoch.Add(month)
	item := Item{Interval: Monthly, PeriodStart: end.Add(-6*day - time.Hour), PeriodEnd: end}
	same(t, "six days of thirty", item.unused(500, end.Add(-6*day)), 100)
}

func TestAnAddressThatStripeRefusesDoesNotStopBilling(t *testing.T) {
	s := given(t, SetEmail{Email: "x@com"}, relayOn("r1", "basic"))
	s.finish(expect[CreateCustomer](s), WriteRefused{Code: CodeStripeRefused})
	create := expect[CreateCustomer](s)
	same(t, "address", create.Email, "0123456789abcdef@purser.invalid")
	s.finish(create, WriteDone{Object: "cus_1"})
	expect[CreateSubscription](s)
}

func TestTheOperatorHearsOfASuspensionThatIsPutOff(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	s.down = ServiceIssuing
	s.expectNothingFor(10 * day)
	s.expectAttention(AttentionFailing)
}

func TestCheckoutIsJudgedAgainOnceTheSubscriptionHasEnded(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.then(EndSubscription{}, RequestCheckout{Plan: "growth", CheckoutOptions: CheckoutOptions{Mode: CheckoutSubscription}})
	s.finish(expect[CancelSubscription](s), WriteDone{})
	s.expectNothingFor(time.Minute)
	same(t, "requests left", len(s.Tenant.Requests), 0)
}

func TestAnIncreaseIsInvoicedBeforeAPause(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.then(relayOn("r2", "growth"), SetPaused{Paused: true, ByOwner: true})
	update := expect[UpdateSubscription](s)
	same(t, "proration", update.Proration, InvoiceAtOnce)
	same(t, "pause", update.Paused, nil)
}

func TestACreditOnAnInvoiceThatAPauseVoidsIsKept(t *testing.T) {
	s, voided := pausedByItsOwner(t), invoice("in_2", InvoiceVoid)
	voided.Prorations = -250
	s.see(voided)
	same(t, "credit", expect[CreditBalance](s).Money, usd(250))
}

func TestTheLastDraftOfAnEndedSubscriptionIsFinalised(t *testing.T) {
	s, last := subscribed(t, InvoicePaid), invoice("in_2", InvoiceDraft)
	last.Reason, last.Total, last.Prorations = reasonRenewal, -250, -250
	s.then(SubscriptionsRead{AsOf: s.seq, Subscriptions: []Subscription{subscription(SubscriptionCanceled)}})
	s.see(last)
	same(t, "invoice", expect[FinalizeInvoice](s).Invoice, "in_2")
}
