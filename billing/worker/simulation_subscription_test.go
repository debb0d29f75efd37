package worker

import (
	"context"
	"fmt"
	"net/url"
	"time"

	"github.com/purser-billing/purser/billing"
)

// What people ask of Purser about a subscription. Each notes the terms that it agrees to.

func (t *simulatedTenant) changeAccount() {
	if t.chance(0.5) {
		t.setPlan(pick[billing.PlanID](t.world, "team", "team", ""))
	} else if add := pick[int64](t.world, 2, 1, -1); t.granted(billing.SetSeats{Add: add}) && t.account != nil {
		t.account.extra += add
	}
}

func (t *simulatedTenant) setPlan(plan billing.PlanID) {
	if !t.granted(billing.SetPlan{Plan: &plan}) {
		return
	}
	if t.nextAccount = nil; t.account != nil && t.account.plan != plan {
		t.account.plan, t.account.extra = plan, 0
	}
}

func (t *simulatedTenant) changeInterval() {
	interval := pick(t.world, billing.Yearly, billing.Yearly, billing.Monthly)
	if !t.granted(billing.SetPlan{Interval: interval}) {
		return
	}
	if t.nextAccount = nil; t.account != nil {
		t.account.yearly = interval == billing.Yearly
	}
}

func (t *simulatedTenant) cancel() {
	if end := (billing.EndSubscription{AtPeriodEnd: t.chance(0.5)}); t.granted(end) {
		t.ending, t.endAsked = true, t.endAsked || end.AtPeriodEnd
		if !end.AtPeriodEnd {
			t.endsAt = 0 // an end that was set goes with the subscription
		}
		if !end.AtPeriodEnd && len(liveSubscriptions(t.books())) == 0 {
			t.mayHaveEnded() // at once, and it may be resumed before anything is observed
		}
		t.later(pick(t.world, 0, time.Hour, 5*day, 40*day), t.resume)
	}
}

func (t *simulatedTenant) resume() {
	if t.granted(billing.ResumeSubscription{}) {
		t.endAsked, t.endsAt, t.account = false, 0, nil
	}
}

func (t *simulatedTenant) suspendOrRestore() {
	if t.suspendedByOperator {
		t.restore()
	} else if t.chance(0.5) {
		t.suspendedByOperator = t.granted(billing.Suspend{})
	}
}

// restore also takes back a cancellation that has suspended relays.
func (t *simulatedTenant) restore() {
	if until := t.instant().Add(2 * day); t.granted(billing.Restore{GraceUntil: until}) {
		t.suspendedByOperator, t.graceUntil, t.account = false, until, nil
	}
}

func (t *simulatedTenant) checkOut() {
	request := billing.RequestCheckout{Plan: "team", ExtraSeats: 1, CheckoutOptions: billing.CheckoutOptions{
		Mode: billing.CheckoutSubscription, SuccessURL: "https://billing.example/", CancelURL: "https://billing.example/",
	}}
	if t.has(withYearly) {
		request.Interval = pick(t.world, billing.Monthly, billing.Yearly)
	}
	var offered *coupon
	if t.has(withCoupons) && len(t.coupons) == 1 && t.chance(0.5) {
		offered = t.newCoupon()
		request.Coupon = offered.id
	}
	id := t.ask(request)
	t.after(pick(t.world, time.Minute, 30*time.Minute, time.Hour), func() {
		// It fails for a session that has expired, and for a portal session.
		if offered != nil && len(t.coupons) > 1 || t.stripe.CompleteCheckout(t.state.receipts[id].Object) != nil {
			return
		}
		subscriptions := t.books().Subscriptions
		t.checkouts[subscriptions[len(subscriptions)-1].ID], t.account = true, nil
		t.itemsChosen = append(t.itemsChosen, t.instant())
		t.endAsked, t.endsAt = false, 0 // buying counts as resuming
		if offered != nil {
			t.coupons = t.coupons.with(t.instant(), offered)
		}
	})
}

func (t *simulatedTenant) pauseOrUnpause() {
	byOwner := t.chance(0.5)
	switch was := t.pauses.last(); {
	case was != noPause && t.chance(0.7):
		t.unpause()
	case was&(was-1) != 0:
		// It is open which pause there is, and so what another would do.
	case !t.granted(billing.SetPaused{Paused: true, ByOwner: byOwner}):
	case !byOwner && was != operatorsPause:
		t.pauses, t.pauseEnds = t.pauses.with(t.instant(), operatorsPause), 0
		t.later(pick(t.world, 10*day, 25*day, 35*day), t.unpause)
	case was == noPause:
		t.pauses, t.pauseEnds = t.pauses.with(t.instant(), ownPause), 0
	}
}

func (t *simulatedTenant) unpause() {
	if t.granted(billing.SetPaused{}) && t.pauses.last() != noPause {
		t.pauses, t.pauseEnds = t.pauses.with(t.instant(), noPause), 0
		t.followUp()
	}
}

// extendTrial leaves time for any outage to pass before the trial would have ended.
func (t *simulatedTenant) extendTrial() {
	if t.trial.until > t.instant().Add(3*day) && !t.ending && t.granted(billing.ExtendTrial{Days: 3}) {
		t.trial.until = t.trial.until.Add(3 * day)
		t.billingDays = t.billingDays.with(t.instant(), t.trial.until)
	}
}

func (t *simulatedTenant) changeCoupon() {
	var c *coupon
	var command billing.SetCoupon
	if t.chance(0.85) {
		c = t.newCoupon()
		command.Coupon = c.id
	}
	if t.granted(command) {
		t.coupons = t.coupons.with(t.instant(), c)
	}
}

func (w *world) newCoupon() *coupon {
	c := &coupon{id: "coupon_" + w.nextID()}
	form := url.Values{"id": {c.id}, "duration": {pick(w, "once", "repeating", "repeating", "forever")}}
	if c.once = form.Get("duration") == "once"; form.Get("duration") == "repeating" {
		c.months = pick(w, 1, 2, 3, 13)
		form.Set("duration_in_months", fmt.Sprint(c.months))
	}
	if w.chance(0.6) {
		c.percent = pick(w, 12.5, 33, 50, 90, 100)
		form.Set("percent_off", fmt.Sprint(c.percent))
	} else {
		c.amount = pick[int64](w, 150, 480, 2000) * w.offer.cent
		form.Set("amount_off", fmt.Sprint(c.amount))
		form.Set("currency", w.offer.code)
	}
	if w.chance(0.15) {
		c.only = w.offer.listed[pick(w, product{plan: "basic"}, product{plan: "growth"})].last().id
		form.Set("applies_to[products][0]", must(w.client.GetPrice(context.Background(), c.only)).Product)
	}
	if w.chance(0.3) {
		form.Set("max_redemptions", "1")
	}
	w.mustDo("POST coupons", form)
	return c
}

type askedRefund struct {
	command string
	billing.RequestRefund
}

// askForRefund may ask for too much, and zero is all that is left.
func (t *simulatedTenant) askForRefund() {
	if invoice, ok := t.invoiceIn("paid"); ok {
		refund := billing.RequestRefund{Invoice: billing.InvoiceID(invoice.ID), Amount: t.partOf(invoice.Total + 50*t.offer.cent)}
		if t.chance(0.25) {
			refund.Amount = 0
		}
		t.refunds = append(t.refunds, askedRefund{t.ask(refund), refund})
	}
}

// partOf is in whole cents, and at least one.
func (w *world) partOf(amount int64) int64 {
	return max(1, amount/w.offer.cent*pick[int64](w, 0, 10, 35, 50, 80, 100, 100)/100) * w.offer.cent
}
