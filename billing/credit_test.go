package billing

import (
	"testing"
	"time"
)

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
