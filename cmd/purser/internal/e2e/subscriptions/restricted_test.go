package subscriptions_test

import (
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

func TestAKeyWithTheFirstReleasesPermissionsBills(t *testing.T) {
	p := start(t, pursertest.Options{})
	p.Options.Env = map[string]string{"STRIPE_SECRET_KEY": p.Stripe.AddRestrictedKey(
		"customers:write", "subscriptions:write", "invoices:write", "payment_methods:write", "checkout:write", "billing_portal:write",
		"charges:write", "events:read", "prices:read", "coupons:read", "payment_intents:read",
	)}
	p.Restart()
	ada := cardholder(p, "basic", "growth")
	p.AtStripe("POST /v1/credit_notes", "invoice="+ada.Invoices("")[0].ID, "amount=100", "credit_amount=100")
	p.Advance(32 * day)

	// The second relay came within seconds, so it costs a whole month. The credit note comes off the renewal.
	pursertest.Same(t, "charged", charged(ada), []int64{500, 2500, 2900})
	refused := false
	for _, request := range p.Stripe.Requests() {
		refused = refused || request.Status == 403
	}
	pursertest.Same(t, "the key was refused something", refused, true)
}

func TestAnIncreaseKeepsTheDiscountOfAReplacedCoupon(t *testing.T) {
	p := start(t, pursertest.Options{})
	ada := cardholder(p, "basic")
	p.Stripe.HoldWebhooks()
	pursertest.Must(p.Stripe.AddCoupon(stripetest.Coupon{ID: "launch", PercentOff: 20, Forever: true}))(t)
	p.AtStripe("POST /v1/subscriptions/"+ada.Subscription().ID, "discounts[0][coupon]=launch")
	p.AtStripe("DELETE /v1/coupons/launch")
	pursertest.Must(p.Stripe.AddCoupon(stripetest.Coupon{ID: "launch", PercentOff: 60, Forever: true}))(t)
	p.Stripe.ReleaseWebhooks()
	p.Settle()

	ada.CreateRelay("r2", "growth")
	p.Settle()
	pursertest.Same(t, "charged", charged(ada), []int64{500, 2000})
}

func charged(tenant *pursertest.Tenant) (amounts []int64) {
	for _, payment := range tenant.Books().CardPayments {
		amounts = append(amounts, payment.Amount)
	}
	return amounts
}
