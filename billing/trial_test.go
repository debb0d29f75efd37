package billing

import "testing"

func TestARelayPlansTrialIsForTheFirstSubscriptionOnly(t *testing.T) {
	plans := DefaultPlans("price_basic", "price_growth")
	plans[1].TrialDays = 14
	customer := func(events ...Body) *scenario {
		s := given(t, append([]Body{Configure{Plans: plans}}, events...)...)
		s.finish(expect[CreateCustomer](s), WriteDone{Object: "cus_1"})
		return s
	}

	s := customer(relayOn("r1", "basic"))
	same(t, "the trial's end", expect[CreateSubscription](s).TrialEnd, epoch.Add(14*day))
	s.see(invoice("in_1", InvoicePaid))
	same(t, "the trial of a tenant billed before", expect[CreateSubscription](s).TrialEnd, 0)

	s = customer(relayOn("r1", "basic"), relayOn("r2", "growth"))
	same(t, "the trial beside a plan that has none", expect[CreateSubscription](s).TrialEnd, 0)
}
