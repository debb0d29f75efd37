package worker

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/purser-billing/purser/stripe/stripetest"
)

// What the operator does in Stripe's Dashboard, behind Purser's back.

// dashboardReason tells the refunds made there from Purser's.
const dashboardReason = "duplicate"

// do sends the simulator a request such as "POST refunds". Stripe may refuse it, which changes nothing.
func (w *world) do(route string, form url.Values) error {
	w.deliverWebhooks(mayVanish)
	method, path, _ := strings.Cut(route, " ")
	request := must(http.NewRequestWithContext(context.Background(), method, "http://127.0.0.1/v1/"+path, strings.NewReader(form.Encode())))
	request.Header.Set("Authorization", "Bearer "+w.stripe.SecretKey())
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response := must(w.stripe.RoundTrip(request))
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		body := must(io.ReadAll(response.Body))
		if strings.Contains(string(body), "parameter_unknown") {
			w.t.Fatalf("%s: %s", route, body)
		}
		return fmt.Errorf("%s: %s", route, body)
	}
	w.note("at Stripe: %s %v", route, form)
	w.deliverWebhooks(mayBeLate)
	return nil
}

func (w *world) mustDo(route string, form url.Values) {
	if err := w.do(route, form); err != nil {
		w.t.Fatal(err)
	}
}

// settledSubscription is one that no change is on its way to. Of two changes that cross,
// the rules let either win.
func (t *simulatedTenant) settledSubscription() (stripetest.Subscription, bool) {
	if live := liveSubscriptions(t.books()); len(live) == 1 && t.inStep() {
		return live[0], true
	}
	return stripetest.Subscription{}, false
}

func (t *simulatedTenant) editSubscription(form url.Values) bool {
	sub, ok := t.settledSubscription()
	return ok && t.do("POST subscriptions/"+sub.ID, form) == nil
}

func (t *simulatedTenant) giveCouponAtStripe() {
	if c := t.newCoupon(); t.editSubscription(url.Values{"discounts[0][coupon]": {c.id}}) {
		t.coupons = t.coupons.with(t.instant(), c)
	}
}

// automaticTax is what Stripe works out by itself for every customer.
var automaticTax = tax{percent: 7}

func (t *simulatedTenant) changeTax() {
	rate := pick(t.world, tax{percent: 20}, tax{percent: 8.25}, tax{percent: 19, inclusive: true}, automaticTax, tax{})
	form := url.Values{"automatic_tax[enabled]": {fmt.Sprint(rate == automaticTax)}}
	if rate == automaticTax || rate.percent == 0 {
		form.Set("default_tax_rates", "")
	} else {
		form.Set("default_tax_rates[0]", must(t.stripe.AddTaxRate(fmt.Sprint(rate.percent), rate.inclusive)))
	}
	if t.editSubscription(form) {
		t.taxes = t.taxes.with(t.instant(), rate)
	}
}

func (t *simulatedTenant) pauseAtStripe() {
	if t.pauses.last() == operatorsPause && t.editSubscription(url.Values{"pause_collection": {""}}) {
		t.pauses, t.pauseEnds = t.pauses.with(t.instant(), noPause), 0
		return
	}
	end := t.instant().Add(pick(t.world, 3*day, 20*day, 45*day))
	form := url.Values{"pause_collection[behavior]": {"void"}, "pause_collection[resumes_at]": {fmt.Sprint(int64(end))}}
	if t.pauses.last() != noPause || !t.editSubscription(form) {
		return
	}
	t.pauses, t.pauseEnds = t.pauses.with(t.instant(), operatorsPause), end
	t.after(end.Sub(t.instant()), func() {
		if t.pauseEnds == end {
			t.pauses, t.pauseEnds = t.pauses.with(end, noPause), 0
			t.followUp()
		}
	})
}

func (t *simulatedTenant) changeQuantityAtStripe() {
	sub, ok := t.settledSubscription()
	if !ok {
		return
	}
	item := pick(t.world, sub.Items...)
	if p := t.offer.prices[item.Price]; p.plan == "team" && !p.seat {
		return // there is one of an account plan
	}
	if t.editSubscription(url.Values{
		"items[0][id]": {item.ID}, "items[0][quantity]": {fmt.Sprint(max(1, item.Quantity+pick[int64](t.world, -1, 1, 2)))},
		"proration_behavior": {pick(t.world, "always_invoice", "create_prorations", "none")},
	}) {
		t.itemsChosen, t.account = append(t.itemsChosen, t.instant()), nil
	}
}

func (t *simulatedTenant) cancelAtStripe() {
	if t.chance(0.25) {
		if t.editSubscription(url.Values{"cancel_at_period_end": {"true"}}) {
			t.ending, t.endAsked = true, true
		}
	} else if sub, ok := t.settledSubscription(); ok {
		t.mustDo("DELETE subscriptions/"+sub.ID, url.Values{"prorate": {fmt.Sprint(t.chance(0.5))}, "invoice_now": {fmt.Sprint(t.chance(0.6))}})
		t.later(pick(t.world, 0, time.Hour, 5*day, 40*day), t.resume)
	}
}

// deleteCustomer waits until no sats are on their way to an invoice that would be lost.
func (t *simulatedTenant) deleteCustomer() {
	_, owes := t.invoiceIn("open")
	if customer := t.customer(); customer != "" && t.inStep() && t.chance(0.5) && (!owes || t.wallet == nil) && !t.payingByHand() {
		t.deleted[customer], t.lostProrations[customer] = true, t.books().Pending
		t.mustDo("DELETE customers/"+customer, nil)
	}
}

func (t *simulatedTenant) forgiveInvoice() {
	if invoice, ok := t.invoiceIn("open"); ok && t.do("POST invoices/"+invoice.ID+pick(t.world, "/void", "/mark_uncollectible"), nil) == nil {
		t.forgiven[invoice.ID] = true
	}
}

func (t *simulatedTenant) giveBalance() {
	amount := pick[int64](t.world, 30, 700, 6000) * t.offer.cent
	form := url.Values{"amount": {fmt.Sprint(-amount)}, "currency": {t.offer.code}, "description": {"Gift"}}
	if customer := t.customer(); customer != "" {
		t.mustDo("POST customers/"+customer+"/balance_transactions", form)
		t.gifts += amount
	}
}

// returnable finds an invoice and what a person may still give back of it. Purser answers
// for what it has credited, and not for a person who gives more than was paid.
func (t *simulatedTenant) returnable(status string) (invoice stripetest.Invoice, left int64) {
	invoice, ok := t.invoiceIn(status)
	if !ok || slices.ContainsFunc(t.refunds, func(r askedRefund) bool { return !t.state.receipts[r.command].Done }) {
		return invoice, 0
	}
	books := t.books()
	if slices.ContainsFunc(books.Disputes, func(d stripetest.Dispute) bool { return d.Invoice == invoice.ID }) {
		return invoice, 0
	}
	_, returned := t.wentBack(books, invoice)
	return invoice, (invoice.Total - returned) / t.offer.cent * t.offer.cent
}

// cardPayment returns an empty charge for an invoice that no card paid.
func (t *simulatedTenant) cardPayment(invoice string) (charge string, unrefunded int64) {
	books := t.books()
	for _, payment := range books.CardPayments {
		if payment.Invoice == invoice {
			charge, unrefunded = payment.Charge, payment.Amount
		}
	}
	for _, refund := range books.Refunds {
		if refund.Invoice == invoice {
			unrefunded -= refund.Amount
		}
	}
	return charge, unrefunded
}

func (t *simulatedTenant) refundAtStripe() {
	invoice, left := t.returnable("paid")
	if charge, unrefunded := t.cardPayment(invoice.ID); min(left, unrefunded) >= t.offer.cent {
		_ = t.do("POST refunds", url.Values{"charge": {charge}, "amount": {fmt.Sprint(t.partOf(min(left, unrefunded)))}, "reason": {dashboardReason}})
	}
}

func (t *simulatedTenant) writeCreditNote() {
	invoice, left := t.returnable(pick(t.world, "paid", "paid", "open"))
	if invoice.Status == "open" {
		left = min(left, invoice.AmountRemaining)
	}
	if left < t.offer.cent {
		return
	}
	amount := fmt.Sprint(t.partOf(left))
	form := url.Values{"invoice": {invoice.ID}, "amount": {amount}}
	if invoice.Status == "paid" {
		form.Set(pick(t.world, "credit_amount", "refund_amount", "out_of_band_amount"), amount)
	}
	if t.do("POST credit_notes", form) == nil {
		notes := t.books().CreditNotes
		t.byHand[notes[len(notes)-1].ID] = true
	}
}

// dispute is the cardholder's doing, and is decided some days later.
func (t *simulatedTenant) dispute() {
	invoice, left := t.returnable("paid")
	charge, unrefunded := t.cardPayment(invoice.ID)
	if charge == "" || left <= 0 || left < invoice.Total || unrefunded == 0 {
		return
	}
	t.deliverWebhooks(mayVanish)
	must(t.stripe.SetDispute(invoice.ID, stripetest.NeedsResponse))
	t.note("dispute of %s", invoice.ID)
	t.deliverWebhooks(mayBeLate)
	t.after(pick(t.world, time.Hour, 3*day, 9*day), func() {
		t.deliverWebhooks(mayVanish)
		must(t.stripe.SetDispute(invoice.ID, pick(t.world, stripetest.Won, stripetest.Lost, stripetest.Lost)))
		t.deliverWebhooks(mayBeLate)
	})
}
