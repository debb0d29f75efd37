package payments_test

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

func TestPayingByHand(t *testing.T) {
	s := share(t)

	s.run("one live bolt11, on record, replaced once it has expired", func(t *testing.T, p *pursertest.Purser) {
		bo, invoice := debtor(p)
		first := bo.Bolt11(invoice)
		issued := bolt11s(p, invoice)[0]
		pursertest.Same(t, "issuer", issued.Wallet, p.Sandbox.SystemWallet.ID())
		pursertest.Same(t, "life", issued.ExpiresAt.Sub(issued.CreatedAt), 10*time.Minute)
		recorded := bo.State().Tenant.Invoice(billing.InvoiceID(invoice)).Collection.Bolt11s[0]
		if string(recorded.Hash) != issued.PaymentHash || recorded.AmountMsat != 5_000_000 || recorded.Rate != "100000" || recorded.RateSource == "" {
			t.Errorf("recorded %+v", recorded)
		}

		p.Advance(time.Minute)
		pursertest.Same(t, "bolt11", bo.Bolt11(invoice), first)
		p.AdvanceTo(issued.ExpiresAt.Add(time.Second))
		pursertest.Same(t, "bolt11s that no one asked for", len(bolt11s(p, invoice)), 1)
		p.Pay(bo.Bolt11(invoice))
		p.Settle()
		bo.WantInvoices("paid 500")
		bo.WantPayments("5000 sats")
		bo.Get("/invoices/"+invoice+"/bolt11").Want(http.StatusBadRequest, "invoice-not-open")
	})

	s.run("a wallet pays the bolt11 that was shown", func(t *testing.T, p *pursertest.Purser) {
		bo, invoice := debtor(p)
		shown := bo.Bolt11(invoice)
		bo.ConnectWallet(100_000)
		p.Settle()
		bo.WantPayments("5000 sats")
		if err := p.Network.Pay(shown); !errors.Is(err, wallettest.ErrAlreadyPaid) {
			t.Errorf("paying it by hand as well: %v", err)
		}
	})

	s.run("a payment is noticed with no notification and no request", func(t *testing.T, p *pursertest.Purser) {
		p.SetSystemWalletFaults(wallettest.NoNotifications)
		defer p.SetSystemWalletFaults()
		bo, invoice := debtor(p)
		p.Pay(bo.Bolt11(invoice))
		p.Advance(time.Minute)
		bo.WantInvoices("paid 500")
	})

	s.run("a bolt11 that settles while the worker is down", func(t *testing.T, p *pursertest.Purser) {
		bo, invoice := debtor(p)
		bolt11 := bo.Bolt11(invoice)
		p.SetSystemWalletFaults(wallettest.NoNotifications)
		defer p.SetSystemWalletFaults()
		p.StopWorkers()
		p.Pay(bolt11)
		pursertest.Must(p.Stripe.AttachCard(bo.Customer(), stripetest.Succeeds))(t)
		p.AddWorker()
		p.Advance(15 * time.Minute)
		bo.WantInvoices("paid 500")
		bo.WantPayments("5000 sats")
	})

	s.run("Stripe is down when the sats arrive", func(t *testing.T, p *pursertest.Purser) {
		bo, invoice := debtor(p)
		bolt11 := bo.Bolt11(invoice)
		p.SetStripeFault(stripetest.Down)
		p.Pay(bolt11)
		wallet := bo.ConnectWallet(100_000)
		pursertest.Must(p.Stripe.AttachCard(bo.Customer(), stripetest.Succeeds))(t)
		p.Advance(15 * time.Minute)
		bo.WantInvoices("open 500")
		pursertest.Same(t, "past_due_at", bo.Summary().PastDueAt, 0)
		bo.Get("/invoices/"+invoice+"/bolt11").Want(http.StatusBadRequest, "invoice-not-open")

		p.SetStripeFault(stripetest.NoFault)
		p.Advance(16 * time.Minute)
		bo.WantInvoices("paid 500")
		bo.WantPayments("5000 sats")
		bo.WantCredit(0)
		bo.WantAttention()
		pursertest.Same(t, "requests to pay", wallet.Requests("pay_invoice"), 0)
	})

	for name, settle := range map[string]func(*testing.T, *pursertest.Purser, string){
		"paid on Stripe's page": func(t *testing.T, p *pursertest.Purser, id string) { check(t, p.Stripe.PayHostedInvoice(id)) },
		"void":                  func(_ *testing.T, p *pursertest.Purser, id string) { p.AtStripe("POST /v1/invoices/" + id + "/void") },
	} {
		for _, dropped := range []float64{0, 1} {
			s.run(fmt.Sprintf("sats are credited when the invoice is %s, webhook dropped: %v", name, dropped == 1), func(t *testing.T, p *pursertest.Purser) {
				bo, invoice := debtor(p)
				bolt11 := bo.Bolt11(invoice)
				p.Stripe.SetWebhookPolicy(stripetest.WebhookPolicy{Drop: dropped})
				settle(t, p, invoice)
				p.Stripe.SetWebhookPolicy(stripetest.WebhookPolicy{})
				p.Settle()
				p.Pay(bolt11)
				p.Settle()
				bo.WantCredit(500)
				bo.WantAttention(billing.AttentionOverpayment)
				bo.Get("/invoices/"+invoice+"/bolt11").Want(http.StatusBadRequest, "invoice-not-open")
			})
		}
	}

	s.run("a bolt11 that cannot be trusted is never shown", func(t *testing.T, p *pursertest.Purser) {
		bo, invoice := debtor(p)
		wantNone := func() {
			t.Helper()
			bo.Get("/invoices/"+invoice+"/bolt11").Want(http.StatusServiceUnavailable, "")
			pursertest.Same(t, "bolt11s on record", bo.State().Tenant.Invoice(billing.InvoiceID(invoice)).Collection.Bolt11s, nil)
		}

		for _, fault := range []wallettest.Fault{wallettest.WrongAmount, wallettest.WrongHash, wallettest.IgnoresExpiry} {
			t.Log("the system wallet:", fault)
			p.SetSystemWalletFaults(fault)
			wantNone()
		}
		p.SetSystemWalletFaults()
		for _, price := range []string{"0", "nonsense", "10000"} {
			t.Log("the rate:", price)
			p.Exchange.SetPrice("USD", price)
			p.Advance(time.Minute)
			wantNone()
		}
		t.Log("no rate, and the last good one is stale")
		p.Exchange.SetDown(true)
		p.Advance(time.Hour)
		wantNone()

		p.Exchange.SetDown(false)
		p.Exchange.SetPrice("USD", "99999.99")
		p.Advance(time.Minute)
		p.Pay(bo.Bolt11(invoice))
		bo.WantPayments("5001 sats")
	})
}

func TestAmountsInOtherCurrencies(t *testing.T) {
	cases := []struct {
		currency, bitcoin string
		amount            int64
		shown, paid       string
	}{
		{"jpy", "15000000", 750, "750 JPY", "5000 sats"},
		{"kwd", "30000.000", 1550, "1.550 KWD", "5167 sats"},
		{"isk", "14000000", 70000, "700.00 ISK", "5000 sats"},
	}
	var config strings.Builder
	for _, c := range cases {
		fmt.Fprintf(&config, "[[plans]]\nid = %q\nname = %[1]q\ncurrency = %[1]q\nmonthly = {id = \"price_in_%[1]s\", amount = %d}\n", c.currency, c.amount)
	}
	p := start(t, pursertest.Options{Config: config.String()})
	for _, c := range cases {
		p.Exchange.SetPrice(strings.ToUpper(c.currency), c.bitcoin)
		ada := p.NewTenant("Ada")
		ada.CreateRelay("r1", c.currency)
		p.Settle()
		ada.WantDMs(c.shown)
		ada.ConnectWallet(100_000)
		p.Settle()
		ada.WantPayments(c.paid)
		pursertest.Same(t, "total paid", ada.Summary().TotalPaid, map[string]int64{c.currency: c.amount})
	}
}
