package subscriptions_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

func TestChangesInMidPeriod(t *testing.T) {
	p := start(t, pursertest.Options{Config: "[policy]\ngrace_days = 60\nretry_days = []"})
	up, down, gone := cardholder(p, "basic"), cardholder(p, "growth"), cardholder(p, "growth")
	downAndUp, downAndGone := cardholder(p, "growth"), cardholder(p, "growth")
	owing, owingGone, forgiven := debtor(p, "growth"), debtor(p, "growth"), debtor(p, "growth")
	period := up.Period()
	p.AdvanceTo(period.At(50))

	t.Log("an upgrade is one update, invoiced at once")
	p.Stripe.ResetRequests()
	up.UpdateRelay("r1", "growth")
	p.Settle()
	pursertest.Same(t, "writes", subscriptionWrites(p), []string{"POST /v1/subscriptions/" + up.Subscription().ID})
	up.WantPayments("500 usd", "1000 usd")

	t.Log("a downgrade is paid from its own credit, and the rest comes off the next invoice")
	down.UpdateRelay("r1", "basic")
	p.Settle()
	down.WantInvoices("paid 2500", "paid 250")
	down.WantPayments("2500 usd")
	down.WantCredit(1000)
	pursertest.Same(t, "recorded previews", previews(p, down), []int64{500})
	if !strings.Contains(p.Logs(), "next invoice after a decrease") {
		t.Error("the preview was not logged")
	}

	t.Log("a cancellation credits the rest, and suspends nothing")
	gone.DeleteRelay("r1")
	p.Settle()
	gone.WantItems(0, 0)
	gone.WantCredit(1250)
	gone.WantDMs()
	pursertest.Same(t, "suspended", gone.Summary().Suspended, false)

	t.Log("a credit that waits is neither lost nor given twice by the next change")
	for _, tenant := range []*pursertest.Tenant{downAndUp, downAndGone} {
		tenant.UpdateRelay("r1", "basic")
	}
	p.Settle()
	downAndUp.UpdateRelay("r1", "growth")
	downAndGone.DeleteRelay("r1")
	p.Settle()
	downAndUp.WantCredit(0)
	downAndGone.WantCredit(1250)

	t.Log("time that was not paid for is not credited")
	owing.UpdateRelay("r1", "basic")
	forgiven.UpdateRelay("r1", "basic")
	owingGone.DeleteRelay("r1")
	p.Settle()
	owing.WantInvoices("open 2500", "open 250")
	owingGone.WantInvoices("open 2500")
	for _, tenant := range []*pursertest.Tenant{owing, owingGone, forgiven} {
		tenant.WantCredit(0)
	}

	t.Log("it is credited once it has been paid for, and never if the invoice is voided")
	for _, invoice := range owing.Invoices("open") {
		p.Pay(owing.Bolt11(invoice.ID))
	}
	p.Pay(owingGone.Bolt11(owingGone.OpenInvoice().ID))
	p.AtStripe("POST /v1/invoices/" + forgiven.Invoices("open")[0].ID + "/void")
	p.Settle()
	owing.WantCredit(1250)
	owingGone.WantCredit(1250)
	forgiven.WantCredit(0)

	p.AdvanceTo(period.Renewed())
	up.WantPayments("500 usd", "1000 usd", "2500 usd")
	down.WantInvoices("paid 2500", "paid 250", "paid 500")
	down.WantCredit(500)
	gone.WantPayments("2500 usd")
	downAndUp.WantPayments("2500 usd", "2500 usd")
	owing.WantInvoices("paid 2500", "paid 250", "paid 500")
	owing.WantPayments("25000 sats", "2500 sats")
	owing.WantCredit(750)
	forgiven.WantInvoices("void 2500", "open 250", "open 500")
}

// previews lists how much of the next invoice credit was seen to pay.
func previews(p *pursertest.Purser, tenant *pursertest.Tenant) (amounts []int64) {
	for _, e := range p.Events() {
		if preview, ok := billing.Decode(e.Type, e.Data).(billing.InvoicePreviewed); ok && e.Tenant == string(tenant.ID) {
			amounts = append(amounts, preview.FromBalance)
		}
	}
	return amounts
}

func TestIncreasesAreNotHeldToStripesLimitOnASubscriptionsInvoices(t *testing.T) {
	const relays = 23
	p := start(t, pursertest.Options{})
	ada := cardholder(p, "basic")
	period := ada.Period()
	for i := 2; i <= relays; i++ {
		if i == 12 {
			p.Advance(2 * time.Minute) // past the limit for a minute, and on to that for a day
		}
		if i == 21 {
			p.Advance(2 * time.Minute)
		}
		ada.CreateRelay(fmt.Sprint("r", i), "basic")
		p.Settle()
	}
	ada.WantItems(relays, 0)
	for _, request := range p.Stripe.Requests() {
		if request.Status >= http.StatusBadRequest {
			t.Errorf("Stripe refused %+v", request)
		}
	}

	p.AdvanceTo(period.Renewed())
	var paid int64
	for _, payment := range ada.Payments() {
		paid += payment.Amount
	}
	// The minutes before a relay was added are worth less than a cent.
	if short := 2*relays*500 - paid; short < 0 || short >= relays {
		t.Errorf("paid %d for two months of %d relays", paid, relays)
	}
}
