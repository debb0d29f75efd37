package subscriptions_test

import (
	"fmt"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

// Stripe sends several webhooks for one act, and Purser may act on any of them before the
// next arrives. Here each one is the only one to come.
func TestTimeCutShortAtStripeIsCreditedWhicheverWebhookIsFirst(t *testing.T) {
	s := share(t)
	deleteCustomer := func(p *pursertest.Purser, ada *pursertest.Tenant) {
		p.AtStripe("DELETE /v1/customers/" + ada.Customer())
	}
	raiseAndCancel := func(p *pursertest.Purser, ada *pursertest.Tenant) {
		p.AtStripe("POST /v1/subscription_items/"+ada.Subscription().Items[0].ID, "quantity=3", "proration_behavior=always_invoice")
		p.AtStripe("DELETE /v1/subscriptions/" + ada.Subscription().ID)
	}

	for _, c := range []struct {
		name    string
		act     func(*pursertest.Purser, *pursertest.Tenant)
		webhook string
		// credit is what is left once the next subscription's first month is paid from it.
		credit int64
	}{
		{"the customer is deleted", deleteCustomer, "customer.deleted", 0},
		{"the customer is deleted", deleteCustomer, "customer.subscription.deleted", 0},
		{"more is paid for, then canceled", raiseAndCancel, "customer.subscription.deleted", 1000},
		{"more is paid for, then canceled", raiseAndCancel, "customer.subscription.updated", 1000},
	} {
		s.run(c.name+": "+c.webhook, func(t *testing.T, p *pursertest.Purser) {
			ada := cardholder(p, "basic")
			p.Stripe.SetWebhookPolicy(stripetest.WebhookPolicy{Drop: 1})
			c.act(p, ada)
			p.Stripe.SetWebhookPolicy(stripetest.WebhookPolicy{})
			p.PostWebhook(pursertest.StripeEvent(c.webhook, fmt.Sprintf(`{"id":"x","customer":%q}`, ada.Customer()))).OK()
			p.Settle()
			ada.WantRelays("r1 delinquent")

			ada.Post(ada.Path+"/subscription/resume", nil).OK()
			p.Settle()
			ada.WantRelays("r1 active price_basic")
			invoices := ada.Invoices("")
			pursertest.Same(t, "due on the new subscription", invoices[len(invoices)-1].AmountDue, 0)
			ada.WantCredit(c.credit)
		})
	}
}
