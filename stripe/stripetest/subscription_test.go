package stripetest_test

import (
	"fmt"
	"strconv"
	"testing"
	"time"

	"github.com/purser-billing/purser/stripe/stripetest"
)

const always = "proration_behavior=always_invoice"

func TestRenewalsRunEachAtItsOwnTime(t *testing.T) {
	a := open(t)
	a.pass(304 * day) // 30 January of a leap year
	customer, _ := a.cardholder(stripetest.Succeeds)
	a.subscribe(customer, "price_basic").has("status=active")
	next, _ := a.NextTimer()
	equal(t, next, time.Date(2028, time.February, 29, 0, 0, 0, 0, time.UTC))

	a.pass(365 * day)
	payments := a.Books().CardPayments
	equal(t, len(payments), 12)
	equal(t, payments[1].At, next.Add(time.Hour))
	equal(t, payments[2].At, time.Date(2028, time.March, 30, 1, 0, 0, 0, time.UTC))
}

func TestProrationsWaitForTheRenewalDraft(t *testing.T) {
	a := open(t)
	customer, _ := a.cardholder(stripetest.Succeeds)
	sub := a.subscribe(customer, "price_basic")
	a.pass(10 * day)
	a.setQuantity(sub, "3").has("latest_invoice=" + sub.str("latest_invoice"))
	want := []string{"lines.data.#.amount=[-333,1000,1500]", "lines.data.#.parent.subscription_item_details.proration=[true,true,false]", "total=2167"}
	a.ok("POST invoices/create_preview", "subscription="+sub.id()).has(want...)

	a.pass(20 * day)
	a.latestInvoice(sub).has(want...).has("status=draft", "billing_reason=subscription_cycle", "parent.subscription_details.subscription="+sub.id())
	a.pass(time.Hour)
	equal(t, a.charged(), []int64{500, 2167})
}

func TestSwapIsInvoicedAtOnceAndItsPreviewChangesNothing(t *testing.T) {
	a := open(t)
	customer, _ := a.cardholder(stripetest.Succeeds)
	sub := a.subscribe(customer, "price_basic", "items[0][quantity]=2")
	item := sub.str("items.data.0.id")
	a.pass(15 * day)
	before := a.Books()
	a.ok("POST invoices/create_preview", "subscription="+sub.id(), "subscription_details[proration_behavior]=always_invoice",
		"subscription_details[items][0][id]="+item, "subscription_details[items][0][price]=price_growth").has("amount_due=750")
	equal(t, a.Books(), before)

	a.ok("POST subscriptions/"+sub.id(), always, "items[0][id]="+item, "items[0][price]=price_growth").has("items.data.#.quantity=[1]")
	a.latestInvoice(sub).has("lines.data.#.amount=[-500,1250]", "status=paid")
	equal(t, a.charged(), []int64{1000, 750})
}

func TestCreditFollowsWhatWasBilled(t *testing.T) {
	a := open(t)
	customer, _ := a.cardholder(stripetest.Succeeds)
	sub := a.subscribe(customer, "price_basic")
	a.setQuantity(sub, "10", "proration_behavior=none")
	a.pass(15 * day)
	a.setQuantity(sub, "2", always)
	a.latestInvoice(sub).has("lines.data.#.amount=[-250,500]")
}

func TestItemsHaveTheirOwnPeriods(t *testing.T) {
	a := open(t)
	customer, _ := a.cardholder(stripetest.Succeeds)
	sub := a.subscribe(customer, "price_basic")
	a.pass(6 * day)
	yearly := a.ok("POST subscription_items", "subscription="+sub.id(), "price=price_year", always)
	equal(t, yearly.Get("current_period_end").Int(), start.AddDate(1, 0, 0).Unix())
	a.pass(361 * day)
	charged := a.charged()
	equal(t, charged[:3], []int64{500, 36000, 500})
	equal(t, charged[13:], []int64{37100})

	a.ok("POST subscription_items/"+yearly.id(), "quantity=2").has("quantity=2")
	a.ok("DELETE subscription_items/" + yearly.id()).has("deleted=true")
	a.ok("GET subscription_items", "subscription="+sub.id()).has("data.#.price.id=[price_basic]")
}

func TestCoupons(t *testing.T) {
	a := open(t)
	customer, _ := a.cardholder(stripetest.Succeeds)
	sub := a.subscribe(customer, "price_basic", "items[1][price]=price_growth", "discounts[0][coupon]=three").has("discounts=[]")
	a.latestInvoice(sub).has("subtotal=3000", "total=2700", "lines.data.#.discount_amounts.0.amount=[50,250]")
	a.ok("POST subscriptions/"+sub.id(), "discounts[0][coupon]=fifth", "expand[]=discounts").has("discounts.0.source.coupon=fifth")
	a.pass(30*day + 31*day/2)
	a.setQuantity(sub, "3", always)
	a.latestInvoice(sub).has("lines.data.#.amount=[-200,600]")
	a.ok("POST subscriptions/"+sub.id(), "discounts=")
	a.pass(16 * day)
	equal(t, a.charged(), []int64{2700, 2400, 400, 4000})
}

func TestTrial(t *testing.T) {
	a := open(t)
	sub := a.subscribe(a.customer(), "price_basic", "trial_period_days=14").has("status=trialing")
	a.latestInvoice(sub).has("total=0", "status=paid")
	a.setQuantity(sub, "2", always).has("latest_invoice=" + sub.str("latest_invoice"))
	end := strconv.FormatInt(start.Add(20*day).Unix(), 10)
	a.ok("POST subscriptions/"+sub.id(), "trial_end="+end).has("items.data.0.current_period_end="+end, "billing_cycle_anchor="+end)

	a.pass(20 * day)
	a.ok("GET events", "type=customer.subscription.trial_will_end").has(fmt.Sprintf("data.#.created=[%d]", start.Add(17*day).Unix()))
	a.reread(sub).has("status=active")
	a.pass(time.Hour)
	a.latestInvoice(sub).has("amount_due=1000", "status=open")
	a.reread(sub).has("status=past_due")
}

func TestEndingATrialNowStartsAPeriod(t *testing.T) {
	a := open(t)
	customer, _ := a.cardholder(stripetest.Succeeds)
	sub := a.subscribe(customer, "price_growth", "trial_period_days=14")
	ended := a.ok("POST subscriptions/"+sub.id(), "trial_end=now")
	ended.has("status=active")
	equal(t, ended.Get("items.data.0.current_period_end").Int(), a.now().AddDate(0, 1, 0).Unix())
	equal(t, a.charged(), []int64{2500})
}

func TestPaymentBehaviorAtCreation(t *testing.T) {
	a := open(t)
	customer, card := a.cardholder(stripetest.Declines)
	a.refuses(402, "declined", "POST subscriptions", "customer="+customer, "items[0][price]=price_basic", "payment_behavior=error_if_incomplete")
	equal(t, a.Books().Subscriptions, nil)

	expiring := a.subscribe(customer, "price_basic").has("status=incomplete")
	a.refuses(400, "incomplete", "POST subscriptions/"+expiring.id(), "items[0][price]=price_growth")
	a.ok("POST subscriptions/"+expiring.id(), "metadata[a]=b").has("metadata.a=b")

	equal(t, a.SetCardOutcome(card, stripetest.Succeeds), nil)
	waiting := a.subscribe(customer, "price_growth", "payment_behavior=default_incomplete").has("status=incomplete")
	a.ok("POST invoices/"+waiting.str("latest_invoice")+"/pay", "paid_out_of_band=true")
	a.pass(23 * time.Hour)
	a.reread(waiting).has("status=active")
	a.reread(expiring).has("status=incomplete_expired")
	a.latestInvoice(expiring).has("status=void")
	equal(t, a.charged(), nil)
}

func TestPaymentBehaviorAtUpdate(t *testing.T) {
	a := open(t)
	customer, card := a.cardholder(stripetest.Succeeds)
	sub := a.subscribe(customer, "price_basic")
	equal(t, a.SetCardOutcome(card, stripetest.Declines), nil)

	equal(t, a.setQuantity(sub, "2", always, "payment_behavior=error_if_incomplete").status, 402)
	equal(t, a.reread(sub).Raw, sub.Raw)

	pending := a.setQuantity(sub, "2", always, "payment_behavior=pending_if_incomplete").has("items.data.0.quantity=1", "status=active")
	equal(t, a.PayHostedInvoice(pending.str("latest_invoice")), nil)
	a.reread(sub).has("items.data.0.quantity=2", "pending_update=null")

	a.setQuantity(sub, "5", always, "payment_behavior=pending_if_incomplete")
	a.pass(day)
	a.reread(sub).has("items.data.0.quantity=2", "pending_update=null", "status=active")
	a.latestInvoice(sub).has("status=void")

	a.setQuantity(sub, "3", always).has("items.data.0.quantity=3", "status=past_due")
}

func TestCancelNow(t *testing.T) {
	a := open(t)
	customer, _ := a.cardholder(stripetest.Succeeds)
	plain, credited := a.subscribe(customer, "price_basic"), a.subscribe(customer, "price_growth")
	a.pass(15 * day)
	a.setQuantity(plain, "9")
	a.ok("DELETE subscriptions/"+plain.id()).has("status=canceled", "latest_invoice="+plain.str("latest_invoice"))
	a.refuses(404, "No such subscription", "DELETE subscriptions/"+plain.id())
	a.refuses(400, "canceled subscription", "POST subscriptions/"+plain.id(), "cancel_at_period_end=false")

	a.ok("DELETE subscriptions/"+credited.id(), "prorate=true", "invoice_now=true")
	final := a.latestInvoice(credited).has("status=draft", "total=-1250")
	a.ok("POST invoices/"+final.id()+"/finalize").has("status=paid", "ending_balance=-1250")
	a.ok("GET subscriptions", "customer="+customer).has("data=[]")
	a.ok("GET subscriptions", "customer="+customer, "status=all").has("data.#=2")
	_, pending := a.NextTimer()
	equal(t, pending, false)
}

func TestCancelStopsCollectionButLeavesInvoicesPayable(t *testing.T) {
	a := open(t)
	customer, card := a.cardholder(stripetest.Succeeds)
	sub := a.subscribe(customer, "price_basic")
	equal(t, a.SetCardOutcome(card, stripetest.Declines), nil)
	a.pass(31 * day)
	a.ok("DELETE subscriptions/" + sub.id())
	equal(t, a.SetCardOutcome(card, stripetest.Succeeds), nil)
	a.pass(60 * day)
	unpaid := a.latestInvoice(sub).has("status=open", "auto_advance=false", "next_payment_attempt=null")
	a.ok("POST invoices/" + unpaid.id() + "/pay").has("status=paid")
	a.reread(sub).has("status=canceled")
}

func TestCancelAtPeriodEndCollectsWaitingProrations(t *testing.T) {
	a := open(t)
	customer, _ := a.cardholder(stripetest.Succeeds)
	sub := a.subscribe(customer, "price_basic")
	path, end := "POST subscriptions/"+sub.id(), sub.str("items.data.0.current_period_end")
	a.ok(path, "cancel_at_period_end=true").has("status=active", "cancel_at="+end, "canceled_at="+sub.str("created"))
	a.refuses(404, "No upcoming", "POST invoices/create_preview", "subscription="+sub.id())
	a.ok(path, "cancel_at=").has("cancel_at=null", "canceled_at=null", "cancel_at_period_end=false")
	a.ok(path, "cancel_at_period_end=true")
	a.pass(15 * day)
	a.setQuantity(sub, "2")
	a.pass(90 * day)
	a.reread(sub).has("status=canceled", "ended_at="+end)
	equal(t, a.charged(), []int64{500, 250})
}

func TestPauseVoidsRenewalsAndKeepsCredit(t *testing.T) {
	a := open(t)
	customer, _ := a.cardholder(stripetest.Succeeds)
	sub := a.subscribe(customer, "price_basic")
	a.ok("POST customers/"+customer+"/balance_transactions", "amount=-100", "currency=usd")
	a.ok("POST subscriptions/"+sub.id(), "pause_collection[behavior]=void").has("status=active")
	a.pass(31 * day)
	a.latestInvoice(sub).has("status=void")
	a.ok("POST subscriptions/"+sub.id(), "pause_collection=").has("pause_collection=null")
	a.pass(31 * day)
	equal(t, a.charged(), []int64{500, 400})
}

func TestInvoiceLimits(t *testing.T) {
	a := open(t)
	sub := a.subscribe(a.customer(), "price_basic", byInvoice...)
	quantity := 1
	accepted := func() int {
		for n := range 30 {
			if r := a.setQuantity(sub, strconv.Itoa(quantity+1), always); r.status != 200 {
				equal(t, r.status, 429)
				return n
			}
			quantity++
		}
		return 30
	}
	for _, step := range []struct {
		wait time.Duration
		want int
	}{{0, 9}, {time.Minute, 10}, {time.Minute, 0}, {day, 10}} {
		a.pass(step.wait)
		equal(t, accepted(), step.want)
	}
	a.reread(sub).has("items.data.0.quantity=30")
}

func TestAnchorAheadProratesTheFirstPeriod(t *testing.T) {
	a := open(t)
	customer, _ := a.cardholder(stripetest.Succeeds)
	anchor := func(d time.Duration) string { return fmt.Sprint("billing_cycle_anchor=", a.now().Add(d).Unix()) }
	a.pass(18 * day)
	for _, d := range []time.Duration{-day, 31 * day} {
		a.refuses(400, "billing_cycle_anchor", "POST subscriptions", "customer="+customer, "items[0][price]=price_basic", anchor(d))
	}
	a.subscribe(customer, "price_basic", anchor(12*day), "proration_behavior=none").has("status=active", "latest_invoice=null")
	sub := a.subscribe(customer, "price_growth", anchor(12*day))
	sub.has("items.data.0.current_period_start="+sub.str("created"), "items.data.0.current_period_end="+sub.str("billing_cycle_anchor"))
	a.pass(6 * day)
	a.setQuantity(sub, "3", always)
	a.latestInvoice(sub).has("lines.data.#.amount=[-500,1500]")
	a.pass(7 * day)
	equal(t, a.charged(), []int64{1000, 1000, 500, 7500})
}
