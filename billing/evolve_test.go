package billing

import (
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestActivityGivesTheSameRelaysInAnyOrder(t *testing.T) {
	activity := rapid.Custom(func(r *rapid.T) Activity {
		return Activity{
			Type:   "update_relay",
			Relay:  rapid.SampledFrom([]RelayID{"r1", "r2", "r3"}).Draw(r, "relay"),
			Plan:   rapid.SampledFrom([]PlanID{"", "free", "basic", "growth", "unknown"}).Draw(r, "plan"),
			Status: rapid.SampledFrom([]RelayStatus{"", RelayActive, RelayInactive, RelayDeleted}).Draw(r, "status"),
		}
	})
	rapid.Check(t, func(r *rapid.T) {
		var happened []Body
		plans, statuses := map[RelayID]PlanID{}, map[RelayID]RelayStatus{}
		for i, a := range rapid.SliceOf(activity).Draw(r, "activity") {
			a.CreatedAt = epoch.Add(-day) + Time(i)
			happened = append(happened, a)
			if a.Plan != "" && a.Plan != "unknown" { // a relay stays on its former plan
				plans[a.Relay] = a.Plan
			}
			if a.Status != "" {
				statuses[a.Relay] = a.Status
			}
		}
		repeats := happened[:rapid.IntRange(0, len(happened)).Draw(r, "repeats")]
		inOrder, shuffled := newRelayLog(Format, happened...), newRelayLog(Format, rapid.Permutation(slices.Concat(happened, repeats)).Draw(r, "arrival")...)

		same(r, "relays", shuffled.Tenant.Relays, inOrder.Tenant.Relays)
		same(r, "plans in use", fmt.Sprint(shuffled.Catalog.Uses), fmt.Sprint(inOrder.Catalog.Uses))
		want, got := map[PriceID]int64{}, map[PriceID]int64{}
		for relay, plan := range plans {
			if statuses[relay] == RelayActive && (plan == "basic" || plan == "growth") {
				want[PriceID("price_"+plan)]++
			}
		}
		for _, item := range shuffled.bill().items {
			got[item.Price] = item.Quantity
		}
		same(r, "quantities", got, want)
	})
}

func TestInvoicesStandInTheSameOrderWhicheverIsReadFirst(t *testing.T) {
	oldest, want := invoice("in_z", InvoiceOpen), []InvoiceID{"in_z", "in_a", "in_b", "in_c"}
	oldest.Created--
	invoices := []Invoice{oldest, invoice("in_a", InvoiceOpen), invoice("in_b", InvoiceOpen), invoice("in_c", InvoiceOpen)}
	rapid.Check(t, func(r *rapid.T) {
		s := given(t)
		s.see(rapid.Permutation(invoices).Draw(r, "arrival")...)
		var got []InvoiceID
		for _, invoice := range s.Tenant.Invoices {
			got = append(got, invoice.ID)
		}
		same(r, "invoices", got, want)
	})
}

func TestAFactFromAWorkerThatLostTheTenantChangesNothing(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	Evolve(s.State, Event{Seq: s.seq + 1, Time: s.now, Number: 7, Body: LightningChecked{}})
	before := digestJSON(s.State)
	Evolve(s.State, Event{Seq: s.seq + 2, Time: s.now, Number: 7, Body: Suspended{Invoice: "in_1"}})
	same(t, "state", digestJSON(s.State), before)
}

func TestAnEventThatCannotBeAppliedParksItsTenantUntilRetried(t *testing.T) {
	for _, events := range [][]Body{
		{Decode("from.the.future", nil)},
		{Decode("invoices.read", []byte(`{"invoices":7}`))},
		{Intent{Write: CreateSubscription{}}, WriteDone{}}, // with no subscription in the answer
	} {
		s := subscribed(t, InvoicePaid)
		s.then(events...)
		s.then(relayOn("r2", "basic"))
		s.expectNothingFor(day)
		s.expectAttention(AttentionParked)
		s.then(RetryAttention{ID: s.Tenant.Attention[0].ID})
		expect[UpdateSubscription](s)
	}
}

func TestRelaysBeyondTheLimitTakeOnlyThePlaceOfDeletedOnes(t *testing.T) {
	s := given(t)
	for i := range MaxRelays + 1 {
		s.then(relayOn(RelayID(fmt.Sprint("r", i)), "basic"))
	}
	s.expectAttention(AttentionTooManyRelays)
	s.then(Activity{Type: "delete_relay", CreatedAt: epoch, Relay: "r0", Status: RelayDeleted}, relayOn("new", "growth"))
	items := s.bill().items
	same(t, "quantities", []int64{items[0].Quantity, items[1].Quantity}, []int64{MaxRelays - 1, 1})
}

func TestAPaymentIsReportedOnceHoweverOftenItIsRead(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	paid := InvoicesRead{Invoices: []Invoice{invoice("in_1", InvoicePaid)}}
	same(t, "payments", s.then(paid).Payments, []Payment{{Tenant: s.Tenant.ID, Invoice: "in_1", Rail: RailOther, Money: usd(500), At: epoch}})
	same(t, "payments on a second reading", s.then(paid).Payments, nil)
}
