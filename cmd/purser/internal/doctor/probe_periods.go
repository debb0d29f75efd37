package doctor

import (
	"crypto/rand"
	"fmt"

	"github.com/purser-billing/purser/stripe"
)

func (s *story) mixedIntervals() {
	sub := s.subscribe(stripe.CreateSubscriptionParams{}, s.monthly)
	s.payOutOfBand(s.invoice(sub.LatestInvoice))
	s.advance(s.after(10 * day))
	sub = s.change("adding a yearly item", sub, stripe.ItemChange{Price: s.yearly, Quantity: 1})
	s.expectEnds("the periods' ends", sub, 1)
	s.note("the yearly period's start", moment(s.start.Unix()), "%s", moment(itemOf(sub, s.yearly).CurrentPeriodStart))
	renewal := s.renew(1)
	s.expect("the next renewal", "1 line of 3000", "%d line of %d", len(renewal.Lines), renewal.Total)
	s.payOutOfBand(renewal)

	sub = s.reread(sub)
	sub = s.change("removing the only monthly item", sub, stripe.ItemChange{ID: itemOf(sub, s.monthly).ID, Deleted: true})
	sub = s.change("adding it again", sub, stripe.ItemChange{Price: s.monthly, Quantity: 1})
	s.expectEnds("the periods' ends then", sub, 2)

	s.update(sub, stripe.UpdateSubscriptionParams{CancelAtPeriodEnd: new(true), ProrationBehavior: stripe.NoProration})
	last := s.renew(2)
	sub = s.reread(sub)
	s.expect("canceling with the period", "canceled at "+moment(s.billingDay(2).Unix())+", new invoice false, 0 pending items, balance 0",
		"%s at %s, new invoice %t, %d pending items, balance %d", sub.Status, moment(sub.EndedAt), last.ID != renewal.ID, len(s.pending()), s.balance())
}

// expectEnds wants the monthly item to end on one of the billing days, and the yearly on the start's anniversary.
func (s *story) expectEnds(what string, sub stripe.Subscription, months int) {
	const ends = "monthly %s, yearly %s"
	s.expect(what, fmt.Sprintf(ends, moment(s.billingDay(months).Unix()), moment(s.billingDay(12).Unix())),
		ends, moment(itemOf(sub, s.monthly).CurrentPeriodEnd), moment(itemOf(sub, s.yearly).CurrentPeriodEnd))
}

func (s *story) classicAndTrial() {
	classic := s.subscribe(stripe.CreateSubscriptionParams{BillingMode: "classic"}, s.monthly)
	s.finalize(s.invoice(classic.LatestInvoice))
	trialEnd := s.after(14 * day)
	trial := s.subscribe(stripe.CreateSubscriptionParams{TrialEnd: trialEnd, ProrationBehavior: stripe.NoProration}, s.monthly)
	s.advance(s.after(10 * day))

	migrated := try(s.client.MigrateSubscription(s.ctx, classic.ID, rand.Text())).in(s)
	s.expect("migrating with an overdue invoice", "flexible, new invoice false", "%s, new invoice %t", migrated.BillingMode.Type, migrated.LatestInvoice != classic.LatestInvoice)
	migrated = s.change("adding a yearly item after that", migrated, stripe.ItemChange{Price: s.yearly, Quantity: 1})
	s.expectEnds("the periods' ends", migrated, 1)

	s.change("adding a yearly item in a trial", trial, stripe.ItemChange{Price: s.yearly, Quantity: 1})
	s.advance(s.after(14*day + settled))
	trial = s.reread(trial)
	s.expect("the trial's end", "39000, billing day "+moment(trialEnd), "%d, billing day %s", s.invoice(trial.LatestInvoice).Total, moment(trial.BillingCycleAnchor))
}

// comeBack makes a subscription again, as after a suspension.
func (s *story) comeBack() {
	old := s.subscribe(stripe.CreateSubscriptionParams{}, s.monthly)
	s.payOutOfBand(s.invoice(old.LatestInvoice))
	s.advance(s.after(10 * day))
	old = s.cancel(old)
	s.expect("canceling at once", "ended "+moment(s.after(10*day))+", 0 pending items, balance 0", "ended %s, %d pending items, balance %d", moment(old.EndedAt), len(s.pending()), s.balance())

	again := stripe.CreateSubscriptionParams{BillingDay: old.BillingCycleAnchor, ProrationBehavior: stripe.NoProration}
	monthly := s.subscribe(again, s.monthly)
	s.expect("a monthly item alone", "until "+moment(s.billingDay(1).Unix()), "until %s", moment(first(monthly.Items).CurrentPeriodEnd))
	s.expect("pausing it straight away", "true", "%t", s.update(monthly, stripe.UpdateSubscriptionParams{Paused: new(true)}).PauseCollection != nil)
	s.cancel(monthly)

	again.Coupon = s.brief
	sub := s.subscribe(again, s.monthly, s.yearly)
	s.expect("invoices and pending items for the days before the billing day", "0", "%d", len(s.invoices())-1+len(s.pending()))
	s.expectEnds("the periods' ends", sub, 1)
	coupon := try(s.client.GetCoupon(s.ctx, s.brief)).in(s)
	s.expect("a coupon for one month and one customer", "ends "+moment(s.start.Add(10*day).AddDate(0, 1, 0).Unix())+", valid false, 1 product",
		"ends %s, valid %t, %d product", moment(first(sub.Discounts).End), coupon.Valid, len(coupon.Products))

	for i, total := range []int{monthlyAmount / 2, monthlyAmount} {
		renewal := s.renew(i + 1)
		covered := first(renewal.Lines).Period
		s.expect(fmt.Sprint("renewal ", i+1), fmt.Sprintf("%d for %s", total, s.months(i+1, i+2)), "%d for %s", renewal.Total, span(covered.Start, covered.End))
		s.payOutOfBand(renewal)
	}
}
