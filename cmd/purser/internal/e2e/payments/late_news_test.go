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

func TestWhatStripeOrTheWalletSaysLater(t *testing.T) {
	s := share(t)

	s.run("a refund that fails counts no more against unused time", func(t *testing.T, p *pursertest.Purser) {
		cy, _ := cardholder(p)
		invoice := cy.Invoices("paid")[0].ID
		p.AdvanceTo(cy.Period().At(20))
		cy.DeleteRelay("r1")
		refund := pursertest.Data[struct{ ID string }](p.Admin().Post(cy.Path+"/refunds", fmt.Sprintf(`{"invoice": %q, "amount": 300}`, invoice)))
		p.Settle()
		cy.WantCredit(400 - 300)

		check(t, p.Stripe.FailRefund(refund.ID))
		p.Settle()
		cy.WantCredit(400)
		cy.WantAttention(billing.AttentionRefundFailed)
		wantStatement(t, p, cy)

		p.Admin().Post(cy.Path+"/refunds", fmt.Sprintf(`{"invoice": %q, "amount": 500}`, invoice)).OK()
		p.Settle()
		cy.WantCredit(0)
	})

	s.run("a payment that Stripe began is processing", func(t *testing.T, p *pursertest.Purser) {
		cy, card := cardholder(p)
		check(t, p.Stripe.SetCardOutcome(card, stripetest.Declines))
		p.AdvanceTo(cy.Period().Renewed())
		invoice := cy.OpenInvoice().ID
		wantPage(t, p, cy, "!being processed")

		check(t, p.Stripe.SetCardOutcome(card, stripetest.Processing))
		p.Stripe.SetWebhookPolicy(stripetest.WebhookPolicy{Drop: 1})
		p.AtStripe("POST /v1/invoices/" + invoice + "/pay")
		p.Stripe.SetWebhookPolicy(stripetest.WebhookPolicy{})
		p.PostWebhook(pursertest.StripeEvent("payment_intent.processing", fmt.Sprintf(`{"id":"pi_1","customer":%q}`, cy.Customer()))).OK()
		p.Settle()
		wantPage(t, p, cy, "being processed", "!Pay by")
	})

	s.run("a person is told after an hour of the system wallet's errors", func(t *testing.T, p *pursertest.Purser) {
		bo, bolt11 := shownTo(p)
		p.SetSystemWalletFaults(wallettest.LookupFails)
		defer p.SetSystemWalletFaults()
		bo.AddCard(stripetest.Succeeds)
		p.AdvanceTo(bolt11.ExpiresAt.Add(time.Hour))
		bo.WantAttention(billing.AttentionFailing)

		p.Advance(20 * time.Minute)
		bo.WantAttention(billing.AttentionContradiction)
		bo.WantPayments()
		item := bo.State().Tenant.Attention[0]
		if !strings.Contains(item.Message, "INTERNAL") {
			t.Errorf("the item does not quote the wallet: %s", item.Message)
		}
		bo.Submit(billing.ResolveAttention{ID: item.ID})
		p.Settle()
		bo.WantPayments("500 usd")
	})
}
