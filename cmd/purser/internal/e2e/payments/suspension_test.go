package payments_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

func TestFromAFailedPaymentToSuspensionAndBack(t *testing.T) {
	p := start(t, pursertest.Options{})
	beginAMonth(p)
	heard := pursertest.Must(p.RelayNATS.SubscribeSync("purser.relay.*"))(t)
	ada := p.NewTenant("Ada")
	ada.AddCard(stripetest.Declines)
	wallet := ada.ConnectWallet(10)
	ada.CreateRelay("free", "free")
	subscribe(p, ada)
	period, invoice, pastDueAt := ada.Period(), ada.OpenInvoice(), ada.Summary().PastDueAt

	for _, step := range []struct {
		day   int
		tries int
		dms   []string
	}{{1, 1, []string{due}}, {3, 2, []string{due}}, {5, 3, []string{due}}, {6, 4, []string{due}}, {7, 4, []string{due, warning}}} {
		t.Log("just before day", step.day)
		p.AdvanceTo(invoice.FinalizedAt.Add(time.Duration(step.day)*day - 5*time.Minute))
		pursertest.Same(t, "tries with the wallet and the card", []int{wallet.Requests("pay_invoice"), ada.OpenInvoice().Declines}, []int{step.tries, step.tries})
		pursertest.Same(t, "past_due_at", ada.Summary().PastDueAt, pastDueAt)
		ada.WantDMs(step.dms...)
		ada.WantRelays("free active", "r1 active price_basic")
	}

	p.Advance(6 * time.Minute)
	ada.WantRelays("free active", "r1 delinquent")
	ada.WantDMs(due, warning, suspended)
	ada.WantItems(0, 0)
	pursertest.Same(t, "subject heard by the relay service", pursertest.Must(heard.NextMsg(time.Minute))(t).Subject, "purser.relay.suspended")

	p.AdvanceTo(period.At(50))
	ada.WantInvoices("open 500")
	wallet.SetBalance(100_000)
	p.Pay(ada.Bolt11(invoice.ID))
	p.Settle()
	ada.WantRelays("free active", "r1 active price_basic")
	ada.WantDMs(due, warning, suspended, restored)
	pursertest.Same(t, "past_due_at", ada.Summary().PastDueAt, 0)
	pursertest.Same(t, "billing day", ada.Period().End, period.End)

	// The tenant had seven days and then half a month. The days between come off the next invoice.
	unused := worth(500, period, period.Start.Add(7*day))
	ada.WantInvoices("paid 500")
	ada.WantCredit(unused - 250)
	p.AdvanceTo(period.Renewed())
	renewal := 500 - (unused - 250)
	ada.WantPayments("5000 sats", fmt.Sprint(10*renewal, " sats"))
	pursertest.Same(t, "nwc_error", ada.Summary().NWCError, "")

	pursertest.Same(t, "outbound events", outbound(ada), []string{
		"invoice.due 500", "tenant.past_due 500", "relay.suspended r1 unpaid", "relay.restored r1", "invoice.paid 500 lightning",
		fmt.Sprint("invoice.due ", renewal), fmt.Sprint("invoice.paid ", renewal, " lightning"),
	})
	var standings []billing.Standing
	for _, a := range ada.Outbound("purser.entitlements") {
		standings = append(standings, a.Entitlements.Standing)
	}
	pursertest.Same(t, "standings announced", slices.Compact(standings), []billing.Standing{"good", "past_due", "suspended", "good"})
}

// outbound sums up what the relay service can read about invoices and relays. A payment and
// the return that it causes may come in either order, so the return is put first.
func outbound(tenant *pursertest.Tenant) (lines []string) {
	for _, a := range tenant.Outbound("") {
		subject := strings.TrimPrefix(a.Subject, "purser.")
		switch {
		case subject == "relay.restored" && strings.HasPrefix(lines[len(lines)-1], "invoice.paid"):
			lines = slices.Insert(lines, len(lines)-1, fmt.Sprint(subject, " ", a.Relay))
		case a.Relay != "":
			lines = append(lines, strings.TrimSpace(fmt.Sprint(subject, " ", a.Relay, " ", a.Reason)))
		case a.Invoice != "":
			lines = append(lines, strings.TrimSpace(fmt.Sprint(subject, " ", a.Amount, " ", a.Rail)))
		}
	}
	return lines
}

func TestOnlyPayingWhatIsOverdueLiftsASuspension(t *testing.T) {
	p := start(t, pursertest.Options{})
	bo, first := debtor(p)
	bo.CreateRelay("r2", "basic")
	p.Advance(7*day + time.Hour)
	second := bo.Invoices("open")[1].ID

	t.Log("no activity lifts it")
	bo.ActivateRelay("r1")
	p.Publish(pursertest.Activity{Tenant: bo.ID, Type: "update_relay", ResourceID: "r1", Status: "active"})
	bo.DeactivateRelay("r2")
	bo.CreateRelay("r3", "growth")
	bo.CreateRelay("r4", "free")
	p.Advance(70 * day)
	bo.WantRelays("r1 delinquent", "r2 inactive", "r3 delinquent", "r4 active")
	bo.WantInvoices("open 500", "open 500")

	t.Log("nor does some other invoice, one of zero, or a part of the debt")
	check(t, p.Stripe.PayHostedInvoice(pursertest.Must(p.Stripe.AddInvoice(bo.Customer(), 900, ""))(t)))
	p.AtStripe("POST /v1/customers/"+bo.Customer()+"/balance_transactions", "amount=-100", "currency=usd")
	pursertest.Must(p.Stripe.AddInvoice(bo.Customer(), 100, ""))(t)
	p.Pay(bo.Bolt11(first))
	p.Settle()
	bo.WantRelays("r1 delinquent", "r2 inactive", "r3 delinquent", "r4 active")

	check(t, p.Stripe.PayHostedInvoice(second))
	p.Settle()
	bo.WantRelays("r1 active price_basic", "r2 inactive", "r3 active price_growth", "r4 active")
	var back []billing.RelayID
	for _, a := range bo.Outbound("purser.relay.restored") {
		back = append(back, a.Relay)
	}
	pursertest.Same(t, "relays restored", back, []billing.RelayID{"r1", "r3"})
}

func TestTheDaysAreSettings(t *testing.T) {
	p := start(t, pursertest.Options{Config: "[policy]\ngrace_days = 4\nretry_days = [2]\nwarning_days = 3", Env: map[string]string{"NWC_URL": "off"}})
	bo, _ := debtor(p)
	bo.AddCard(stripetest.Declines)
	p.Advance(day + time.Hour)
	bo.WantDMs(due, warning)
	pursertest.Same(t, "declines", bo.OpenInvoice().Declines, 1)
	p.Advance(3*day - 2*time.Hour)
	pursertest.Same(t, "declines", bo.OpenInvoice().Declines, 2)
	bo.WantRelays("r1 active price_basic")
	p.Advance(2 * time.Hour)
	bo.WantRelays("r1 delinquent")
}

func TestSuspensionBeforeAndAfterTheSeventhDay(t *testing.T) {
	s := share(t)

	s.run("Stripe calls an invoice overdue", func(t *testing.T, p *pursertest.Purser) {
		bo, unpaid := debtor(p)
		cy, paid := debtor(p)
		p.Stripe.HoldWebhooks()
		check(t, errors.Join(p.Stripe.EmitOverdue(unpaid), p.Stripe.EmitOverdue(paid), p.Stripe.PayHostedInvoice(paid)))
		p.Stripe.ReleaseWebhooks()
		p.Settle()
		bo.WantRelays("r1 delinquent")
		cy.WantRelays("r1 active price_basic")
		cy.WantDMs(due)
	})

	for name, setDown := range map[string]func(*pursertest.Purser, bool){
		"the rate": func(p *pursertest.Purser, down bool) { p.Exchange.SetDown(down) },
		"the system wallet": func(p *pursertest.Purser, down bool) {
			p.SetSystemWalletFaults(map[bool][]wallettest.Fault{true: {wallettest.Unauthorized}}[down]...)
		},
		"Stripe": func(p *pursertest.Purser, down bool) {
			p.SetStripeFault(map[bool]stripetest.Fault{true: stripetest.Unavailable}[down])
		},
	} {
		s.run("no one is suspended for an outage of "+name, func(t *testing.T, p *pursertest.Purser) {
			bo, _ := debtor(p)
			p.Advance(7*day - 10*time.Minute)
			setDown(p, true)
			p.Advance(20 * time.Minute)
			setDown(p, false)
			p.Advance(23 * time.Hour)
			bo.WantRelays("r1 active price_basic")
			p.Advance(26 * time.Hour) // a day to see that the outage is over, and a day to pay
			bo.WantRelays("r1 delinquent")
		})
	}
}
