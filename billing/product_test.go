package billing

import (
	"testing"
	"time"
)

func TestCreditBeforeAnyPlanIsInThePlansCurrency(t *testing.T) {
	plans := DefaultPlans("price_basic", "price_growth")
	plans[1].Currency, plans[2].Currency = "jpy", "jpy"
	s := given(t, Configure{Plans: plans}, GiveCredit{Amount: 500})
	s.finish(expect[CreateCustomer](s), WriteDone{Object: "cus_1"})
	same(t, "credit", expect[CreditBalance](s).Money, Money{Amount: 500, Currency: "jpy"})
}

func TestATopUpWaitsForAWalletThatMayBePayingAndThenPaysTheInvoice(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	out := Bolt11{Hash: "out", Amount: 500, Sent: WalletUnknown, ExpiresAt: s.now.Add(10 * time.Minute)}
	s.Tenant.Invoice("in_1").Collection.Bolt11s = []Bolt11{out}
	s.Tenant.TopUps = []TopUp{{Bolt11: Bolt11{Hash: "ahead", Amount: 800, PaidAt: s.now}, Currency: "usd"}}
	spend := func(now Time) *Decision {
		s.Tenant.Invoice("in_1").Collection.ReadAt = now
		return (&decider{Tenant: s.Tenant, catalog: s.Catalog, policy: s.policy, now: now}).spendTopUps()
	}
	same(t, "while the wallet's bolt11 lives", spend(s.now), nil)
	same[Action](t, "after that", spend(s.now.Add(12*time.Minute)).Action, PayFromTopUp{Invoice: "in_1", Hash: "ahead", Amount: 500})
}

func TestCheckoutSellsNothingToACompedTenant(t *testing.T) {
	team := Plan{ID: "team", Name: "Team", Scope: PerAccount, Active: true, Monthly: PlanPrice{ID: "price_team", Amount: 1000}}
	s := subscribed(t, InvoicePaid)
	s.leaves(6 * day)
	s.then(Configure{Plans: append(DefaultPlans("price_basic", "price_growth"), team.WithDefaults())}, SetComped{Comped: true})
	s.then(RequestCheckout{Plan: "team", CheckoutOptions: CheckoutOptions{Mode: CheckoutSubscription}})
	s.expectNothingFor(time.Minute)
	same(t, "requests left", len(s.Tenant.Requests), 0)
}

func TestADeletedCustomersDisputeIsReadAgainForTheNext(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.then(ReturnsRead{AsOf: s.seq, Disputes: []Dispute{{ID: "du_1", Status: "needs_response"}}}, CustomerRead{AsOf: s.seq})
	s.finish(CreateCustomer{}, WriteDone{Object: "cus_2"})
	same[Action](t, "next", Decide(s.State, s.policy, s.now).Action, ReadReturns{Customer: "cus_2"})
}
