package payments_test

import (
	"errors"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

// billingPage returns the address in the tenant's first DM.
func billingPage(tenant *pursertest.Tenant) string {
	words := strings.Fields(tenant.DMs()[0].Text)
	return words[len(words)-1]
}

// wantPage checks that the billing page has each phrase, or lacks it if it starts with "!".
func wantPage(t *testing.T, p *pursertest.Purser, tenant *pursertest.Tenant, phrases ...string) {
	t.Helper()
	page := p.Nobody().Get(billingPage(tenant)).OK().Body
	for _, phrase := range phrases {
		if text, unwanted := strings.CutPrefix(phrase, "!"); strings.Contains(page, text) == unwanted {
			t.Fatalf("want %q on the page:\n%s", phrase, page)
		}
	}
}

// cardholder returns a tenant whose first month its card has paid.
func cardholder(p *pursertest.Purser) (*pursertest.Tenant, string) {
	tenant := p.NewTenant("Cy")
	card := tenant.AddCard(stripetest.Succeeds)
	subscribe(p, tenant)
	return tenant, card
}

func TestACardThatNeedsItsHolder(t *testing.T) {
	p := start(t, pursertest.Options{})
	const confirm = "Confirm with your bank"
	ada := p.NewTenant("Ada")
	ada.AddCard(stripetest.RequiresAction)
	subscribe(p, ada)
	invoice := ada.OpenInvoice().ID
	ada.WantDMs("your bank wants you to confirm")
	wantPage(t, p, ada, confirm, "!data-ask", ">Due<", "!Past due")

	t.Log("it is not tried again")
	p.Stripe.ResetRequests()
	p.Advance(2 * day)
	pursertest.Same(t, "charges", p.StripeCalls("POST /v1/invoices/"+invoice+"/pay"), nil)

	t.Log("there is no way to Stripe's page while a bolt11 is live")
	ada.Bolt11(invoice)
	wantPage(t, p, ada, "!"+confirm)
	_, err := p.Operator().Submit(t.Context(), ada.ID, billing.RequestInvoicePage{Invoice: billing.InvoiceID(invoice)})
	rejected, _ := errors.AsType[billing.RejectedError](err)
	pursertest.Same(t, "the answer", rejected.Code, billing.CodePaymentPending)

	p.Advance(13 * time.Minute)
	onward := p.Nobody().WithHeader("Content-Type", "application/x-www-form-urlencoded").Post(billingPage(ada)+"/invoices/"+invoice+"/confirm", "").OK()
	if !strings.Contains(onward.Body, `href="`+p.Sandbox.Variables()["STRIPE_API_BASE"]) {
		t.Fatalf("no link to Stripe:\n%s", onward.Body)
	}
	wallet := ada.ConnectWallet(100_000)
	p.Advance(5 * time.Minute)
	check(t, p.Stripe.PayHostedInvoice(invoice))
	p.Advance(time.Hour)
	ada.WantPayments("500 usd")
	pursertest.Same(t, "requests to the wallet", wallet.Requests("pay_invoice"), 0)
	pursertest.Same(t, "past_due_at", ada.Summary().PastDueAt, 0)
}

func TestWhatFollowsADecline(t *testing.T) {
	p := start(t, pursertest.Options{})
	declining := func(code string) (*pursertest.Tenant, string) {
		tenant, _ := debtor(p)
		p.Stripe.HoldWebhooks()
		defer p.Stripe.ReleaseWebhooks()
		card := tenant.AddCard(stripetest.Succeeds)
		check(t, p.Stripe.DeclineCard(card, code))
		return tenant, card
	}
	poor, _ := declining("insufficient_funds")
	robbed, _ := declining("stolen_card")
	p.Advance(6*day + time.Hour)

	pursertest.Same(t, "declines", []int{poor.OpenInvoice().Declines, robbed.OpenInvoice().Declines}, []int{4, 1})
	poor.WantDMs(due, "insufficient funds")
	wantPage(t, p, poor, "insufficient funds")
	robbed.WantDMs(due, "will not be tried again")
	wantPage(t, p, robbed, "will not be tried again", "!stolen")
	robbed.Get(robbed.Path + "/payment-methods").OK()
	pursertest.Same(t, "method", robbed.Subscription().CollectionMethod, "send_invoice")

	robbed.AddCard(stripetest.Succeeds)
	p.Settle()
	robbed.WantPayments("500 usd")
}

func TestAPaymentThatIsProcessing(t *testing.T) {
	p := start(t, pursertest.Options{})
	beginAMonth(p)
	arrives, invoice := debtor(p)
	fails, _ := debtor(p)
	p.Advance(2*day + time.Hour)
	good, bad := arrives.AddCard(stripetest.Processing), fails.AddCard(stripetest.Processing)
	first := p.NewTenant("Ada")
	bouncing := first.AddCard(stripetest.Processing)
	subscribe(p, first)
	wallet := arrives.ConnectWallet(100_000)

	p.Advance(10 * day)
	for _, tenant := range []*pursertest.Tenant{arrives, fails, first} {
		tenant.WantRelays("r1 active price_basic")
	}
	first.WantDMs()
	arrives.WantDMs(due)
	wantPage(t, p, arrives, "being processed", "!Pay by", "!/bolt11")
	arrives.Get("/invoices/"+invoice+"/bolt11").Want(http.StatusConflict, "payment-pending")
	pursertest.Same(t, "requests to the wallet", wallet.Requests("pay_invoice"), 0)

	check(t, errors.Join(p.Stripe.SetCardOutcome(good, stripetest.Succeeds),
		p.Stripe.SetCardOutcome(bad, stripetest.Declines), p.Stripe.SetCardOutcome(bouncing, stripetest.Declines)))
	p.Advance(time.Hour)
	arrives.WantPayments("500 usd")
	fails.WantDMs(due, "declined")
	t.Log("the month of a first invoice that Stripe voids is billed again")
	first.WantInvoices("void 500", "open 500")
	first.WantDMs(due)

	t.Log("five of the seven days were left")
	p.Advance(5*day - 3*time.Hour)
	fails.WantRelays("r1 active price_basic")
	p.Advance(2 * time.Hour)
	fails.WantRelays("r1 delinquent")
}

func TestADonationsCardIsNotChargedUntilItIsChosen(t *testing.T) {
	p := start(t, pursertest.Options{Config: "[[donations]]\nname = \"Coffee\"\nprice = \"price_donation\"\n"})
	bo, _ := debtor(p)
	session := pursertest.Data[struct{ ID string }](bo.Post(bo.Path+"/donations", map[string]string{"price_id": "price_donation", "success_url": p.URL}))
	check(t, p.Stripe.CompleteCheckout(session.ID))
	p.Advance(2 * day)
	bo.WantPayments("1000 usd")
	wantPage(t, p, bo, "Given for a donation")

	bo.Submit(billing.RequestCardChange{Card: billing.CardID(bo.Books().Customers[0].Cards[0]), Change: billing.CardDefault})
	p.Settle()
	bo.WantPayments("1000 usd", "500 usd")
}

func TestADisputedCardIsNotChargedUntilSomeoneSaysSo(t *testing.T) {
	p := start(t, pursertest.Options{})
	early, card := cardholder(p)
	late, _ := cardholder(p)
	dispute := func(tenant *pursertest.Tenant) {
		pursertest.Must(p.Stripe.SetDispute(tenant.Invoices("paid")[0].ID, stripetest.NeedsResponse))(t)
	}
	period := late.Period()
	dispute(early)
	p.AdvanceTo(period.End.Add(10 * time.Minute)) // Stripe's draft is about to be charged
	dispute(late)
	p.Advance(2 * day)
	for _, tenant := range []*pursertest.Tenant{early, late} {
		tenant.WantPayments("500 usd")
		tenant.WantAttention(billing.AttentionDispute)
	}
	early.WantDMs("your balance is $5.00 short", "disputed")
	late.WantDMs("disputed")

	early.Submit(billing.RequestCardChange{Card: billing.CardID(card), Change: billing.CardDefault})
	late.Submit(billing.ResolveAttention{ID: late.State().Tenant.Attention[0].ID})
	p.Settle()
	early.WantPayments("500 usd", "500 usd")
	late.WantPayments("500 usd", "500 usd")
}

func TestATenantWhoPaysAndStaysSuspendedIsToldWhy(t *testing.T) {
	p := start(t, pursertest.Options{})
	writtenOff, invoice := debtor(p)
	p.AtStripe("DELETE /v1/subscriptions/" + writtenOff.Subscription().ID)
	p.AtStripe("POST /v1/invoices/" + invoice + "/mark_uncollectible")
	byHand, other := debtor(p)
	byHand.Submit(billing.Suspend{})
	p.Settle()

	check(t, p.Stripe.PayHostedInvoice(invoice))
	p.Pay(byHand.Bolt11(other))
	p.Settle()
	writtenOff.WantDMs(due, suspended, "Resume it")
	byHand.WantDMs(due, "suspended by the operator", "Only the operator")
}

func TestNoOneIsSentToAPageThatStripeWouldRefuse(t *testing.T) {
	p := start(t, pursertest.Options{})
	const change, cancel = "/stripe/session?flow=subscription_update", "/stripe/session?flow=subscription_cancel"
	invoiced, _ := debtor(p)
	invoiced.Get(invoiced.Path+change).Want(http.StatusConflict, "conflict")
	invoiced.Get(invoiced.Path + cancel).OK()

	cy, _ := cardholder(p)
	cy.Get(cy.Path + change).OK()
	cy.CreateRelay("r2", "growth")
	p.Settle()
	cy.Get(cy.Path+change).Want(http.StatusConflict, "conflict")
	cy.Submit(billing.EndSubscription{AtPeriodEnd: true})
	cy.Get(cy.Path+cancel).Want(http.StatusConflict, "conflict")
}
