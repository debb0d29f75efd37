package stripetest_test

import (
	"net/http"
	"testing"

	"github.com/purser-billing/purser/stripe/stripetest"
)

func (a *account) browse(method, url string) answer {
	return a.exchange(must(http.NewRequestWithContext(a.t.Context(), method, url, http.NoBody)))
}

func (a *account) checkout(customer string, params ...string) answer {
	a.t.Helper()
	return a.ok("POST checkout/sessions", append(params, "customer="+customer, "success_url=https://example.com/{CHECKOUT_SESSION_ID}")...)
}

func TestCheckoutSubscription(t *testing.T) {
	a := open(t)
	customer := a.customer()
	session := a.checkout(customer, "mode=subscription", "line_items[0][price]=price_growth", "line_items[0][quantity]=2",
		"discounts[0][coupon]=fifth", "subscription_data[metadata][plan]=team").has("amount_total=4000", "payment_status=unpaid")
	equal(t, a.browse("GET", session.str("url")).status, 200)
	equal(t, a.charged(), nil)
	equal(t, a.browse("POST", session.str("url")).header.Get("Location"), "https://example.com/"+session.id())
	equal(t, a.browse("POST", session.str("url")).status, 409)

	books := a.BooksOf(customer)
	a.ok("GET checkout/sessions/"+session.id(), "expand[]=subscription").has("status=complete", "payment_status=paid",
		"subscription.status=active", "subscription.metadata.plan=team", "subscription.default_payment_method="+books.Customers[0].Cards[0])
	equal(t, books.Customers[0].DefaultCard, "")
	a.pass(31 * day)
	equal(t, a.charged(), []int64{4000, 4000})
}

func TestCheckoutPaymentSetupAndExpiry(t *testing.T) {
	a := open(t)
	customer := a.customer()
	gift := a.checkout(customer, "mode=payment", "line_items[0][price]=price_gift", "line_items[0][quantity]=1",
		"payment_intent_data[setup_future_usage]=off_session")
	setup := func() string { return a.checkout(customer, "mode=setup", "currency=usd").id() }
	used, expired, forgotten := setup(), setup(), setup()
	equal(t, a.CompleteCheckout(gift.id()), nil)
	equal(t, a.CompleteCheckout(used), nil)
	a.ok("POST checkout/sessions/"+expired+"/expire").has("status=expired", "url=null")
	a.refuses(400, "complete", "POST checkout/sessions/"+used+"/expire")
	a.pass(day)
	equal(t, a.CompleteCheckout(forgotten) != nil, true)
	a.ok("GET events", "type=checkout.session.expired").has("data.#.data.object.id=[" + forgotten + "," + expired + "]")
	a.ok("GET payment_methods", "customer="+customer, "type=card").has("data.#=2")
	equal(t, a.charged(), []int64{1000})
}

func TestPortalAddsACardAndCancels(t *testing.T) {
	a := open(t)
	customer := a.customer()
	portal := a.ok("POST billing_portal/sessions", "customer="+customer, "return_url=https://example.com/back", "configuration=bpc_1")
	equal(t, a.browse("POST", portal.str("url")).header.Get("Location"), "https://example.com/back")
	sub := a.subscribe(customer, "price_basic").has("status=active")

	portal = a.ok("POST billing_portal/sessions", "customer="+customer,
		"flow_data[type]=subscription_cancel", "flow_data[subscription_cancel][subscription]="+sub.id())
	equal(t, a.browse("POST", portal.str("url")).status, 200)
	a.reread(sub).has("cancel_at_period_end=true")
}

func TestDetachedCardIsNoDefaultAndCannotReturn(t *testing.T) {
	a := open(t)
	customer, card := a.cardholder(stripetest.Succeeds)
	sub := a.subscribe(customer, "price_basic", "default_payment_method="+card)
	a.ok("POST payment_methods/" + card + "/detach").has("customer=null")
	a.ok("GET events", "type=payment_method.detached").has("data.0.data.previous_attributes={customer:" + customer + "}")
	a.ok("GET customers/" + customer).has("invoice_settings.default_payment_method=null")
	a.reread(sub).has("default_payment_method=null")
	a.refuses(400, "may not be used again", "POST payment_methods/"+card+"/attach", "customer="+customer)

	a.ok("DELETE customers/" + customer)
	a.reread(sub).has("status=canceled")
}
