package billing

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/purser-billing/purser/billing/internal/terms"
)

// CreateSubscription starts the tenant's subscription, on its terms. With a card, it fails
// whole on a decline.
type CreateSubscription struct {
	atStripe
	Customer     CustomerID       `json:"customer"`
	Items        []ItemChange     `json:"items"`
	Method       CollectionMethod `json:"method"`
	DaysUntilDue int64            `json:"days_until_due,omitempty"`
	// Card is the customer's default, which Stripe will charge.
	Card   CardID `json:"card,omitempty"`
	Coupon string `json:"coupon,omitempty"`
	// Anchor is the first release's way to keep the billing day, which Stripe prorated.
	Anchor   Time `json:"anchor,omitempty"`
	TrialEnd Time `json:"trial_end,omitempty"`

	// BillingDay is when it renews. Stripe bills nothing for the time until then.
	BillingDay Time `json:"billing_day,omitempty"`
	// Replaces says that Coupon is a new one. Otherwise it and Coupons carry on the tenant's discounts.
	Replaces bool       `json:"replaces,omitempty"`
	Coupons  []string   `json:"coupons,omitempty"`
	Tax      *terms.Tax `json:"tax,omitempty"`
	// Proration and OffSession are unset in the first release's intents, which must be sent again as they were.
	Proration  Proration `json:"proration,omitempty"`
	OffSession bool      `json:"off_session,omitempty"`
}

func (w CreateSubscription) carried() []string {
	if w.Replaces || w.Coupon == "" {
		return nil
	}
	return append([]string{w.Coupon}, w.Coupons...)
}

// creation also returns a write that must come first, if a coupon has to be copied.
func (d *decider) creation(b bill) (write CreateSubscription, first Write) {
	write = CreateSubscription{Customer: d.Customer.ID, Method: d.method(), Tax: d.Terms.Tax(), Proration: NoProration, OffSession: true}
	for _, item := range b.items {
		write.Items = append(write.Items, ItemChange{Price: item.Price, Quantity: item.Quantity})
	}
	if write.Method == SendInvoice {
		write.DaysUntilDue = d.policy.daysUntilDue()
	} else {
		write.Card = d.PreferredCard().ID
	}

	months := 1
	if slices.ContainsFunc(b.items, func(i Item) bool { return i.Interval == Yearly }) {
		months = 12
	}
	start := d.Terms.Start(int64(d.now), months, d.state().trialDays(b)*int64(day/time.Second))
	write.TrialEnd, write.BillingDay = Time(start.TrialEnd), Time(start.BillingDay)

	if wish := d.Wishes.Coupon; wish != nil {
		write.Coupon, write.Replaces = *wish, true
		return write, nil
	}
	for _, carry := range start.Carries {
		switch {
		case carry.Redeem == "":
			first = d.copyOf(carry)
		case write.Coupon == "":
			write.Coupon = carry.Redeem
		default:
			write.Coupons = append(write.Coupons, carry.Redeem)
		}
	}
	return write, first
}

func (t *Tenant) mayHaveTrial() bool {
	return t.Subscription == nil && !t.TrialUsed && len(t.Invoices) == 0 && !t.Terms.KeepsDay()
}

// trialDays is the shortest trial among the relays' plans that have one, if the tenant is
// due one. An account plan starts a trial at Checkout only, where a card is left.
func (s State) trialDays(b bill) (days int64) {
	if !s.Tenant.mayHaveTrial() {
		return 0
	}
	for _, product := range b.products {
		if product.scope == PerRelay && product.trialDays > 0 {
			days = min(product.trialDays, cmp.Or(days, product.trialDays))
		}
	}
	return days
}

// hadTrialPlan reports whether a relay is, or last was, on a plan with a trial.
func (s State) hadTrialPlan() bool {
	return slices.ContainsFunc(s.Tenant.Relays, func(relay Relay) bool {
		listing := s.relayPlan(relay)
		return listing != nil && listing.Plan.TrialDays > 0
	})
}

func (CreateSubscription) subject() Hint { return Hint{Kind: hintSubscriptions} }

func (w CreateSubscription) variant() string {
	w.TrialEnd = 0 // it moves by the second
	return string(mustJSON(w))
}

func (w CreateSubscription) done(f *fold, result WriteDone) {
	sub := *result.Subscription
	f.couponSent(&w.Coupon)
	if f.underFormat1Rules() {
		format1Fold{f}.created()
		f.observeSubscription(sub)
		return
	}
	if !f.Terms.KeepsDay() && w.BillingDay == 0 {
		f.restart(sub)
	}
	if w.TrialEnd != 0 && f.Terms.TrialEnd() == 0 && int64(w.TrialEnd) != f.Terms.PaidThrough() {
		f.beginTrial(w.TrialEnd)
	}
	f.observeWritten(Subscription{TrialEnd: w.TrialEnd, Status: sub.Status, Discounts: f.discountsCreated(w, sub)}, sub)
}

// restart notes that Stripe has billed a whole new period, at the subscription's prices.
func (f *fold) restart(sub Subscription) {
	if f.Ledger != nil {
		f.restartLedger(sub.Created, sub.ID)
	}
	f.followPrices(sub, sub.Created)
}

func (w CreateSubscription) refused(f *fold, refusal WriteRefused) bool {
	if card := f.Card(w.Card); card != nil && refusal.Code == CodeCardDeclined {
		card.Unusable, card.DeclinedAt, card.Decline = true, f.now(), refusal.Decline
		return true
	}
	if !f.underFormat1Rules() && (f.releasePrices(w.Items, refusal) || f.releaseDiscounts(w.carried(), refusal) || f.releaseTax(w.Tax, refusal)) {
		return true
	}
	f.hint(Hint{Kind: hintCustomer})
	f.giveUpWishes(w, refusal)
	return false
}

// blames reports whether Stripe's refusal is about one of some things.
func (r WriteRefused) blames(things ...string) bool {
	text := strings.ToLower(cmp.Or(r.Param, r.Message))
	return slices.ContainsFunc(things, func(thing string) bool { return strings.Contains(text, thing) })
}

// releasePrices gives up kept prices that Stripe no longer takes, as when they were archived.
func (f *fold) releasePrices(items []ItemChange, refusal WriteRefused) (released bool) {
	if !refusal.blames("price") {
		return false
	}
	b := f.state().bill()
	for _, name := range b.productNames() {
		product := b.products[name]
		sent := slices.ContainsFunc(items, func(c ItemChange) bool { return c.ID == "" && c.Price == product.price.ID })
		if !sent || product.current.ID == "" || product.current.ID == product.price.ID {
			continue
		}
		f.Terms.ReleasePrice(name, product.current.agreed(), int64(f.now()))
		f.raise(Attention{Kind: AttentionTermLost, Subject: string(product.price.ID), Message: fmt.Sprintf(
			"The tenant's kept price %s gives way to %s, as Stripe will not take it again: %s", product.price.ID, product.current.ID, refusal.Message)})
		f.ChangedSeq, released = f.event.Seq, true
	}
	return released
}

// releaseDiscounts tries a copy of a coupon that Stripe refuses, and gives up if that was one.
func (f *fold) releaseDiscounts(carried []string, refusal WriteRefused) bool {
	if len(carried) == 0 || !refusal.blames("coupon", "discount") {
		return false
	}
	now := int64(f.now())
	for _, discount := range f.Terms.Discounts(now) {
		if slices.Contains(carried, discount.Coupon) {
			f.Terms.Limit(discount.Coupon, now)
		} else if slices.Contains(carried, discount.Copy) {
			f.strandDiscount(discount.Coupon, refusal.Message)
		}
	}
	return true
}

func (f *fold) releaseTax(tax *terms.Tax, refusal WriteRefused) bool {
	if tax == nil || !refusal.blames("tax") {
		return false
	}
	f.Terms.SetTax(nil)
	f.raise(Attention{Kind: AttentionTermLost, Subject: "tax", Message: "The new subscription goes without the tenant's tax settings. " +
		"Set them again at Stripe, which refuses them: " + refusal.Message})
	return true
}
