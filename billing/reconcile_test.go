package billing

import (
	"fmt"
	"testing"
	"time"
)

func TestBillingWaitsForAPriceWhoseAmountIsUnknown(t *testing.T) {
	for _, price := range []PlanPrice{{ID: "price_gold"}, {LookupKey: "gold"}} {
		s := subscribed(t, InvoicePaid)
		s.then(SavePlan{Create: true, Plan: Plan{ID: "gold", Name: "Gold", Monthly: price, Active: true}.WithDefaults()}, relayOn("r1", "gold"))
		same(t, "credit for the plan given up", s.credited(), 500)
		s.expectNothingFor(time.Hour)
		s.expectAttention(AttentionUnknownPlan)

		s.then(PricesRead{Prices: map[string]Price{price.Ref(): {ID: "price_gold", Amount: 9000, Currency: "usd"}}})
		update := expect[UpdateSubscription](s)
		same(t, "items", update.Items, []ItemChange{{ID: "si_1"}, {Price: "price_gold", Quantity: 1}})
	}
}

func TestWhatBecomesOfASubscriptionByItsStatus(t *testing.T) {
	read := func(status SubscriptionStatus) *scenario {
		s := subscribed(t, InvoicePaid)
		if status == "" {
			s.then(SubscriptionsRead{AsOf: s.seq})
		} else {
			s.then(SubscriptionsRead{AsOf: s.seq, Subscriptions: []Subscription{subscription(status)}})
		}
		return s
	}
	for _, forgotten := range []SubscriptionStatus{"", SubscriptionIncompleteExpired} {
		s := read(forgotten)
		same(t, "items", expect[CreateSubscription](s).Items, []ItemChange{{Price: "price_basic", Quantity: 1}})
		same(t, "standing", s.Tenant.Standing(), StandingGood)
	}
	for _, alive := range []SubscriptionStatus{"past_due", "paused", SubscriptionUnpaid, SubscriptionTrialing, SubscriptionIncomplete} {
		s := read(alive)
		s.expectNothingFor(day)
		same(t, "status", s.Tenant.Subscription.Status, alive)
	}
	s := read(SubscriptionCanceled)
	same(t, "credit", s.credited(), 500)
	s.expectNothingFor(2 * month)
	same(t, "suspension", s.Tenant.Suspension.Reason(), "canceled")
}

func TestPlansInTwoCurrenciesAreNotMixed(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	euro := Plan{ID: "euro", Name: "Euro", Currency: "eur", Monthly: PlanPrice{ID: "price_eur", Amount: 500}}.WithDefaults()
	s.then(SavePlan{Create: true, Plan: euro}, relayOn("r2", "euro"))
	s.expectNothingFor(day)
	s.expectAttention(AttentionMixedCurrency)
}

func TestAWriteWithNoOutcomeIsResolvedBeforeAnythingElse(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.then(relayOn("r2", "basic"))
	intent := Intent{Key: "key", Write: expect[UpdateSubscription](s)}
	s.then(intent, relayOn("r3", "growth"))
	same(t, "next", expect[Resolve](s), Resolve{Intent: intent, Resend: true})

	s.now = s.now.Add(day)
	same(t, "sent again once Stripe may have forgotten the key", expect[Resolve](s).Resend, false)
}

func TestAWriteThatStripeKeepsRefusingWaitsAndReachesTheOperator(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.then(relayOn("r2", "growth"))
	for i, wait := range []time.Duration{0, 0, 5 * time.Minute, 20 * time.Minute} {
		s.finish(expectAfter[UpdateSubscription](s, wait), WriteRefused{Code: CodeStripeRefused, Message: "the price is archived"})
		if i == 1 {
			same(t, "billed all the same", s.invoiced(), []int64{2500})
		}
	}
	s.expectNothingFor(time.Hour)
	s.expectAttention(AttentionRefused)
}

func TestOnlyAWebhookThatCanBeFollowedUpCausesAReading(t *testing.T) {
	for webhook, want := range map[Webhook]Action{
		{Type: "invoice.paid", Object: "in_9"}:             ReadInvoices{Customer: "cus_1", Only: "in_9"},
		{Type: "customer.subscription.deleted"}:            ReadSubscriptions{Customer: "cus_1", Tracked: "sub_1"},
		{Type: "payment_method.attached"}:                  ReadCustomer{Customer: "cus_1"},
		{Type: "invoice.paid", Object: "in_9", Live: true}: nil,
		{Type: "invoice.upcoming", Object: "in_9"}:         nil,
		{Type: "invoice.paid", Object: "in_/../\x00\xff"}:  nil,
		{Type: "invoice.paid"}:                             nil,
		{Type: "invoice"}:                                  nil,
	} {
		s := subscribed(t, InvoicePaid)
		s.expectNothingFor(0)
		s.then(webhook)
		same(t, fmt.Sprintf("%+v", webhook), Decide(s.State, s.policy, s.now).Action, want)
	}
}

func TestAnAddressThatStripeRefusesDoesNotStopBilling(t *testing.T) {
	s := given(t, SetEmail{Email: "x@com"}, relayOn("r1", "basic"))
	s.finish(expect[CreateCustomer](s), WriteRefused{Code: CodeStripeRefused})
	create := expect[CreateCustomer](s)
	same(t, "address", create.Email, "0123456789abcdef@purser.invalid")
	s.finish(create, WriteDone{Object: "cus_1"})
	expect[CreateSubscription](s)
}
