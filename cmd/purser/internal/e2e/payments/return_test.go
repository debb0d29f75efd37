package payments_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

func TestEveryWayBackFromSuspension(t *testing.T) {
	p := start(t, pursertest.Options{})
	beginAMonth(p)
	newCard, toppedUp, upgraded := p.NewTenant("Ada"), p.NewTenant("Bo"), p.NewTenant("Cy")
	cards := []string{newCard.AddCard(stripetest.Succeeds), upgraded.AddCard(stripetest.Succeeds)}
	wallet := toppedUp.ConnectWallet(5000)
	all := []*pursertest.Tenant{newCard, toppedUp, upgraded}
	subscribe(p, all...)
	check(t, p.Stripe.SetCardOutcome(cards[0], stripetest.Declines))
	p.AdvanceTo(newCard.Period().Renewed())
	check(t, p.Stripe.SetCardOutcome(cards[1], stripetest.Declines))
	upgraded.UpdateRelay("r1", "growth")
	p.Settle()
	period := newCard.Period()

	// Purser's own cancellation must not pass for someone else's when its answer is lost.
	p.Stripe.SetFaults(func(method, _ string) stripetest.Fault {
		if method == http.MethodDelete {
			return stripetest.LoseReply
		}
		return stripetest.NoFault
	})
	p.AdvanceTo(period.At(50))
	for _, tenant := range all {
		tenant.WantRelays("r1 delinquent")
		tenant.WantCredit(0)
	}

	newCard.AddCard(stripetest.Succeeds)
	wallet.SetBalance(100_000)
	toppedUp.Put(toppedUp.Path, map[string]string{"nwc_url": wallet.URL()}).OK()
	upgrade := upgraded.OpenInvoice()
	check(t, p.Stripe.PayHostedInvoice(upgrade.ID))
	p.Settle()
	newCard.WantRelays("r1 active price_basic")
	toppedUp.WantRelays("r1 active price_basic")
	upgraded.WantRelays("r1 active price_growth")
	newCard.WantPayments("500 usd", "500 usd")
	toppedUp.WantPayments("5000 sats", "5000 sats")
	// The rest of the month on Growth, less the credit for the rest of it on Basic.
	upgraded.WantPayments("500 usd", "500 usd", fmt.Sprint(worth(2500, period, upgrade.Created)-worth(500, period, upgrade.Created), " usd"))

	// Each has paid for the month once, and is owed the time from its suspension to its return.
	for tenant, price := range map[*pursertest.Tenant]int64{newCard: 500, toppedUp: 500, upgraded: 2500} {
		tenant.WantDMs(due, warning, suspended, restored)
		tenant.WantCredit(worth(price, period, tenant.Outbound("purser.relay.suspended")[0].At.UTC()) - price/2)
	}
}

// beginAMonth moves to the first of a month, so that the billing day exists in every other.
func beginAMonth(p *pursertest.Purser) {
	year, month, _ := p.Now().UTC().Date()
	p.AdvanceTo(time.Date(year, month+1, 1, 12, 0, 0, 0, time.UTC))
}

// worth is the part of a period's price that falls after an instant, to the nearest cent.
func worth(price int64, period pursertest.Period, from time.Time) int64 {
	left, whole := period.End.Unix()-from.Unix(), period.End.Unix()-period.Start.Unix()
	return (price*left + whole/2) / whole
}

func TestTheSuspendedPartOfAPaidPeriodIsCredited(t *testing.T) {
	p := start(t, pursertest.Options{})
	beginAMonth(p)
	byOperator, plainly, prorated := p.NewTenant("Ada"), p.NewTenant("Bo"), p.NewTenant("Cy")
	all := []*pursertest.Tenant{byOperator, plainly, prorated}
	for _, tenant := range all {
		tenant.AddCard(stripetest.Succeeds)
	}
	subscribe(p, all...)
	period := byOperator.Period()

	p.AdvanceTo(period.At(20))
	_ = byOperator.Submit(billing.Suspend{})
	p.AtStripe("DELETE /v1/subscriptions/" + plainly.Subscription().ID)
	p.AtStripe("DELETE /v1/subscriptions/" + prorated.Subscription().ID + "?prorate=true&invoice_now=true")
	p.AdvanceTo(period.At(60))
	for _, tenant := range all {
		_ = tenant.Submit(billing.Restore{})
	}
	p.AdvanceTo(period.Renewed())

	// The 200 that the suspended time was worth come off the renewal.
	byOperator.WantPayments("500 usd", "300 usd")
	// After a cancellation a whole new period begins, whether or not Stripe gave the credit.
	plainly.WantPayments("500 usd", "100 usd")
	prorated.WantPayments("500 usd", "100 usd")
	for _, tenant := range all {
		tenant.WantCredit(0)
	}
}
