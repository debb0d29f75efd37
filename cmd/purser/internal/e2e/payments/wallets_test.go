package payments_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

// receiveWith starts a Purser whose system wallet is a real one.
func receiveWith(t *testing.T, profile wallettest.Profile) *pursertest.Purser {
	t.Parallel()
	p := pursertest.Prepare(t, pursertest.Options{})
	p.Sandbox.SetWalletProfile(p.Sandbox.SystemWallet, profile)
	p.Restart()
	p.Settle()
	return p
}

// shownTo returns a new debtor and the bolt11 that it has been shown.
func shownTo(p *pursertest.Purser) (*pursertest.Tenant, wallettest.Invoice) {
	tenant, invoice := debtor(p)
	tenant.Bolt11(invoice)
	return tenant, bolt11s(p, invoice)[0]
}

// afterLapse shows a bolt11 to a debtor whose card pays once that has lapsed.
func afterLapse(p *pursertest.Purser) (*pursertest.Tenant, wallettest.Invoice) {
	tenant, bolt11 := shownTo(p)
	tenant.AddCard(stripetest.Succeeds)
	p.AdvanceTo(bolt11.ExpiresAt.Add(3 * time.Minute))
	tenant.WantPayments("500 usd")
	return tenant, bolt11
}

func TestEachWalletAsTheSystemWallet(t *testing.T) {
	s := share(t)
	for _, profile := range wallettest.Profiles() {
		s.run(string(profile), func(t *testing.T, p *pursertest.Purser) {
			if p.Sandbox.SetWalletProfile(p.Sandbox.SystemWallet, profile); profile == wallettest.LNbits {
				p.Restart() // or a request in the cipher of the profile before would have to time out
			}
			ada, _ := withWalletAndCard(p, wallettest.EmptyPreimage)
			subscribe(p, ada)
			if p.Sandbox.SystemWallet.Has(wallettest.IgnoresExpiry) {
				ada.WantPayments("500 usd")
				ada.WantDMs()
				bo, invoice := debtor(p)
				bo.Get("/invoices/"+invoice+"/bolt11").Want(http.StatusServiceUnavailable, "")
				return
			}
			ada.WantPayments("5000 sats")
			ada.WantInvoices("paid 500")

			cy, _ := shownTo(p)
			bo, bolt11 := shownTo(p)
			cy.AddCard(stripetest.Succeeds)
			bo.AddCard(stripetest.Succeeds)
			p.AdvanceTo(bolt11.ExpiresAt.Add(-17 * time.Second))
			p.Pay(bolt11.Bolt11)
			p.Advance(65 * time.Minute)
			bo.WantPayments("5000 sats")
			cy.WantPayments("500 usd")
			for _, tenant := range []*pursertest.Tenant{bo, cy} {
				tenant.WantInvoices("paid 500")
				tenant.WantCredit(0)
				tenant.WantAttention()
			}
		})
	}
}

func TestEachWalletAsTheTenants(t *testing.T) {
	p := start(t, pursertest.Options{})
	var funded, empty []*pursertest.Tenant
	connect := func(profile wallettest.Profile, sats int64) *pursertest.Tenant {
		tenant, wallet := withWalletAndCard(p)
		wallet.SetProfile(profile)
		wallet.SetBalance(sats)
		return tenant
	}
	for _, profile := range wallettest.Profiles() {
		funded, empty = append(funded, connect(profile, 100_000)), append(empty, connect(profile, 1))
	}
	subscribe(p, append(funded, empty...)...)
	for i, profile := range wallettest.Profiles() {
		t.Log(profile)
		funded[i].WantInvoices("paid 500")
		if profile == wallettest.Coinos || strings.HasPrefix(string(profile), "lnbits") {
			empty[i].WantPayments() // PAYMENT_FAILED proves nothing
		} else {
			empty[i].WantPayments("500 usd")
		}
	}
	p.Advance(13 * time.Minute)
	for i, profile := range wallettest.Profiles() {
		t.Log(profile)
		funded[i].WantPayments("5000 sats")
		empty[i].WantPayments("500 usd")
	}
}

func TestLNbitsAsTheSystemWallet(t *testing.T) {
	s := scenarios{t, receiveWith(t, wallettest.LNbits)}

	s.run("sats that come after the card has paid are credited", func(t *testing.T, p *pursertest.Purser) {
		p.AdvanceTo(p.Now().Truncate(30 * time.Minute).Add(31 * time.Minute)) // its job has just run
		bo, bolt11 := afterLapse(p)
		check(t, p.Network.PayInside(bolt11.Bolt11, 0))
		p.Advance(time.Hour)
		bo.WantCredit(500)
		bo.WantAttention(billing.AttentionOverpayment)
	})

	s.run("without its history a person is told what it answered", func(t *testing.T, p *pursertest.Purser) {
		p.SetSystemWalletFaults(wallettest.NoHistory)
		defer p.SetSystemWalletFaults()
		bo, bolt11 := shownTo(p)
		p.AdvanceTo(bolt11.ExpiresAt.Add(-17 * time.Second))
		p.Pay(bolt11.Bolt11)
		bo.AddCard(stripetest.Succeeds)
		p.Advance(2 * time.Hour)
		bo.WantPayments("5000 sats")
		bo.WantAttention(billing.AttentionContradiction)
		item := bo.State().Tenant.Attention[0]
		if !strings.Contains(item.Message, "list_transactions") {
			t.Errorf("the item does not say what is missing: %s", item.Message)
		}
		bo.Submit(billing.ResolveAttention{ID: item.ID, Paid: true})
		p.Settle()
		bo.WantInvoices("paid 500")
	})

	s.run("a bolt11 of the wallet before it blocks no one", func(t *testing.T, p *pursertest.Purser) {
		bo, old := shownTo(p)
		next := p.Network.NewWallet(0)
		next.SetProfile(wallettest.LNbits)
		p.Options.Env = map[string]string{"NWC_URL": next.URL()}
		p.Restart()
		p.AdvanceTo(old.ExpiresAt.Add(3 * time.Minute))
		bo.WantAttention(billing.AttentionContradiction)
		p.Pay(bo.Bolt11(bo.OpenInvoice().ID))
		p.Advance(time.Minute)
		bo.WantInvoices("paid 500")
	})
}

func TestCoinosAsTheSystemWallet(t *testing.T) {
	s := scenarios{t, receiveWith(t, wallettest.Coinos)}

	s.run("another account pays what it likes", func(t *testing.T, p *pursertest.Purser) {
		for _, c := range []struct {
			sats, credit int64
			invoice      string
			attention    []billing.AttentionKind
		}{
			{1, 0, "open 500", []billing.AttentionKind{billing.AttentionUnderpayment}},
			{4990, 499, "open 500", []billing.AttentionKind{billing.AttentionUnderpayment}},
			{5000, 0, "paid 500", nil},
			{7000, 200, "paid 500", []billing.AttentionKind{billing.AttentionOverpayment}},
		} {
			t.Log(c.sats, "sats")
			bo, bolt11 := shownTo(p)
			check(t, p.Network.PayInside(bolt11.Bolt11, c.sats))
			p.Advance(time.Minute)
			bo.WantInvoices(c.invoice)
			bo.WantCredit(c.credit)
			bo.WantAttention(c.attention...)
		}
	})

	s.run("a bolt11 that is paid days late stops the suspension", func(t *testing.T, p *pursertest.Purser) {
		bo, bolt11 := shownTo(p)
		p.Advance(7*day - time.Hour)
		check(t, p.Network.PayInside(bolt11.Bolt11, 0))
		p.Advance(2 * time.Hour)
		bo.WantInvoices("paid 500")
		bo.WantDMs(due, warning)
	})
}

func TestAlbyHubAsTheSystemWallet(t *testing.T) {
	s := scenarios{t, receiveWith(t, wallettest.AlbyLDK)}

	s.run("a payment from the same hub counts", func(t *testing.T, p *pursertest.Purser) {
		bo, bolt11 := shownTo(p)
		check(t, p.Network.PayInside(bolt11.Bolt11, 0))
		p.Settle()
		bo.WantInvoices("paid 500")
	})

	s.run("sats that come after expiry keep a new card from being charged", func(t *testing.T, p *pursertest.Purser) {
		p.SetSystemWalletFaults(wallettest.NoNotifications)
		defer p.SetSystemWalletFaults()
		bo, bolt11 := shownTo(p)
		p.AdvanceTo(bolt11.ExpiresAt.Add(100 * time.Minute))
		p.Pay(bolt11.Bolt11)
		bo.AddCard(stripetest.Succeeds)
		p.Settle()
		bo.WantPayments("5000 sats")
		bo.WantInvoices("paid 500")
	})

	s.run("and are credited if the card was first", func(t *testing.T, p *pursertest.Purser) {
		bo, bolt11 := afterLapse(p)
		p.Pay(bolt11.Bolt11)
		p.Settle()
		bo.WantCredit(500)
		bo.WantAttention(billing.AttentionOverpayment)
	})
}

func TestTheSandboxOffersProfilesAndPaymentsFromInside(t *testing.T) {
	p := start(t, pursertest.Options{})
	admin := p.Admin()
	admin.Put("/sandbox/wallets/system", `{"profile": "no-such"}`).Want(http.StatusUnprocessableEntity, "")
	admin.Put("/sandbox/wallets/system", `{"profile": "coinos"}`).OK()
	bo, bolt11 := shownTo(p)
	admin.Post("/sandbox/pay", `{"sats": 2000, "bolt11": "`+bolt11.Bolt11+`"}`).Want(http.StatusUnprocessableEntity, "")
	admin.Post("/sandbox/pay", `{"sats": 2000, "inside": true, "bolt11": "`+bolt11.Bolt11+`"}`).OK()
	p.Advance(time.Minute)
	bo.WantCredit(200)
}

func TestABolt11ThatCanNoLongerBeLookedUpGoesToAPerson(t *testing.T) {
	p := start(t, pursertest.Options{})
	bo, _ := shownTo(p)
	bo.AddCard(stripetest.Succeeds)
	p.Options.Env = map[string]string{"NWC_URL": "off"}
	p.Restart()
	p.Advance(15 * time.Minute)
	bo.WantPayments()
	bo.WantAttention(billing.AttentionContradiction)
	bo.Submit(billing.ResolveAttention{ID: bo.State().Tenant.Attention[0].ID})
	p.Settle()
	bo.WantPayments("500 usd")
}
