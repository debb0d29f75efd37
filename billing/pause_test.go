package billing

import "testing"

func pausedByItsOwner(t *testing.T) *scenario {
	s := subscribed(t, InvoicePaid)
	s.then(SetPaused{Paused: true, ByOwner: true})
	s.stripeAnswers(func(sub *Subscription) { sub.Paused = true })
	return s
}

func TestAnIncreaseWaitsForTheOwnersPauseToEnd(t *testing.T) {
	s := pausedByItsOwner(t)
	s.then(relayOn("r2", "growth"))
	s.expectNothingFor(day)
	s.then(SetPaused{})
	same(t, "items sent with the unpause", s.stripeAnswers(func(sub *Subscription) { sub.Paused = false }).Items, nil)
	same(t, "proration", expect[UpdateSubscription](s).Proration, InvoiceAtOnce)
}

func TestAnIncreaseIsInvoicedBeforeAPause(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.then(relayOn("r2", "growth"), SetPaused{Paused: true, ByOwner: true})
	update := expect[UpdateSubscription](s)
	same(t, "proration", update.Proration, InvoiceAtOnce)
	same(t, "pause", update.Paused, nil)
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

func TestACreditOnAnInvoiceThatAPauseVoidsIsKept(t *testing.T) {
	s, voided := pausedByItsOwner(t), invoice("in_2", InvoiceVoid)
	voided.Prorations = -250
	s.see(voided)
	same(t, "credit", expect[CreditBalance](s).Money, usd(250))
}
