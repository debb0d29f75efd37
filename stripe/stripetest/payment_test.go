package stripetest_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/purser-billing/purser/stripe"
	"github.com/purser-billing/purser/stripe/stripetest"
)

func (a *account) intent(invoice string) answer {
	a.t.Helper()
	r := a.ok("GET invoices/"+invoice, "expand[]=payments.data.payment.payment_intent")
	r.Result = r.Get("payments.data.0.payment.payment_intent")
	return r
}

// paidByCard returns an invoice of 1000 and its charge.
func (a *account) paidByCard() (invoice, charge string) {
	customer, _ := a.cardholder(stripetest.Succeeds)
	invoice = must(a.AddInvoice(customer, 1000, ""))
	a.ok("POST invoices/" + invoice + "/pay")
	return invoice, a.intent(invoice).str("latest_charge")
}

func TestCreditNotesOnAnOpenInvoice(t *testing.T) {
	a := open(t)
	customer, _ := a.cardholder(stripetest.Succeeds)
	lowered, cleared := must(a.AddInvoice(customer, 1000, "")), must(a.AddInvoice(customer, 600, ""))
	mistake := a.ok("POST credit_notes", "invoice="+lowered, "amount=100").has("type=pre_payment").id()
	kept := a.ok("POST credit_notes", "invoice="+lowered, "amount=300").id()
	a.ok("POST credit_notes/" + mistake + "/void")
	a.ok("POST invoices/"+lowered+"/pay").has("total=1000", "amount_due=700", "pre_payment_credit_notes_amount=300")
	a.refuses(400, "open invoice", "POST credit_notes/"+kept+"/void")

	a.ok("POST credit_notes", "invoice="+cleared, "amount=600")
	a.ok("GET invoices/"+cleared).has("status=paid", "amount_paid=0")
	equal(t, a.charged(), []int64{700})
	a.ok("GET credit_notes", "invoice="+lowered).has("data.#.status=[issued,void]")
}

func TestCreditNotesOnAPaidInvoice(t *testing.T) {
	a := open(t)
	invoice, charge := a.paidByCard()
	a.ok("POST refunds", "charge="+charge, "amount=100")
	a.refuses(400, "must equal", "POST credit_notes", "invoice="+invoice, "amount=600", "credit_amount=500")
	a.ok("POST credit_notes", "invoice="+invoice, "amount=600", "refund_amount=300", "credit_amount=200", "out_of_band_amount=100").has("refunds.#.amount_refunded=[300]")
	a.refuses(400, "creditable amount (300)", "POST credit_notes", "invoice="+invoice, "amount=301", "credit_amount=301")
	a.ok("GET charges/" + charge).has("amount_refunded=400")
	a.ok("GET invoices/" + invoice).has("post_payment_credit_notes_amount=600")
	books := a.Books()
	note := books.CreditNotes[0]
	equal(t, []int64{note.Refunded, note.Credited, note.OutOfBand, books.Customers[0].Balance}, []int64{300, 200, 100, -200})

	// Half of a line of 2500, less a fifth, with 10% tax.
	customer, _ := a.cardholder(stripetest.Succeeds)
	taxed := a.latestInvoice(a.subscribe(customer, "price_growth", "discounts[0][coupon]=fifth", "default_tax_rates[0]="+must(a.AddTaxRate("10", false))))
	a.ok("POST credit_notes", "invoice="+taxed.id(), "credit_amount=1100",
		"lines[0][type]=invoice_line_item", "lines[0][invoice_line_item]="+taxed.str("lines.data.0.id"), "lines[0][amount]=1250").has("amount=1100")
}

func TestRefundsThatEndLater(t *testing.T) {
	a := open(t)
	_, charge := a.paidByCard()
	a.HoldRefunds(true)
	refund := a.ok("POST refunds", "charge="+charge).has("status=pending").id()
	a.ok("GET charges/" + charge).has("amount_refunded=1000")
	equal(t, a.SettleRefund(refund), nil)
	equal(t, a.FailRefund(refund), nil)
	equal(t, a.FailRefund(refund) != nil, true)
	a.ok("GET charges/"+charge).has("amount_refunded=0", "refunded=false")
	a.ok("GET events", "type=refund.*").has("data.#.type=[refund.updated,refund.failed,refund.updated,refund.created]", "data.0.data.object.customer="+a.Books().Customers[0].ID)
	equal(t, []int{len(a.Books().Refunds), len(a.Books().FailedRefunds)}, []int{0, 1})
}

func TestDisputes(t *testing.T) {
	a := open(t)
	invoice, charge := a.paidByCard()
	id := must(a.SetDispute(invoice, stripetest.NeedsResponse))
	a.ok("GET disputes", "charge="+charge).has("data.#.id=["+id+"]", "data.0.amount=1000", "data.0.customer=")
	a.ok("GET charges/" + charge).has("disputed=true")
	a.refuses(400, "charged back", "POST refunds", "charge="+charge)
	equal(t, must(a.SetDispute(invoice, stripetest.Won)), id)
	a.refuses(400, "already won", "POST disputes/"+id+"/close")
	a.ok("POST refunds", "charge="+charge)
	a.ok("GET events", "type=charge.dispute.*").has("data.#.data.object.status=[won,won,needs_response,needs_response]")

	_, err := a.SetDispute(must(a.AddInvoice(a.customer(), 900, "")), stripetest.Lost)
	equal(t, err != nil, true)
	equal(t, len(a.Books().Disputes), 1)
}

func TestCardsThatNeedTheirHolder(t *testing.T) {
	a := open(t)
	customer, card := a.cardholder(stripetest.ChallengedOnSession)
	const strict = "payment_behavior=error_if_incomplete"
	a.refuses(402, "additional user action", "POST subscriptions", "customer="+customer, "items[0][price]=price_basic", strict)
	sub := a.subscribe(customer, "price_basic", strict, "off_session=true").has("status=active")

	equal(t, a.SetCardOutcome(card, stripetest.RequiresAction), nil)
	a.pass(31 * day)
	renewal := a.latestInvoice(sub).has("status=open").id()
	a.refuses(402, "additional user action", "POST invoices/"+renewal+"/pay")
	a.intent(renewal).has("status=requires_action")
	a.ok("GET events", "type=invoice.payment_action_required").has("data.#=2")
	equal(t, a.PayHostedInvoice(renewal), nil)
	a.intent(renewal).has("status=succeeded", "payment_method="+card)
	equal(t, a.charged(), []int64{500, 500})
}

func TestStolenCardIsNotRetried(t *testing.T) {
	a := open(t)
	customer, card := a.cardholder(stripetest.Succeeds)
	sub := a.subscribe(customer, "price_basic")
	equal(t, a.DeclineCard(card, "stolen_card"), nil)
	a.pass(40 * day)
	a.intent(a.latestInvoice(sub).has("attempt_count=3").id()).has("last_payment_error.decline_code=stolen_card", "last_payment_error.payment_method.id="+card)
	equal(t, a.Books().Invoices[1].Declines, 1)
}

func TestProcessingPayments(t *testing.T) {
	a := open(t)
	customer, card := a.cardholder(stripetest.Processing)
	sub := a.subscribe(customer, "price_basic", "payment_behavior=error_if_incomplete").has("status=active")
	first := a.latestInvoice(sub).has("status=open", "next_payment_attempt=null").id()
	for _, action := range []string{"/pay", "/void", "/mark_uncollectible"} {
		a.refuses(400, "pending payment", "POST invoices/"+first+action)
	}
	a.refuses(400, "pending payment", "POST credit_notes", "invoice="+first, "amount=1")
	a.pass(3 * day)
	equal(t, a.SetCardOutcome(card, stripetest.Declines), nil)
	a.latestInvoice(sub).has("status=void")
	a.reread(sub).has("status=active")

	equal(t, a.SetCardOutcome(card, stripetest.Processing), nil)
	a.pass(28 * day)
	equal(t, a.SetCardOutcome(card, stripetest.Declines), nil)
	a.reread(sub).has("status=past_due")
	equal(t, a.SetCardOutcome(card, stripetest.Processing), nil)
	a.pass(3 * day)
	a.intent(a.latestInvoice(sub).id()).has("status=processing")
	equal(t, a.charged(), nil)
	equal(t, a.SetCardOutcome(card, stripetest.Succeeds), nil)
	a.reread(sub).has("status=active")
	equal(t, a.charged(), []int64{500})
}

func TestRestrictedKey(t *testing.T) {
	a := open(t)
	key := a.AddRestrictedKey("customers:write", "charges:read")
	for request, status := range map[[2]string]int{
		{"POST", "customers"}: 200, {"GET", "customers"}: 200, {"GET", "refunds"}: 200, {"POST", "refunds"}: 403, {"GET", "disputes"}: 403,
	} {
		r := must(http.NewRequestWithContext(t.Context(), request[0], a.origin+"/v1/"+request[1], nil))
		r.SetBasicAuth(key, "")
		equal(t, fmt.Sprint(request, a.exchange(r).status), fmt.Sprint(request, status))
	}
}

func TestEndpointsMadeThroughTheAPI(t *testing.T) {
	t.Parallel()
	a := newAccount(t, stripetest.Config{ManualWebhooks: true})
	a.TakeWebhooks()
	made := a.ok("POST webhook_endpoints", "url=http://127.0.0.1:1/hook", "enabled_events[]=customer.created")
	a.ok("GET webhook_endpoints").has("data.#.secret=[]")
	a.cardholder(stripetest.Succeeds)
	sent := a.TakeWebhooks()
	equal(t, len(sent), 1)
	equal(t, stripe.VerifySignature(sent[0].Body, sent[0].Signature, []string{made.str("secret")}, time.Now()), nil)
	equal(t, stripe.VerifySignature(sent[0].Body, sent[0].Signature, []string{a.WebhookSecret()}, time.Now()) != nil, true)
	a.ok("POST webhook_endpoints/"+made.id(), "disabled=true")
	a.customer()
	equal(t, a.TakeWebhooks(), nil)
}

func TestEachEndpointIsSentItsEvents(t *testing.T) {
	a := open(t)
	paths := make(chan string, 8)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { paths <- r.URL.Path }))
	defer receiver.Close()
	a.SetWebhookEndpoint(receiver.URL+"/set", "customer.deleted")
	a.ok("POST webhook_endpoints", "url="+receiver.URL+"/made", "enabled_events[]=customer.created")
	customer := a.customer()
	equal(t, <-paths, "/made")
	a.ok("DELETE customers/" + customer)
	equal(t, <-paths, "/set")
}

func TestPortalRefusesWhatItCannotUpdate(t *testing.T) {
	a := open(t)
	customer, _ := a.cardholder(stripetest.Succeeds)
	flow := func(sub answer) []string {
		return []string{"customer=" + customer, "flow_data[type]=subscription_update", "flow_data[subscription_update][subscription]=" + sub.id()}
	}
	const open = "POST billing_portal/sessions"
	plain := flow(a.subscribe(customer, "price_basic"))
	a.ok(open, plain...)
	a.refuses(400, "cannot update", open, flow(a.subscribe(customer, "price_basic", byInvoice...))...)
	a.refuses(400, "cannot update", open, flow(a.subscribe(customer, "price_basic", "items[1][price]=price_growth"))...)
	narrow := a.ok("POST billing_portal/configurations", "features[invoice_history][enabled]=true").id()
	a.refuses(400, "disabled", open, append(plain, "configuration="+narrow)...)
}

func TestClockMovesOnlyItsOwnCustomers(t *testing.T) {
	a := open(t)
	ordinary := a.customer()
	a.subscribe(ordinary, "price_basic", byInvoice...)
	clock := a.ok("POST test_helpers/test_clocks", fmt.Sprint("frozen_time=", stamp(2020, 1, 1))).id()
	clocked := a.ok("POST customers", "email=a@example.com", "test_clock="+clock).id()
	a.subscribe(clocked, "price_basic", byInvoice...).has(fmt.Sprint("created=", stamp(2020, 1, 1)))
	advance := "POST test_helpers/test_clocks/" + clock + "/advance"
	a.refuses(400, "two intervals", advance, fmt.Sprint("frozen_time=", stamp(2020, 3, 2)))
	a.ok(advance, fmt.Sprint("frozen_time=", stamp(2020, 3, 1))).has("status=advancing")
	a.ok("GET events", "limit=1").has(fmt.Sprint("data.0.created=", start.Unix()))
	a.pass(30 * day)
	equal(t, []int{len(a.totals(ordinary)), len(a.totals(clocked))}, []int{2, 3})
	a.ok("GET customers").has("data.#.id=[" + ordinary + "]")
	a.ok("DELETE test_helpers/test_clocks/" + clock)
	a.ok("GET customers/" + clocked).has("deleted=true")
}
