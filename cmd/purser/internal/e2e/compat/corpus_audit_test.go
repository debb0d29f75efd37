//go:build compat

package compat_test

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/purser-billing/purser/stripe/stripetest"
)

// listPrices are those of the corpus's plans.
var listPrices = map[string]float64{
	"price_basic": 500, "price_growth": 2500, "price_growth_yearly": 25000, "price_pilot": 1200, "price_euro": 700,
	"price_kept": 900, "price_kept_2": 1500, "price_moved": 1100, "price_moved_2": 1700,
	"price_team": 4900, "price_team_yearly": 49000, "price_seat": 800, "price_seat_yearly": 8000,
}

// audit works out what one tenant's time after the upgrade is worth, from Stripe's books and the
// list prices alone. What its subscription held at the upgrade was the release's to bill. So
// only renewals, and the rest of the period for what was added or given up since, are left.
type audit struct {
	life
	upgradedAt time.Time
	before     stripetest.Books
	// promised are the credits that the release had yet to give, and pending the prorations it left at Stripe.
	promised []promise
	pending  []line

	billingDay int
	lookedAt   time.Time
	items      []stripetest.Item
	// added and givenUp are in cents. Renewals count as added.
	added, givenUp float64
	// atListPrice says that no coupon, trial, pause, refund, void, tax or moved price has a bearing.
	atListPrice bool
}

func liveSubscription(books stripetest.Books) (live stripetest.Subscription) {
	for _, subscription := range books.Subscriptions {
		if subscription.Status != "canceled" && subscription.Status != "incomplete_expired" {
			live = subscription
		}
	}
	return live
}

// look must be called at every moment at which the subscription changes other than by renewing.
func (a *audit) look(books stripetest.Books, now time.Time) {
	subscription := liveSubscription(books)
	a.noteTerms(subscription)
	items := subscription.Items
	if subscription.Paused {
		items = nil
	}
	change := map[string]float64{}
	for _, item := range a.items {
		change[item.Price] -= a.worth(item, now)
	}
	for _, item := range items {
		from := now
		if item.PeriodStart.After(a.lookedAt) {
			from = item.PeriodStart
		}
		change[item.Price] += a.worth(item, from)
	}
	for _, cents := range change {
		a.added, a.givenUp = a.added+max(cents, 0), a.givenUp+max(-cents, 0)
	}
	a.items, a.lookedAt = items, now
}

func (a *audit) noteTerms(subscription stripetest.Subscription) {
	moved := slices.ContainsFunc(subscription.Items, func(item stripetest.Item) bool { return strings.HasPrefix(item.Price, "price_moved") })
	if moved || subscription.Paused || subscription.Status == "trialing" || len(subscription.Coupons) > 0 {
		a.atListPrice = false
	}
}

// worth is what an item costs from then to the end of its period.
func (a *audit) worth(item stripetest.Item, from time.Time) float64 {
	end := item.PeriodEnd
	start := end.AddDate(-1, 0, 0)
	if !strings.HasSuffix(item.Price, "_yearly") {
		day, lastMonth := end.Day(), end.AddDate(0, 0, -end.Day())
		if end.AddDate(0, 0, 1).Day() == 1 {
			day = max(day, a.billingDay)
		}
		start = lastMonth.AddDate(0, 0, min(0, day-lastMonth.Day()))
	}
	return listPrices[item.Price] * float64(item.Quantity) * max(0, end.Sub(from).Seconds()) / end.Sub(start).Seconds()
}

func (a *audit) faults(since money, s sequel) (faults []string) {
	fail := func(format string, args ...any) { faults = append(faults, fmt.Sprintf(format, args...)) }

	var charged, credited float64
	// Stripe prorates a change as the old quantity taken back and the new one billed, so such lines are netted.
	net := map[line]int64{}
	unbilled := slices.Clone(a.pending)
	for _, l := range since.lines {
		switch {
		case take(&unbilled, l):
		case l.Amount != 0 && l.From < a.upgradedAt.Format(time.DateTime):
			fail("%+v is for time before the upgrade", l)
		default:
			net[line{Price: l.Price, From: l.From}] += l.Amount
		}
	}
	for _, amount := range net {
		charged, credited = charged+float64(max(amount, 0)), credited+float64(max(-amount, 0))
	}
	for _, l := range unbilled {
		fail("the pending proration %+v is lost", l)
	}

	credits := slices.Clone(since.credits)
	for _, promise := range a.promised {
		if amount, due := promise.due(since.books); due && !take(&credits, amount) {
			fail("the promised credit of %d is not among %v", amount, since.credits)
		}
	}
	for _, amount := range credits {
		credited += float64(amount)
	}

	rounding := float64(len(since.lines) + len(credits))
	if charged > a.added+rounding {
		fail("%.0f was charged for time worth %.2f: %+v", charged, a.added, since.lines)
	}
	if credited > a.atMostPaid(a.givenUp)+rounding {
		fail("%.0f was credited for time worth %.2f: %v", credited, a.givenUp, credits)
	}
	if a.atListPrice && math.Abs(charged-credited-(a.added-a.givenUp)) > rounding {
		fail("%.0f was charged and %.0f credited, for %.2f added and %.2f given up: %+v, %v", charged, credited, a.added, a.givenUp, since.lines, credits)
	}
	if was, is := returnable(a.before), returnable(since.books); is < min(was, 0)-int64(rounding) {
		fail("%d more has gone back than was paid, and at the upgrade it was %d", -is, -was)
	}
	if was, is := liveSubscription(a.before), liveSubscription(since.books); s == restsOn && a.steady(was) && !maps.Equal(quantities(was), quantities(is)) {
		fail("the subscription went from %v to %v", quantities(was), quantities(is))
	}
	return faults
}

// taxed is in the plots whose subscriptions have 20% on top.
const taxed = "default_tax_rates"

// atMostPaid is the most that time of that list price can have cost the tenant.
func (a *audit) atMostPaid(cents float64) float64 {
	switch {
	case a.does(taxed):
		return cents * 1.2
	case strings.HasPrefix(a.Name, "coupon-forever/"):
		return cents / 2
	}
	return cents
}

// steady reports whether nothing was about to change a subscription.
func (a *audit) steady(subscription stripetest.Subscription) bool {
	return subscription.ID != "" && subscription.CancelAt.IsZero() && !subscription.Paused && !a.does("cut")
}

func quantities(subscription stripetest.Subscription) map[string]int64 {
	byPrice := map[string]int64{}
	for _, item := range subscription.Items {
		byPrice[item.Price] += item.Quantity
	}
	return byPrice
}

// returnable is what paid invoices came to, less all that has gone back.
func returnable(books stripetest.Books) (cents int64) {
	for _, invoice := range books.Invoices {
		if invoice.Status == "paid" {
			cents += invoice.Total
		}
	}
	for _, refund := range books.Refunds {
		cents -= refund.Amount
	}
	for _, credit := range creditsIn(books) {
		cents += credit.Amount
	}
	return cents
}

// take removes one copy of an element, if there is one.
func take[T comparable](list *[]T, element T) bool {
	i := slices.Index(*list, element)
	if i >= 0 {
		*list = slices.Delete(*list, i, i+1)
	}
	return i >= 0
}
