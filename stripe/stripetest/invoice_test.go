package stripetest_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/purser-billing/purser/stripe/stripetest"
)

func TestSentInvoiceGoesFromDraftToPastDueToPaid(t *testing.T) {
	a := open(t)
	customer, _ := a.cardholder(stripetest.Succeeds)
	sub := a.subscribe(customer, "price_basic", byInvoice...).has("status=active")
	path := "POST invoices/" + a.latestInvoice(sub).has("status=draft").id()
	a.refuses(400, "draft", path+"/pay")
	a.ok(path+"/finalize", "auto_advance=false").has("status=open", "amount_remaining=500", "auto_advance=false")
	a.refuses(400, "already finalized", path+"/finalize")
	a.refuses(400, "Finalized invoices", path, "collection_method=charge_automatically")
	a.pass(7 * day)
	a.reread(sub).has("status=past_due")

	a.ok(path+"/pay", "paid_out_of_band=true").has("status=paid", "amount_remaining=0", "amount_paid=0")
	a.refuses(400, "already paid", path+"/pay")
	a.refuses(400, "already paid", path+"/void")
	a.reread(sub).has("status=active")
	a.ok("GET events", "type=invoice.pa*").has("data.#.type=[invoice.paid]")
	equal(t, a.Books().Invoices[0].PaidOutOfBand, true)
	equal(t, a.charged(), nil)
}

func TestBalance(t *testing.T) {
	a := open(t)
	customer, _ := a.cardholder(stripetest.Succeeds)
	sub := a.subscribe(customer, "price_basic", "items[0][quantity]=4")
	a.pass(15 * day)
	a.setQuantity(sub, "1", always)
	a.latestInvoice(sub).has("total=-750", "amount_due=0", "status=paid")
	a.pass(16 * day)
	a.latestInvoice(sub).has("starting_balance=-750", "ending_balance=-250", "amount_due=0")

	a.pass(30 * day)
	a.latestInvoice(sub).has("status=draft", "amount_due=250")
	path := "customers/" + customer + "/balance_transactions"
	a.ok("POST "+path, "amount=-100", "currency=usd", "metadata[why]=twice").has("ending_balance=-350")
	a.pass(time.Hour)
	equal(t, a.charged(), []int64{2000, 150})
	a.ok("GET "+path).has("data.#.amount=[350,-100,500,-750]", "data.1.metadata.why=twice")
	a.ok("GET customers/" + customer).has("balance=0")
}

func TestTotalUnderTheMinimumIsCarriedForward(t *testing.T) {
	a := open(t)
	customer, _ := a.cardholder(stripetest.Succeeds)
	sub := a.subscribe(customer, "price_tiny")
	a.latestInvoice(sub).has("status=paid", "total=30", "amount_due=0", "ending_balance=30")
	a.pass(31 * day)
	equal(t, a.charged(), []int64{60})
	equal(t, a.BooksOf(customer).Customers[0].Balance, 0)
}

func TestDunning(t *testing.T) {
	for end, status := range map[stripetest.DunningEnd]string{
		stripetest.LeavePastDue: "past_due", stripetest.MarkUnpaid: "unpaid", stripetest.CancelSubscription: "canceled",
	} {
		t.Run(status, func(t *testing.T) {
			t.Parallel()
			a := newAccount(t, stripetest.Config{DunningEnd: end})
			customer, card := a.cardholder(stripetest.Succeeds)
			sub := a.subscribe(customer, "price_basic")
			sent := a.subscribe(a.customer(), "price_basic", byInvoice...)
			equal(t, a.SetCardOutcome(card, stripetest.Declines), nil)
			a.pass(45 * day)
			a.reread(sub).has("status=past_due")
			a.reread(sent).has("status=" + status)
			a.pass(time.Hour)
			a.reread(sub).has("status=" + status)
			a.latestInvoice(sub).has("attempt_count=4", "next_payment_attempt=null")
			equal(t, a.BooksOf(customer).Invoices[1].Declines, 4)
		})
	}
}

func TestUnpaidKeepsMakingDraftsAndRevives(t *testing.T) {
	t.Parallel()
	a := newAccount(t, stripetest.Config{DunningEnd: stripetest.MarkUnpaid})
	sub := a.subscribe(a.customer(), "price_basic", byInvoice...)
	a.pass(70 * day)
	a.latestInvoice(sub).has("status=draft", "auto_advance=false")
	invoices := a.Books().Invoices
	equal(t, a.PayHostedInvoice(invoices[0].ID), nil)
	a.reread(sub).has("status=unpaid")
	a.ok("POST invoices/" + invoices[1].ID + "/mark_uncollectible")
	a.reread(sub).has("status=active")
}

func TestStripeRetriesOnlyWithAutoAdvance(t *testing.T) {
	a := open(t)
	customer, card := a.cardholder(stripetest.Succeeds)
	retried, stopped := a.subscribe(customer, "price_basic"), a.subscribe(customer, "price_growth")
	equal(t, a.SetCardOutcome(card, stripetest.Declines), nil)
	a.pass(31 * day)
	a.ok("POST invoices/"+a.latestInvoice(stopped).id(), "auto_advance=false")
	equal(t, a.SetCardOutcome(card, stripetest.Succeeds), nil)
	a.pass(3 * day)
	a.reread(retried).has("status=active")
	a.reread(stopped).has("status=past_due")
	equal(t, a.charged(), []int64{500, 2500, 500})
}

func TestPaymentsAndRefunds(t *testing.T) {
	a := open(t)
	customer := a.customer()
	invoice := must(a.AddInvoice(customer, 900, ""))
	pay := "POST invoices/" + invoice + "/pay"
	good := a.ok("POST payment_methods/pm_card_visa/attach", "customer="+customer).id()
	bad := a.ok("POST payment_methods/pm_card_chargeCustomerFail/attach", "customer="+customer).id()
	a.refuses(400, "no attached payment source", pay)
	a.refuses(402, "declined", pay, "payment_method="+bad)
	equal(t, a.EmitOverdue(invoice), nil)
	equal(t, a.ok(pay, "payment_method="+good).has("amount_paid=900").Get("payments").Exists(), false)
	equal(t, a.EmitOverdue(invoice) != nil, true)
	a.ok("GET events", "types[]=invoice.overdue").has("data.#.data.object.id=[" + invoice + "]")

	payments := a.ok("GET invoices", "customer="+customer, "expand[]=data.payments").has("data.0.payments.data.#.status=[paid]")
	intent := payments.str("data.0.payments.data.0.payment.payment_intent")
	charge := a.ok("GET payment_intents/"+intent, "expand[]=latest_charge").has("latest_charge.amount=900").str("latest_charge.id")
	a.ok("GET invoice_payments", "payment[type]=payment_intent", "payment[payment_intent]="+intent).has("data.#.invoice=[" + invoice + "]")

	a.ok("POST refunds", "payment_intent="+intent, "amount=400")
	a.refuses(400, "greater than unrefunded", "POST refunds", "charge="+charge, "amount=501")
	a.ok("POST refunds", "charge="+charge).has("amount=500")
	a.refuses(400, "already been refunded", "POST refunds", "charge="+charge)
	a.ok("GET refunds", "charge="+charge).has("data.#.amount=[500,400]")
	a.ok("GET charges/"+charge).has("refunded=true", "amount_refunded=900")
	equal(t, a.BooksOf(customer).Refunds[0].Invoice, invoice)
}

func TestLinesBeyondTenArePaged(t *testing.T) {
	a := open(t)
	params := append([]string{"customer=" + a.customer()}, byInvoice...)
	for i := range 21 {
		price := a.ok("POST prices", "currency=jpy", fmt.Sprint("unit_amount=", i+1), "product_data[name]=p", "recurring[interval]=month")
		params = append(params, fmt.Sprintf("items[%d][price]=%s", i, price.id()))
	}
	a.refuses(400, "up to 20 items", "POST subscriptions", params...)
	sub := a.ok("POST subscriptions", params[:3+12]...)
	for _, invoice := range []answer{a.latestInvoice(sub), a.ok("POST invoices/create_preview", "subscription="+sub.id())} {
		invoice.has("lines.data.#=10", "lines.has_more=true", "total=78")
		a.ok("GET invoices/"+invoice.id()+"/lines", "starting_after="+invoice.str("lines.data.9.id")).has("data.#.amount=[11,12]", "has_more=false")
	}
}
