package payments_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

func TestTheOrderOfCollection(t *testing.T) {
	s := share(t)

	s.run("the wallet goes before the card", func(t *testing.T, p *pursertest.Purser) {
		ada, wallet := withWalletAndCard(p)
		subscribe(p, ada)
		ada.WantPayments("5000 sats")
		ada.WantDMs()
		pursertest.Same(t, "left in the wallet", wallet.BalanceMsat(), 95_000_000)
		invoice := ada.Invoices("")[0]
		if invoice.Status != "paid" || !invoice.PaidOutOfBand || invoice.AutoAdvance || invoice.FinalizedAt.Sub(invoice.Created) > 10*time.Minute {
			t.Errorf("want it finalised at once, kept from Stripe and paid out of band: %+v", invoice)
		}
	})

	s.run("a refusal falls through to the card at once", func(t *testing.T, p *pursertest.Purser) {
		ada, _ := withWalletAndCard(p, wallettest.QuotaExceeded)
		subscribe(p, ada)
		ada.WantPayments("500 usd")
		ada.WantDMs()
		customer := ada.Books().Customers[0]
		pursertest.Same(t, "default card", []string{customer.DefaultCard}, customer.Cards)
		if ada.Summary().NWCError == "" {
			t.Error("the wallet's error was not kept")
		}
	})

	s.run("then comes a DM, and a new wallet is tried at once", func(t *testing.T, p *pursertest.Purser) {
		ada := p.NewTenant("Ada")
		ada.AddCard(stripetest.Declines)
		ada.ConnectWallet(10)
		subscribe(p, ada)
		summary := ada.Summary()
		if summary.PastDueAt == 0 || summary.NWCError == "" {
			t.Fatalf("want past_due_at and nwc_error, got %+v", summary)
		}
		pursertest.Same(t, "declines", ada.OpenInvoice().Declines, 1)
		ada.WantDMs("Your wallet did not pay: its balance is too low.")
		words := strings.Fields(ada.DMs()[0].Text)
		if page := p.Nobody().Get(words[len(words)-1]).OK(); !strings.Contains(page.Body, "$5.00") {
			t.Errorf("the DM's link does not show what is due:\n%s", page.Body)
		}

		ada.ConnectWallet(100_000)
		p.Settle()
		ada.WantPayments("5000 sats")
		pursertest.Same(t, "tenant", ada.Summary(), pursertest.Summary{
			Subscription: summary.Subscription, Status: "active", TotalPaid: map[string]int64{"usd": 500},
		})
	})

	s.run("a declined card is replaced within the hour", func(t *testing.T, p *pursertest.Purser) {
		ada, invoice := debtor(p)
		ada.AddCard(stripetest.Declines)
		p.Advance(20 * time.Minute)
		pursertest.Same(t, "declines", ada.OpenInvoice().Declines, 1)
		card := ada.AddCard(stripetest.Succeeds)
		p.Settle()
		ada.WantPayments("500 usd")
		payment := ada.Books().CardPayments[0]
		pursertest.Same(t, "card and invoice", []string{payment.Card, payment.Invoice}, []string{card, invoice})
		pursertest.Same(t, "default card", ada.Books().Customers[0].DefaultCard, card)
	})

	s.run("oldest first, for what remains, and never zero", func(t *testing.T, p *pursertest.Purser) {
		ada, _ := debtor(p)
		p.AtStripe("POST /v1/customers/"+ada.Customer()+"/balance_transactions", "amount=-400", "currency=usd")
		for _, amount := range []int64{100, 1000, 200} {
			pursertest.Must(p.Stripe.AddInvoice(ada.Customer(), amount, ""))(t)
		}
		p.Settle()
		wallet := ada.ConnectWallet(100_000)
		p.Settle()
		ada.WantPayments("5000 sats", "7000 sats", "2000 sats")
		ada.WantInvoices("paid 500", "paid 100", "paid 1000", "paid 200")
		pursertest.Same(t, "requests to pay", wallet.Requests("pay_invoice"), 3)
	})

	s.run("a refusal of a bolt11 that was shown holds the card", func(t *testing.T, p *pursertest.Purser) {
		bo, invoice := debtor(p)
		shown := bo.Bolt11(invoice)
		wallet := bo.ConnectWallet(10)
		bo.AddCard(stripetest.Succeeds)
		p.Advance(time.Minute)
		pursertest.Same(t, "requests to pay", wallet.Requests("pay_invoice"), 1)
		bo.WantPayments()

		p.Pay(shown)
		p.Advance(time.Hour)
		bo.WantPayments("5000 sats")
	})
}

func TestAnInvoiceThatStripeCollectsIsTakenOverFirst(t *testing.T) {
	p := start(t, pursertest.Options{})
	byHand, byWallet, byCard := p.NewTenant("Ada"), p.NewTenant("Bo"), p.NewTenant("Cy")
	all := []*pursertest.Tenant{byHand, byWallet, byCard}
	var cards []string
	for _, tenant := range all {
		cards = append(cards, tenant.AddCard(stripetest.Succeeds))
	}
	subscribe(p, all...)
	for _, card := range cards {
		check(t, p.Stripe.SetCardOutcome(card, stripetest.Declines))
	}
	p.AdvanceTo(byHand.Period().Renewed())
	for _, tenant := range all {
		tenant.WantDMs(due)
		pursertest.Same(t, "past due", tenant.Summary().PastDueAt != 0, true)
		pursertest.Same(t, "declines", tenant.OpenInvoice().Declines, 1)
	}

	invoice := byHand.OpenInvoice()
	pursertest.Same(t, "auto_advance", invoice.AutoAdvance, true)
	p.Stripe.ResetRequests()
	byHand.Bolt11(invoice.ID)
	calls := p.StripeCalls("GET /v1/invoices/", "POST /v1/invoices/")
	pursertest.Same(t, "last calls", calls[max(0, len(calls)-2):], []string{"POST /v1/invoices/" + invoice.ID, "GET /v1/invoices/" + invoice.ID})
	pursertest.Same(t, "auto_advance", byHand.OpenInvoice().AutoAdvance, false)
	p.Pay(byHand.Bolt11(invoice.ID))
	byWallet.ConnectWallet(100_000)
	byCard.AddCard(stripetest.Succeeds)
	p.Settle()

	for _, card := range cards {
		check(t, p.Stripe.SetCardOutcome(card, stripetest.Succeeds))
	}
	p.Advance(9 * day)
	byHand.WantPayments("500 usd", "5000 sats")
	byWallet.WantPayments("500 usd", "5000 sats")
	byCard.WantPayments("500 usd", "500 usd")
	for _, tenant := range all {
		tenant.WantRelays("r1 active price_basic")
	}
}

func TestAWalletThatReplacesTheCardDuringStripesDraftHourPays(t *testing.T) {
	p := start(t, pursertest.Options{})
	ada := p.NewTenant("Ada")
	card := ada.AddCard(stripetest.Succeeds)
	subscribe(p, ada)
	period := ada.Period()
	p.AdvanceTo(period.End.Add(10 * time.Minute))
	ada.ConnectWallet(100_000)
	p.AtStripe("POST /v1/payment_methods/" + card + "/detach")
	p.AdvanceTo(period.Renewed())
	ada.WantPayments("500 usd", "5000 sats")
	ada.WantDMs()
}

func TestAHundredAndFiftyInvoicesAreAllCollected(t *testing.T) {
	p := start(t, pursertest.Options{})
	ada, _ := debtor(p)
	p.Stripe.SetWebhookPolicy(stripetest.WebhookPolicy{Drop: 1})
	want := []string{"500 usd"}
	for amount := range int64(149) {
		pursertest.Must(p.Stripe.AddInvoice(ada.Customer(), 100+amount, ""))(t)
		want = append(want, fmt.Sprint(100+amount, " usd"))
	}
	_ = ada.Submit(billing.Refresh{})
	ada.AddCard(stripetest.Succeeds)
	_ = ada.Submit(billing.Refresh{})
	p.Settle()
	ada.WantPayments(want...)
	pursertest.Same(t, "total paid", ada.Summary().TotalPaid, map[string]int64{"usd": 500 + 149*(100+248)/2})
}
