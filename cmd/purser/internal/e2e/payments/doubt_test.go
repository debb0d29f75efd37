package payments_test

import (
	"maps"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

// A silent wallet costs real time, so these wait side by side.
const silence = 3 * time.Second

func TestAWalletThatPaysWithoutSayingSoIsNotFollowedByTheCard(t *testing.T) {
	p := start(t, pursertest.Options{PayTimeout: silence})
	tenants := map[wallettest.Fault]*pursertest.Tenant{}
	for _, fault := range []wallettest.Fault{wallettest.SilentAfterPay, wallettest.InternalAfterPay, wallettest.PaymentFailedAfterPay, wallettest.BadPreimage} {
		tenants[fault], _ = withWalletAndCard(p, fault)
	}
	subscribe(p, slices.Collect(maps.Values(tenants))...)
	p.Advance(2 * day)
	for fault, tenant := range tenants {
		t.Log(fault)
		tenant.WantPayments("5000 sats")
		tenant.WantInvoices("paid 500")
		tenant.WantDMs()
		tenant.WantAttention()
		pursertest.Same(t, "nwc_error", tenant.Summary().NWCError, "")
	}
}

func TestAnUnknownOutcomeHoldsTheCardUntilTheBolt11HasLapsed(t *testing.T) {
	s := scenarios{t, start(t, pursertest.Options{PayTimeout: silence})}
	for _, fault := range []wallettest.Fault{wallettest.Late, wallettest.Internal} {
		s.run(string(fault), func(t *testing.T, p *pursertest.Purser) {
			ada, wallet := withWalletAndCard(p, fault)
			subscribe(p, ada)
			invoice := ada.OpenInvoice().ID
			expiry := bolt11s(p, invoice)[0].ExpiresAt

			p.AdvanceTo(expiry.Add(10 * time.Second))
			ada.WantPayments()
			ada.Get("/invoices/"+invoice+"/bolt11").Want(http.StatusConflict, "payment-pending")

			t.Log("nor is the margin enough without a look-up")
			p.SetSystemWalletFaults(wallettest.RateLimited)
			p.AdvanceTo(expiry.Add(4 * time.Minute))
			ada.WantPayments()
			pursertest.Same(t, "bolt11s", len(bolt11s(p, invoice)), 1)

			p.SetSystemWalletFaults()
			p.Advance(4 * time.Hour) // by when a late wallet has run the request
			ada.WantPayments("500 usd")
			ada.WantAttention()
			pursertest.Same(t, "left in the wallet", wallet.BalanceMsat(), 100_000_000)
			pursertest.Same(t, "requests to pay", wallet.Requests("pay_invoice"), 1)
		})
	}
}

func TestAClaimWithoutProofEarnsNothing(t *testing.T) {
	p := start(t, pursertest.Options{})
	ada, wallet := withWalletAndCard(p, wallettest.ClaimsPaid)
	subscribe(p, ada)
	p.Advance(time.Hour)
	ada.WantAttention(billing.AttentionContradiction)

	p.Advance(7 * day)
	ada.WantRelays("r1 delinquent")
	ada.WantInvoices("open 500")
	ada.WantPayments()
	ada.WantCredit(0)
	pursertest.Same(t, "requests to pay", wallet.Requests("pay_invoice"), 1)
	pursertest.Same(t, "payments announced", ada.Outbound("purser.invoice.paid"), nil)
}
