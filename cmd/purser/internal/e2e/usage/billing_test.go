package usage_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

func TestCaravelsPlansForAYearOnEachRail(t *testing.T) {
	w := start(t, caravel)
	card, wallet, byHand := w.NewTenant("Ada"), w.NewTenant("Bo"), w.NewTenant("Cy")
	card.AddCard(stripetest.Succeeds)
	wallet.ConnectWallet(10_000_000)
	tenants := []*pursertest.Tenant{card, wallet, byHand}
	payByHand := func() {
		for _, invoice := range byHand.Invoices("open") {
			w.Pay(byHand.Bolt11(invoice.ID))
		}
		w.Settle()
	}
	totals := map[string]int64{"small": 7000 * hour, "large": 9000 * hour}
	for _, relay := range [][2]string{{"small", "basic"}, {"large", "growth"}} {
		for _, tenant := range tenants {
			tenant.CreateRelay(relay[0], relay[1])
			w.publish(w.reading(tenant, relay[0], calls, totals[relay[0]]))
		}
		w.Settle()
		payByHand()
	}

	type used struct{ bytes, seconds int64 }
	want := []int64{500, 2500}
	for i, month := range []struct {
		small, large used
		overage      int64
	}{
		{used{0.5 * gb, 10 * hour}, used{5 * gb, 100 * hour}, 0},
		{used{1 * gb, 30 * hour}, used{10 * gb, 300 * hour}, 0},
		{used{1*gb + 1, 30*hour + 1}, used{10 * gb, 300 * hour}, 200 + 10},
		{used{2.4 * gb, 45 * hour}, used{8 * gb, 350 * hour}, 400 + 150 + 200},
		{used{2.4 * gb, 0}, used{12.5 * gb, 299.5 * hour}, 400 + 225},
		{used{0.9 * gb, 100.5 * hour}, used{20 * gb, 1000 * hour}, 710 + 750 + 2800},
		{used{3 * gb, 31 * hour}, used{10.1 * gb, 301 * hour}, 400 + 10 + 75 + 4},
		{used{0, 0}, used{0, 0}, 0},
		{used{7 * gb, 29 * hour}, used{11 * gb, 0}, 1200 + 75},
		{used{1 * gb, 60 * hour}, used{9 * gb, 425.25 * hour}, 300 + 504},
		{used{1.5 * gb, 30.5 * hour}, used{100 * gb, 300 * hour}, 200 + 10 + 6750},
		{used{4.2 * gb, 12 * hour}, used{10 * gb, 310 * hour}, 800 + 40},
	} {
		if i == 6 {
			clear(totals) // the relays restart
		}
		w.Advance(day)
		for relay, used := range map[string]used{"small": month.small, "large": month.large} {
			totals[relay] += used.seconds
			for _, tenant := range tenants {
				lower := w.reading(tenant, relay, storage, used.bytes/2)
				peak := w.reading(tenant, relay, storage, used.bytes)
				peak.At -= hour
				w.publish(lower, w.reading(tenant, relay, calls, totals[relay]))
				w.post(peak, lower).OK()
			}
		}
		w.endMonth(card)
		payByHand()
		want = append(want, 3000+month.overage)
	}
	for _, tenant := range tenants {
		w.wantPaid(tenant, want...)
		if payments := tenant.Payments(); len(payments) != len(want) {
			t.Errorf("got %d payments for %d invoices", len(payments), len(want))
		}
	}
	if items := w.Attention(); len(items) > 0 {
		t.Errorf("these need attention: %+v", items)
	}
}

func TestOverageWhereThereIsNoRenewalAndWhenItIsLateOrFree(t *testing.T) {
	w := start(t, caravel)
	yearly := w.NewTenant("Yearly").Register()
	yearly.AddCard(stripetest.Succeeds)
	yearly.Put(yearly.Path+"/subscription", map[string]string{"interval": "yearly"}).OK()
	yearly.CreateRelay("r1", "basic")
	late, ending, paused, canceling := w.cardholder("Late"), w.cardholder("Ending"), w.cardholder("Paused"), w.cardholder("Canceling")
	canceling.Post(canceling.Path+"/subscription/cancel", nil).OK()
	paused.Submit(billing.SetPaused{Paused: true})
	w.Advance(time.Hour)
	w.post(w.reading(yearly, "r1", storage, 3*gb), w.reading(late, "r1", storage, 2*gb), w.reading(ending, "r1", storage, 9*gb),
		w.reading(paused, "r1", storage, 9*gb), w.reading(canceling, "r1", storage, 4*gb)).OK()
	delayed := w.reading(late, "r1", storage, 5*gb)
	ending.DeleteRelay("r1")
	w.Advance(time.Hour)
	w.wantPaid(ending, 500, 1600)
	paused.Submit(billing.SetPaused{})

	w.endMonth(late)
	w.post(delayed).OK()
	w.Advance(6 * day)
	w.wantPaid(late, 500, 700)
	w.endMonth(late)
	w.post(delayed).OK()
	w.endMonth(late)
	w.wantPaid(late, 500, 700, 1100, 500)
	w.wantPaid(yearly, 5000, 400)
	w.wantPaid(ending, 500, 1600)
	w.wantPaid(paused, 500, 500, 500, 500)
	w.wantPaid(canceling, 500, 600)
}

func TestOverageAboveTheCapWaitsForTheOperator(t *testing.T) {
	w := start(t, "[policy]\noverage_cap = 1000\n"+caravel)
	within, right, wrong := w.cardholder("Within"), w.cardholder("Right"), w.cardholder("Wrong")
	w.post(w.reading(within, "r1", storage, 6*gb), w.reading(right, "r1", storage, 7*gb), w.reading(wrong, "r1", storage, 1e18)).OK()
	w.endMonth(within)
	w.wantPaid(within, 500, 1500)
	w.wantPaid(right, 500, 500)
	items := w.Attention()
	if len(items) != 2 || items[0].Kind != billing.AttentionOverageCapped {
		t.Fatalf("these need attention: %+v", items)
	}
	for _, item := range items {
		if item.Tenant == right.ID {
			w.Admin().Post("/admin/attention/"+item.ID+"/resolve", nil).OK()
		}
	}
	wrong.Post(wrong.Path+"/usage/waive", nil).Want(http.StatusForbidden, "")
	w.Admin().Post(wrong.Path+"/usage/waive", nil).OK()
	w.Admin().Post(within.Path+"/usage/waive", nil).Want(http.StatusConflict, "")
	w.endMonth(within)
	w.wantPaid(right, 500, 500, 1200, 500)
	w.wantPaid(wrong, 500, 500, 500)
	if items := w.Attention(); len(items) > 0 {
		t.Errorf("these still need attention: %+v", items)
	}
}

func TestUsageIsShownAtOnceAndNoticedAtFourFifths(t *testing.T) {
	w := start(t, caravel)
	ada := w.cardholder("Ada")
	for _, step := range []struct{ bytes, units, amount, notices int64 }{{0.8*gb - 1, 1, 0, 0}, {0.8 * gb, 1, 0, 1}, {2.4 * gb, 3, 400, 1}} {
		w.post(w.reading(ada, "r1", storage, step.bytes)).OK()
		if got := usageOf(ada); len(got) != 2 || got[1] != (use{"r1", storage, step.units, 1, step.amount, got[0].End}) {
			t.Errorf("at %d bytes: got %+v", step.bytes, got)
		}
		w.Settle()
		if dms := ada.DMs(); int64(len(dms)) != step.notices || len(dms) > 0 && !strings.Contains(dms[0].Text, "0.8 of its 1 × GB") {
			t.Errorf("at %d bytes: got the DMs %+v", step.bytes, dms)
		}
	}
	if preview := pursertest.Data[struct{ Total int64 }](ada.Get(ada.Path + "/preview")); preview.Total != 900 {
		t.Errorf("the preview comes to %d", preview.Total)
	}
	link := pursertest.Data[struct{ URL string }](ada.Get(ada.Path + "/link")).URL
	for url, texts := range map[string][]string{link: {"<meter", "2.4 of 1 GB", "$4.00"}, "/pricing": {"30 call hours", "$0.10"}} {
		page := w.Nobody().Get(url).OK().Body
		for _, text := range texts {
			if !strings.Contains(page, text) {
				t.Errorf("a page lacks %q", text)
			}
		}
	}
}

func TestMetersAreSetThroughTheAPIAndApplyToRelaysThatRun(t *testing.T) {
	w := start(t, "")
	ada := w.cardholder("Ada")
	w.Admin().Put("/admin/plans/basic", `{"meters": {"disk": {"kind": "peak", "unit": 0, "unit_name": "GB"}}}`).Want(http.StatusUnprocessableEntity, "")
	w.Admin().Put("/admin/plans/basic", `{"meters": {"disk": {"kind": "peak", "unit": 10, "unit_name": "GB", "amount": 30}}}`).OK()
	w.Admin().Put("/admin/plans/basic", `{"name": "Small"}`).OK()
	w.Settle()
	w.post(w.reading(ada, "r1", "disk", 25)).OK()
	w.endMonth(ada)
	w.wantPaid(ada, 500, 590)
}
