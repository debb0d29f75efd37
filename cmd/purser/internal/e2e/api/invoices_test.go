package api_test

import (
	"fmt"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

func testInvoices(t *testing.T, w *world) {
	c := w.tenant(t)
	c.billRelay("r1", "basic")
	first := c.get("~/invoices").is(`[{"status": "open", "amount_remaining": 500, "currency": "usd", "billing_reason": "subscription_create",
		"collection_method": "send_invoice", "status_transitions": {"finalized_at": "*", "paid_at": null},
		"rail": null, "lightning_payment": null, "suspends_at": "*"}]`).text("0.id")
	path := "/invoices/" + first
	c.get(path + "/lines").is(`[{"amount": 500, "quantity": 1, "price": "price_basic", "proration": false}]`)

	bolt11 := c.get(path + "/bolt11").is(`{"amount_msat": 5000000, "expires_at": "*"}`).text("bolt11")
	c.asAdmin().get(path+"/bolt11").is(`{"bolt11": %q}`, bolt11)
	w.With(t).Pay(bolt11)
	c.settle()
	c.get(path).is(`{"status": "paid", "amount_paid": 500, "rail": "lightning", "suspends_at": null,
		"lightning_payment": {"amount_msat": 5000000, "rate": "*"}}`)
	c.get(path+"/bolt11").fails(400, "invoice-not-open")
	equal(t, "paid out of band", c.books().Invoices[0].PaidOutOfBand, true)

	customer := c.get("~").is(`{"total_paid": {"usd": 500}}`).text("stripe_customer_id")
	var open []string
	for range 3 {
		id, err := w.Stripe.AddInvoice(customer, 100, "")
		if err != nil {
			t.Fatal(err)
		}
		open = append(open, id)
		c.settle()
	}
	slices.Reverse(open)
	ids, pages := c.all("~/invoices?status=open&limit=2", "id")
	equal(t, "open invoices, newest first", ids, open)
	equal(t, "pages", pages, 2)
	c.get("~/invoices?status=paid").is(`[{"id": %q}]`, first)
	c.get("~/invoices?status=void").is(`[]`)
	c.get("~/invoices?status=late").fails(422, "invalid", "status")
	c.get("~/invoices?after=in_none").fails(422, "invalid", "after")
	for _, id := range []string{"in_none", "%00", "%ff", customer} {
		c.get("/invoices/"+id).fails(404, "not-found")
	}
}

// Stripe puts ten lines into an invoice, and the rest must be asked for.
func testManyLines(t *testing.T, w *world) {
	const prices = 12 // more than come with an invoice
	c := w.cardTenant(t)
	c.billRelay("r1", "basic")
	form := []string{"customer=" + c.books().Customers[0].ID, "collection_method=send_invoice", "days_until_due=7"}
	draft := w.AtStripe("POST /v1/invoices", form...)
	for i := range prices {
		w.AtStripe("POST /v1/invoiceitems", form[0], "invoice="+draft, "currency=usd", fmt.Sprint("amount=", 100+i))
	}
	w.AtStripe("POST /v1/invoices/" + draft + "/finalize")
	c.settle()
	charges, _ := c.all("~/statement?limit=5", "kind")
	equal(t, "entries: the relay and each line, and two payments", len(charges), 1+prices+2)

	invoice := c.get("/invoices/" + draft)
	amounts, pages := c.all("/invoices/"+draft+"/lines?limit=5", "amount")
	sum := 0
	for _, amount := range amounts {
		sum += pursertest.Must(strconv.Atoi(amount))(t)
	}
	equal(t, "lines, pages and sum", []int{len(amounts), pages, sum}, []int{prices, 3, int(invoice.number("subtotal"))})
}

func testCardRefunds(t *testing.T, w *world) {
	c, other := w.cardTenant(t), w.cardTenant(t)
	c.billRelay("r1", "growth")
	admin, payment := c.asAdmin(), c.books().CardPayments[0]

	// Not even an admin can refund a payment in another tenant's name.
	for field, id := range map[string]string{"invoice": payment.Invoice, "charge": payment.Charge, "payment_intent": payment.PaymentIntent} {
		other.asAdmin().post("~/refunds", `{%q: %q}`, field, id).fails(404, "not-found")
	}
	c.post("~/refunds", `{"invoice": %q}`, payment.Invoice).fails(403, "forbidden")
	admin.post("~/refunds", `{}`).fails(422, "invalid", "name one")
	admin.post("~/refunds", `{"invoice": %q, "amount": 0}`, payment.Invoice).fails(422, "invalid", "amount")
	admin.post("~/refunds", `{"invoice": %q, "amount": 2501}`, payment.Invoice).fails(422, "invalid", "exceeds")

	once, retries := admin.keyed(), make([]answer, 4)
	var sending sync.WaitGroup
	for i := range retries {
		sending.Go(func() {
			retries[i] = once.post("~/refunds", `{"invoice": %q, "amount": 100, "reason": "duplicate"}`, payment.Invoice)
		})
	}
	sending.Wait()
	for _, retry := range retries {
		retry.is(`{"id": %q, "amount": 100, "rail": "card", "reason": "duplicate"}`, retries[0].text("id"))
	}
	once.post("~/refunds", `{"invoice": %q, "amount": 101}`, payment.Invoice).fails(409, "idempotency-key-reused")

	admin.post("~/refunds", `{"charge": %q, "amount": 200}`, payment.Charge).is(`{"amount": 200}`)
	admin.post("~/refunds", `{"payment_intent": %q}`, payment.PaymentIntent).is(`{"amount": 2200}`)
	if more := admin.post("~/refunds", `{"invoice": %q, "amount": 1}`, payment.Invoice); more.status != 400 && more.status != 422 {
		t.Errorf("a refund beyond the payment: %d %s", more.status, more.body)
	}
	c.get("~/refunds").is(`[{"amount": 2200}, {"amount": 200}, {"amount": 100}]`)
	equal(t, "refunds at Stripe", refunded(c.books()), []int64{100, 200, 2200})
	c.get("~").is(`{"total_paid": {"usd": 2500}}`)
}

func refunded(books stripetest.Books) (amounts []int64) {
	for _, refund := range books.Refunds {
		amounts = append(amounts, refund.Amount)
	}
	return amounts
}

func testLightningRefunds(t *testing.T, w *world) {
	c := w.tenant(t)
	c.billRelay("r1", "basic")
	admin, invoice := c.asAdmin(), c.get("~/invoices").text("0.id")
	admin.post("~/refunds", `{"invoice": %q}`, invoice).fails(409, "conflict", "nothing was paid")
	c.connectWallet()
	c.settle()

	admin.post("~/refunds", `{"invoice": %q, "amount": 150}`, invoice).is(`{"amount": 150, "rail": "lightning"}`)
	admin.post("~/refunds", `{"invoice": %q}`, invoice).is(`{"amount": 350}`)
	admin.post("~/refunds", `{"invoice": %q}`, invoice).fails(422, "invalid", "exceeds")
	equal(t, "the customer's balance", c.books().Customers[0].Balance, -500)
	c.get("~/preview").is(`{"total": 500, "amount_due": 0}`)
}

func testPaymentMethods(t *testing.T, w *world) {
	c, other := w.tenant(t), w.cardTenant(t)
	c.get("~/payment-methods").is(`[]`)
	c.post("~/payment-methods", `{"id": "../customers"}`).fails(422, "invalid", "id")
	c.post("~/payment-methods", `{"id": "pm_card_chargeDeclined"}`).fails(402, "card-declined")
	first := c.post("~/payment-methods", `{"id": "pm_card_visa"}`).is(`{"is_default": true, "last4": "*"}`).text("id")
	second := c.post("~/payment-methods", `{"id": "pm_card_visa"}`).is(`{"is_default": false}`).text("id")
	c.post("~/payment-methods/"+second+"/default", "").is(`{"id": %q, "is_default": true}`, second)
	c.get("~/payment-methods").is(`[{"id": %q, "is_default": true}, {"id": %q, "is_default": false}]`, second, first)

	other.post("~/payment-methods", `{"id": %q}`, first).fails(400, "stripe-refused")
	other.post("~/payment-methods/"+first+"/default", "").fails(404, "not-found")
	other.delete("~/payment-methods/"+first).fails(404, "not-found")

	c.billRelay("r1", "basic")
	equal(t, "the card that was charged", c.books().CardPayments[0].Card, second)
	c.delete("~/payment-methods/" + second).is(`{"deleted": true}`)
	c.settle()
	customer := c.books().Customers[0]
	equal(t, "cards, and the default", append(customer.Cards, customer.DefaultCard), []string{first, first})
}
