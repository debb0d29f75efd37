package subscriptions_test

import (
	"testing"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

func TestACouponOnTheCustomer(t *testing.T) {
	p := start(t, pursertest.Options{})
	ada, own := cardholder(p), cardholder(p)
	fifth := pursertest.Must(p.Stripe.AddCoupon(stripetest.Coupon{PercentOff: 20, Forever: true}))(t)
	// A subscription's own coupon takes the place of the customer's.
	own.Submit(billing.SetCoupon{Coupon: "coupon_half"})
	both := func(act func(*pursertest.Tenant)) {
		act(ada)
		act(own)
		p.Settle()
	}
	both(func(tenant *pursertest.Tenant) {
		if err := p.Stripe.SetCustomerCoupon(tenant.Customer(), fifth); err != nil {
			t.Fatal(err)
		}
	})
	both(func(tenant *pursertest.Tenant) { tenant.CreateRelay("r1", "basic") })
	period := ada.Period()

	p.AdvanceTo(period.At(20))
	both(func(tenant *pursertest.Tenant) { tenant.CreateRelay("r2", "growth") })
	p.AdvanceTo(period.At(60))
	both(func(tenant *pursertest.Tenant) { tenant.DeleteRelay("r2") })
	ada.WantCredit(800)
	own.WantCredit(500)

	p.AdvanceTo(period.Renewed())
	ada.WantInvoices("paid 400", "paid 1600", "paid 400")
	own.WantInvoices("paid 250", "paid 1000", "paid 250")
}

func TestASubscriptionInClassicBillingMode(t *testing.T) {
	p := start(t, pursertest.Options{})
	ada := p.NewTenant("Ada")
	customer := p.AtStripe("POST /v1/customers", "email=ada@example.com", "metadata[tenant_pubkey]="+string(ada.ID))
	card := pursertest.Must(p.Stripe.AttachCard(customer, stripetest.Succeeds))(t)
	p.AtStripe("POST /v1/customers/"+customer, "invoice_settings[default_payment_method]="+card)
	classic := p.AtStripe("POST /v1/subscriptions", "customer="+customer, "items[0][price]=price_basic", "billing_mode[type]=classic")
	ada.Submit(billing.Import{
		Customer: billing.CustomerID(customer), Relays: []billing.ImportedRelay{{ID: "r1", Plan: "basic", Status: billing.RelayActive}},
	})
	p.Settle()
	period := ada.Period()

	p.AdvanceTo(period.At(20))
	ada.CreateRelay("r2", "growth")
	p.AdvanceTo(period.At(60))
	ada.DeleteRelay("r1")
	p.Settle()
	ada.WantCredit(200)

	p.AdvanceTo(period.Renewed())
	ada.WantPayments("500 usd", "2000 usd", "2300 usd")
	ada.WantAttention()
	sub := ada.State().Tenant.Subscription
	pursertest.Same(t, "subscription", string(sub.ID), classic)
	pursertest.Same(t, "migrated", sub.Flexible, false)
}
