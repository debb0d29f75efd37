package billing

import (
	"testing"
	"time"
)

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

func TestCheckoutIsJudgedAgainOnceTheSubscriptionHasEnded(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.then(EndSubscription{}, RequestCheckout{Plan: "growth", CheckoutOptions: CheckoutOptions{Mode: CheckoutSubscription}})
	s.finish(expect[CancelSubscription](s), WriteDone{})
	s.expectNothingFor(time.Minute)
	same(t, "requests left", len(s.Tenant.Requests), 0)
}

func TestACancellationAtStripeCreditsARenewalThatWasNeverSeenLive(t *testing.T) {
	s, last, renewal := subscribed(t, InvoicePaid), subscription(SubscriptionCanceled), invoice("in_2", InvoicePaid)
	last.Items[0].PeriodStart, last.Items[0].PeriodEnd = epoch.Add(month), epoch.Add(2*month)
	renewal.Created, s.now = epoch.Add(month), epoch.Add(month+6*day)
	s.see(renewal)
	s.then(SubscriptionsRead{AsOf: s.seq, Subscriptions: []Subscription{last}}, ResumeSubscription{})
	same(t, "credit", expect[CreditBalance](s).Money, usd(400))
}

func TestADeletedCustomerIsCreditedOnlyWhatWasPaid(t *testing.T) {
	for status, want := range map[InvoiceStatus]int{InvoicePaid: 1, InvoiceOpen: 0, InvoiceUncollectible: 0} {
		s := subscribed(t, status)
		s.then(CustomerRead{AsOf: s.seq})
		same(t, "credits, with the invoice "+string(status), len(s.Tenant.Credits), want)
	}
}

func TestATrialCanceledAtStripeEarnsNoCredit(t *testing.T) {
	s, last, free := subscribed(t, InvoicePaid), subscription(SubscriptionCanceled), invoice("in_1", InvoicePaid)
	last.TrialEnd, free.Subtotal, free.Total, free.AmountDue = last.PeriodEnd(), 0, 0, 0
	s.see(free)
	s.then(SubscriptionsRead{AsOf: s.seq, Subscriptions: []Subscription{last}})
	same(t, "credits", s.Tenant.Credits, nil)
}
