package billing

import (
	"testing"
	"time"
)

func ahead(plan PlanID, at Time) Activity {
	return Activity{Type: "update_relay", CreatedAt: at, Relay: "r1", Plan: plan, AtPeriodEnd: true}
}

func TestAChangeAheadTakesEffectAtThePeriodsEndHoweverLateItIsNoticed(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.then(ahead("growth", epoch))
	s.now = epoch.Add(month + 2*day) // no worker ran, so Stripe has renewed the old plan
	renewed := subscription("active")
	renewed.Items[0].PeriodStart, renewed.Items[0].PeriodEnd = epoch.Add(month), epoch.Add(month+31*day)
	renewal := invoice("in_2", InvoicePaid)
	renewal.Created, renewal.Billed[0].From, renewal.Billed[0].Until = epoch.Add(month), epoch.Add(month), epoch.Add(month+31*day)
	s.then(SubscriptionsRead{AsOf: s.seq, Subscriptions: []Subscription{renewed}})
	s.see(renewal)

	same(t, "the whole month of basic", s.credited(), 500)
	s.itemsChange()
	same(t, "the whole month of growth", s.invoiced(), []int64{2500})
}

func TestAChangeAheadAndAChangeNowMeanTheSameInEitherOrder(t *testing.T) {
	now := func(at Time) Activity {
		return Activity{Type: "update_relay", CreatedAt: at, Relay: "r1", Plan: "growth"}
	}
	for name, c := range map[string]struct {
		a, b Activity
		next PlanID
	}{
		"withdrawn": {ahead("free", epoch+1), now(epoch + 2), ""},
		"waiting":   {now(epoch + 1), ahead("free", epoch+2), "free"},
	} {
		for _, order := range [][]Body{{c.a, c.b}, {c.b, c.a}} {
			s := subscribed(t, InvoicePaid)
			s.now += 10
			s.then(order...)
			same(t, name, []PlanID{s.Relays()[0].Plan, s.Relays()[0].NextPlan}, []PlanID{"growth", c.next})
		}
	}
}

func TestAnAccountsChangeAheadCanBeWithdrawn(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	team := Plan{ID: "team", Name: "Team", Scope: PerAccount, Monthly: PlanPrice{ID: "price_team", Amount: 4900}, Active: true}.WithDefaults()
	s.then(SavePlan{Create: true, Plan: team}, SetPlan{Plan: &team.ID, AtPeriodEnd: true})
	s.expectNothingFor(day)
	same(t, "waiting", s.Tenant.NextAccount, &NextAccount{Plan: "team", From: epoch.Add(month)})
	same(t, "deleting the plan", s.then(DeletePlan{Plan: "team"}).Receipts[0].Code, CodePlanInUse)

	s.then(SetPlan{Plan: new(PlanID("")), AtPeriodEnd: true})
	same(t, "waiting", s.Tenant.NextAccount, nil)

	s.then(SetPlan{Plan: &team.ID, AtPeriodEnd: true})
	update := expectAfter[UpdateSubscription](s, 29*day-6*time.Hour)
	same(t, "items", update.Items, []ItemChange{{Price: "price_team", Quantity: 1}})
	same(t, "entitlements meanwhile", s.Entitlements().Plan, FreePlan)
}
