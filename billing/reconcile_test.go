package billing

import (
	"fmt"
	"testing"
	"time"
)

func TestAnIncreaseIsInvoicedAndADecreaseCreditedOnlyIfPaidFor(t *testing.T) {
	for name, c := range map[string]struct {
		invoice   InvoiceStatus
		from, to  int64
		proration Proration
		owed      int64
	}{
		"increase":             {InvoicePaid, 1, 2, InvoiceAtOnce, 0},
		"increase when unpaid": {InvoiceOpen, 1, 2, InvoiceAtOnce, 0},
		"decrease":             {InvoicePaid, 3, 2, OnNextInvoice, 0},
		"decrease when unpaid": {InvoiceOpen, 3, 2, NoProration, 400},
	} {
		t.Run(name, func(t *testing.T) {
			s := subscribed(t, c.invoice)
			s.policy.Grace = month
			s.Tenant.Subscription.Items[0].Quantity = c.from
			s.now = epoch.Add(6 * day)
			s.then(relayOn("r2", "basic"))

			update := expect[UpdateSubscription](s)
			same(t, "items", update.Items, []ItemChange{{ID: "si_1", Quantity: c.to}})
			same(t, "proration", update.Proration, c.proration)
			var owed int64
			if update.Owed != nil {
				owed = update.Owed.Money.Amount
			}
			same(t, "credit to come", owed, c.owed)
		})
	}
}

func TestIncreasesKeepWithinStripesLimitsOnInvoices(t *testing.T) {
	for _, c := range []struct {
		invoices int
		ago      time.Duration
		want     Proration
	}{{10, 0, OnNextInvoice}, {10, 2 * time.Minute, InvoiceAtOnce}, {19, 23 * time.Hour, OnNextInvoice}, {19, 25 * time.Hour, InvoiceAtOnce}} {
		s := subscribed(t, InvoicePaid)
		for i := range c.invoices {
			s.see(invoice(InvoiceID(fmt.Sprint("in_", i)), InvoicePaid))
		}
		s.now = s.now.Add(c.ago)
		s.then(relayOn("r2", "basic"))
		same(t, fmt.Sprint(c.invoices, " invoices ", c.ago, " ago"), expect[UpdateSubscription](s).Proration, c.want)
	}
}

func TestBillingWaitsForAPriceWhoseAmountIsUnknown(t *testing.T) {
	for _, price := range []PlanPrice{{ID: "price_gold"}, {LookupKey: "gold"}} {
		s := subscribed(t, InvoicePaid)
		s.then(SavePlan{Create: true, Plan: Plan{ID: "gold", Name: "Gold", Monthly: price, Active: true}.WithDefaults()}, relayOn("r1", "gold"))
		s.expectNothingFor(time.Hour)
		s.expectAttention(AttentionUnknownPlan)

		s.then(PricesRead{Prices: map[string]Price{price.Ref(): {ID: "price_gold", Amount: 9000, Currency: "usd"}}})
		update := expect[UpdateSubscription](s)
		same(t, "items", update.Items, []ItemChange{{ID: "si_1"}, {Price: "price_gold", Quantity: 1}})
		same(t, "proration", update.Proration, InvoiceAtOnce)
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
	for _, wait := range []time.Duration{0, 0, 5 * time.Minute, 20 * time.Minute} {
		s.finish(expectAfter[UpdateSubscription](s, wait), WriteRefused{Code: CodeStripeRefused, Message: "the price is archived"})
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

func TestAChangeAtStripeDoesNotCreditADecreaseAgain(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	withQuantity := func(quantity int64) *Subscription {
		sub := subscription("active")
		sub.Flexible, sub.Items[0].Quantity = true, quantity
		return &sub
	}
	s.then(SubscriptionsRead{AsOf: s.seq, Subscriptions: []Subscription{*withQuantity(3)}})
	s.finish(expect[UpdateSubscription](s), WriteDone{Subscription: withQuantity(1)})
	s.then(SubscriptionsRead{AsOf: s.seq, Subscriptions: []Subscription{*withQuantity(2)}})
	s.then(InvoicePreviewed{AsOf: s.seq})
	same(t, "taken back", expect[CreditBalance](s).Money, usd(-1000))
}
