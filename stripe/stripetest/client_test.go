package stripetest_test

import (
	"errors"
	"testing"

	"github.com/purser-billing/purser/stripe"
	"github.com/purser-billing/purser/stripe/stripetest"
)

func TestClientReachesItWithoutASocket(t *testing.T) {
	t.Parallel()
	sim := stripetest.New(stripetest.Config{})
	must(sim.AddPrice(stripetest.Price{ID: "price_basic", Amount: 500}))
	client := must(stripe.New(stripe.Config{Key: sim.SecretKey(), BaseURL: "http://127.0.0.1:1", Transport: sim}))

	customer := must(client.CreateCustomer(t.Context(), stripe.CreateCustomerParams{Name: "A"}, "customer"))
	sub := must(client.CreateSubscription(t.Context(), stripe.CreateSubscriptionParams{
		Customer: customer.ID, Items: []stripe.LineItem{{Price: "price_basic", Quantity: 3}},
		DefaultPaymentMethod: must(sim.AttachCard(customer.ID, stripetest.Succeeds)),
	}, "subscription"))
	invoice := must(client.GetInvoice(t.Context(), sub.LatestInvoice))
	equal(t, invoice.Subscription, sub.ID)
	equal(t, invoice.AmountPaid, 1500)
	equal(t, invoice.PaymentIntent, sim.Books().CardPayments[0].PaymentIntent)

	sim.SetFaults(func(string, string) stripetest.Fault { return stripetest.Down })
	_, err := client.GetInvoice(t.Context(), invoice.ID)
	equal(t, err != nil, true)
}

func TestADiscountKeepsItsCouponWhenThatIsReplaced(t *testing.T) {
	a := open(t)
	client := must(stripe.New(stripe.Config{Key: a.SecretKey(), BaseURL: a.origin}))
	defer client.Close()
	customer := a.customer()
	equal(t, a.SetCustomerCoupon(customer, "fifth"), nil)
	sub := a.subscribe(customer, "price_basic", append(byInvoice, "discounts[0][coupon]=fifth")...)
	discounts := []stripe.Discount{must(client.GetSubscription(t.Context(), sub.id())).Discounts[0], *must(client.GetCustomer(t.Context(), customer)).Discount}
	a.ok("DELETE coupons/fifth")
	a.ok("POST coupons", "id=fifth", "percent_off=99")
	for _, d := range discounts {
		equal(t, must(client.GetCouponOf(t.Context(), d)).PercentOff, "20")
	}
	a.ok("DELETE subscriptions/" + sub.id() + "/discount")
	_, err := client.GetCouponOf(t.Context(), discounts[0])
	equal(t, errors.Is(err, stripe.ErrNotFound), true)
}
