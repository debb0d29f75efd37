package billing

import (
	"fmt"
	"testing"
	"time"
)

func TestAnUnpaidInvoiceSuspendsOnTheSeventhDay(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	s.expectNothingFor(6*day - time.Second)
	same(t, "DMs before the warning", len(s.dms), 1)
	s.expectNothingFor(time.Second)
	same(t, "DMs", len(s.dms), 2)
	same(t, "plan through grace", s.Entitlements().Relays[0].Plan, "basic")

	s.finish(expectAfter[CancelSubscription](s, day), WriteDone{})
	same(t, "plan when suspended", s.Entitlements().Relays[0].Plan, FreePlan)
	s.expectNothingFor(month)
	s.see(invoice("in_1", InvoicePaid))
	same(t, "credit once it is paid for", s.credited(), 383) // 23 days of 30
}

func TestNoOneIsSuspendedWithinADayOfTheFirstNotice(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	s.now = s.now.Add(10 * day) // no worker ran
	expectAfter[CancelSubscription](s, day)
}

func TestNoOneIsSuspendedUntilADayAfterAnOutage(t *testing.T) {
	for _, service := range []Service{ServiceStripe, ServiceIssuing} {
		t.Run(string(service), func(t *testing.T) {
			s := subscribed(t, InvoiceOpen)
			s.expectNothingFor(5 * day)
			s.down = service
			s.expectNothingFor(5 * day)
			s.down = ""
			s.expectNothingFor(day)
			same(t, "standing", s.Tenant.Standing(), StandingPastDue)
			s.wait(day + time.Hour)
			same(t, "standing", s.Tenant.Standing(), StandingSuspended)
		})
	}
}

func TestAWalletThatCouldNotBeAskedIsNotAFailedPayment(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	s.then(SetWallet{Ref: "wallet"})
	s.down = ServiceIssuing
	s.expectNothingFor(8 * day)
	same(t, "standing", s.Tenant.Standing(), StandingGood)
	same(t, "DMs", s.dms, nil)
}

func TestASubscriptionThatStripeCallsUnpaidSuspendsAtOnce(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	s.then(SubscriptionsRead{AsOf: s.seq, Subscriptions: []Subscription{subscription(SubscriptionUnpaid)}})
	expect[CancelSubscription](s)
	same(t, "suspension", s.Tenant.Suspension.Reason(), "unpaid")
}

func TestAPaymentUnderWayAtTheDeadlineIsWaitedFor(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	s.expectNothingFor(7*day - time.Minute)
	s.then(RequestBolt11{Invoice: "in_1"})
	s.issue("one")
	s.expectNothingFor(9 * time.Minute)
	s.then(Bolt11Checked{Hash: "one", Paid: true})
	s.down = ServiceStripe
	s.expectNothingFor(3 * day)
	same(t, "standing", s.Tenant.Standing(), StandingGood)
}

func TestAskingForBolt11sDoesNotPutOffSuspension(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	s.expectNothingFor(7*day - time.Minute)
	for i := 0; !s.Tenant.Suspended(); i++ {
		if i == 5 {
			t.Fatalf("still not suspended at %s", s.now)
		}
		s.then(RequestBolt11{Invoice: "in_1"})
		s.issue(PaymentHash(fmt.Sprint(i)))
		s.wait(10 * time.Minute)
	}
}

func TestPayingDoesNotLiftTheOperatorsSuspension(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	s.finish(expectAfter[CancelSubscription](s, 7*day), WriteDone{})
	s.then(Suspend{})
	s.see(invoice("in_1", InvoicePaid))
	s.finish(expect[CreditBalance](s), WriteDone{})
	s.expectNothingFor(day)
	same(t, "suspension", s.Tenant.Suspension.Reason(), "operator")

	s.then(Restore{})
	same(t, "22 days taken back", s.credited(), -366) // of 383, a day stays
	same(t, "billing day", expect[CreateSubscription](s).BillingDay, epoch)
}

func TestTheOperatorHearsOfASuspensionThatIsPutOff(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	s.down = ServiceIssuing
	s.expectNothingFor(10 * day)
	s.expectAttention(AttentionFailing)
}

func TestWritingOffTheOverdueInvoiceLiftsTheSuspension(t *testing.T) {
	for _, status := range []InvoiceStatus{InvoiceVoid, InvoiceUncollectible} {
		t.Run(string(status), func(t *testing.T) {
			s := subscribed(t, InvoiceOpen)
			s.finish(expectAfter[CancelSubscription](s, 7*day), WriteDone{})
			s.see(invoice("in_1", status))
			expect[CreateSubscription](s) // and no credit, for nothing was paid
			same(t, "standing", s.Tenant.Standing(), StandingGood)
		})
	}
}

func TestGraceCannotBeGivenForYears(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	s.expectNothingFor(0)
	for _, command := range []Command{ExtendGrace{Until: epoch.Add(400 * day)}, Restore{GraceUntil: epoch.Add(400 * day)}} {
		same(t, "the answer", s.then(command).Receipts[0].Code, CodeInvalid)
	}
	same(t, "grace", s.Tenant.GraceUntil, 0)
}

func TestAWalletIsAskedJustBeforeSuspensionAndForFourWeeksAfter(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	s.then(SetWallet{Ref: "wallet"})
	var asked []time.Duration
	for {
		switch action := s.wait(90 * day).(type) {
		case IssueBolt11:
			s.issue(PaymentHash(fmt.Sprint(s.seq)))
		case PayFromWallet:
			asked = append(asked, s.now.Sub(epoch))
			s.finish(action, WalletAnswered{Outcome: WalletRefused})
		case CancelSubscription:
			same(t, "tries before suspension", len(asked), 5)
			s.finish(action, WriteDone{})
		default:
			same(t, "what is left to do", action, nil)
			same(t, "asked after", asked, []time.Duration{0, day, 3 * day, 5 * day, 7 * day, 14 * day, 21 * day, 28 * day, 35 * day})
			return
		}
	}
}
