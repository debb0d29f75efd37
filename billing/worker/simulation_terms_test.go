package worker

import (
	"maps"
	"slices"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/stripe/stripetest"
)

// account is an account plan as its owner asked for it.
type account struct {
	plan   billing.PlanID
	extra  int64
	yearly bool
}

// memory is what the simulated people remember of their own doings.
type memory struct {
	relays map[billing.RelayID]billing.PlanID
	// account is nil after Checkout, a cancellation or Stripe's Dashboard has had a say in it.
	account *account
	// The changes that wait for the end of a period.
	nextPlans   map[billing.RelayID]*change
	nextAccount *change

	// ending is set from when someone cancels, now or for later, until a subscription runs with no end.
	// It is ended once that may have taken effect, and canceled once it has suspended relays.
	ending, ended, canceled bool
	// endAsked says that an end with the period stands. endsAt is its date, once Stripe has shown it.
	endAsked bool
	endsAt   instant

	pauseEnds           instant
	suspendedByOperator bool
	graceUntil          instant
	// itemsChosen are the times at which a person set the items at Stripe.
	itemsChosen []instant
	refunds     []askedRefund
	gifts       int64
	// topUps are the hashes of those that it was shown.
	topUps []string
}

// observe is called whenever the workers have come to rest.
func (t *simulatedTenant) observe() {
	state := t.load(t.id)
	if state.Tenant == nil || state.Tenant.Seq == 0 {
		return
	}
	if t.changed {
		t.observeSubscriptions()
	}
	if t.changed || state.Tenant.Seq != t.observedSeq {
		t.recordService(state)
		t.checkEntitlements(state)
	}
	t.recordLag(state.Tenant)
	t.unchecked = t.unchecked || t.changed || t.served[len(t.served)-1].since == t.instant()
	t.changed, t.observedSeq = false, state.Tenant.Seq
	if t.unchecked && t.inStep() {
		t.unchecked = false
		t.checkSubscription(state)
	}
}

func (t *simulatedTenant) observeSubscriptions() {
	books := t.books()
	for _, sub := range books.Subscriptions {
		before, known := t.subscriptions[sub.ID]
		if !known {
			t.checkTrialGiven(sub, books)
			t.checkBillingDayKept(sub)
			t.ended, t.canceled = false, false
		}
		t.subscriptions[sub.ID] = sub
		if len(t.billingDays) == 0 { // service that began in this instant had its own until Stripe answered
			t.billingDays = t.billingDays.with(t.instant(), t.instant())
		}
		if !sub.Anchor.Equal(before.Anchor) {
			t.billingDays = t.billingDays.with(t.instant(), at(sub.Anchor))
		}
		for _, entry := range t.coupons {
			if c := entry.value; c != nil && c.redeemed == 0 && slices.Contains(sub.Coupons, c.id) {
				c.redeemed = t.instant()
			}
		}
		if sub.Status == "canceled" && before.Status != "canceled" {
			if !t.droppedByPurser[sub.ID] {
				t.endedAtStripe[sub.ID], t.ending, t.endsAt = true, true, 0
			}
			t.mayHaveEnded()
		}
	}
	if len(liveSubscriptions(books)) == 0 {
		t.mayHaveEnded()
	}
}

// mayHaveEnded leaves open what need not outlive a cancellation.
func (t *simulatedTenant) mayHaveEnded() {
	if !t.ending {
		return
	}
	// An end that is still ahead cuts no trial now, though the subscription has gone for want of relays.
	t.ended, t.account, t.trial.cut = true, nil, min(t.trial.cut, max(t.instant(), t.endsAt))
	if t.nextAccount != nil {
		t.nextAccount.doubtful = true
	}
	if p := t.pauses.last(); p&noPause == 0 {
		t.pauses = t.pauses.with(t.instant(), p|noPause)
	}
}

// checkTrialGiven allows one trial, as long as the plans that the subscription began with offer.
func (t *simulatedTenant) checkTrialGiven(sub stripetest.Subscription, books stripetest.Books) {
	var offered []int64
	for _, price := range firstPrices(sub, books) {
		plan := t.offer.plans[t.offer.prices[price].plan]
		if plan.TrialDays > 0 && (plan.Scope == billing.PerAccount) == t.checkouts[sub.ID] {
			offered = append(offered, plan.TrialDays)
		}
	}
	end := at(sub.TrialEnd)
	switch {
	case t.checkouts[sub.ID] && end > t.trial.until && end.Sub(t.trial.until) < day+time.Hour:
		t.trial.until = end // Checkout takes whole days, from when it is completed
	case t.trial.until != 0:
		if end > max(t.trial.until, at(sub.Created)) {
			t.failf("%s has a trial until %s, and the tenant's was until %s", sub.ID, clockTime(end), clockTime(t.trial.until))
		}
	case end == 0:
		if len(offered) > 0 && len(t.subscriptions) == 0 && t.inStep() {
			t.failf("%s has none of the trials %v", sub.ID, offered)
		}
	default:
		lag := t.around(t.instant())
		if len(offered) == 0 || !(span{lag.from, t.instant() + 1}).holds(end-instant(slices.Min(offered)*24*60*60)) {
			t.failf("%s has a trial until %s, and the plans offer %v days", sub.ID, clockTime(end), offered)
		}
		t.trial = trial{span: span{at(sub.Created), end}, cut: never}
	}
}

// firstPrices takes them from the first invoice if there is one, as the items may have changed since.
func firstPrices(sub stripetest.Subscription, books stripetest.Books) (prices []string) {
	for _, invoice := range books.Invoices {
		for _, line := range books.Contents[invoice.ID].Lines {
			if invoice.Subscription == sub.ID && invoice.BillingReason == "subscription_create" && line.Price != "" && !line.Proration {
				prices = append(prices, line.Price)
			}
		}
	}
	if prices == nil {
		for _, item := range sub.Items {
			prices = append(prices, item.Price)
		}
	}
	return prices
}

// checkBillingDayKept compares two years of periods, as a 31st can pass for a 30th for months.
func (t *simulatedTenant) checkBillingDayKept(sub stripetest.Subscription) {
	anchor, now := at(sub.Anchor), t.instant()
	if t.canceled && t.pauses.last() == noPause && sub.TrialEnd.IsZero() && anchor != at(sub.Created) {
		t.failf("%s follows a cancellation and does not start a whole new period", sub.ID)
	}
	var last stripetest.Subscription
	for _, earlier := range t.subscriptions {
		if !earlier.EndedAt.Before(last.EndedAt) && earlier.ID > last.ID {
			last = earlier
		}
	}
	idle := t.widened(span{at(last.EndedAt), now})
	if last.ID == "" || t.ended || t.checkouts[sub.ID] || min(idle.until, now)-idle.from >= priceLapses || t.idleSince()+priceLapses <= now {
		return
	}
	months := 1
	if t.hasYearlyItem(last) && t.hasYearlyItem(sub) {
		months = 12
	}
	for _, months := range []int{1, months} {
		for later := now; later < monthsAfter(now, 24); later += 90 * 24 * 60 * 60 {
			if want := periodAround(later, t.billingDays.last(), months); periodAround(later, anchor, months) != want {
				t.failf("%s renews by %s, and the billing day was %s", sub.ID, clockTime(anchor), clockTime(t.billingDays.last()))
				return
			}
		}
	}
}

// idleSince is when service last ended.
func (h *history) idleSince() (since instant) {
	for _, entry := range h.served {
		if len(entry.value) == 0 {
			since = entry.since
		}
	}
	return since
}

func (t *simulatedTenant) hasYearlyItem(sub stripetest.Subscription) bool {
	return slices.ContainsFunc(sub.Items, func(item stripetest.Item) bool { return t.offer.prices[item.Price].yearly })
}

// checkEntitlements holds the service to what the person asked for, unless there is a reason to withhold it.
func (t *simulatedTenant) checkEntitlements(state billing.State) {
	e, why := state.Entitlements(), state.Tenant.Suspension
	// A subscription from Checkout has ended the cancellation, even before Purser hears of it.
	t.canceled = t.canceled || why.Canceled != 0 && !slices.ContainsFunc(slices.Collect(maps.Values(t.subscriptions)), isLive)
	pauses := t.pausesAround(t.instant())
	switch {
	case why.Canceled != 0 && !t.ending:
		t.failf("it is suspended for a cancellation that no one made")
	case (why.Operator != 0) != t.suspendedByOperator:
		t.failf("its suspension by the operator is not as the operator left it")
	case why.Unpaid != 0 && t.comps.last():
		t.failf("it is comped, and suspended for not paying")
	case e.Standing == billing.StandingPaused && pauses&ownPause == 0:
		t.failf("it is paused and did not ask to be")
	}
	want := service{}
	if e.Standing != billing.StandingSuspended && e.Standing != billing.StandingPaused {
		if pauses == ownPause {
			t.failf("it is served in its own pause")
		}
		want = t.wanted(state)
	}
	if given := t.serviceIn(state); !maps.Equal(want, given) {
		t.failf("it asked for %v and is entitled to %v", want, given)
	}
}

func (t *simulatedTenant) wanted(state billing.State) service {
	want, a := service{}, t.account
	if a == nil || t.ending {
		a = accountIn(state)
	}
	for _, plan := range t.relays {
		if plan != billing.FreePlan {
			want[t.offer.productOf(plan, false, a.yearly)]++
		}
	}
	if a.plan != "" {
		want[t.offer.productOf(a.plan, false, a.yearly)] = 1
	}
	if a.extra > 0 {
		want[t.offer.productOf(a.plan, true, a.yearly)] = a.extra
	}
	return want
}

func accountIn(state billing.State) *account {
	return &account{state.Tenant.Account.Plan, state.Tenant.Account.ExtraSeats, state.Tenant.Interval == billing.Yearly}
}

// checkSubscription needs Purser to be in step with Stripe. It finds terms that were lost on
// the way to a new subscription. Lost prices, coupons and tax show on the next invoice.
func (t *simulatedTenant) checkSubscription(state billing.State) {
	if t.account == nil {
		t.account = accountIn(state)
	}
	var sub stripetest.Subscription
	for _, other := range t.subscriptions {
		if isLive(other) {
			sub = other
		}
	}
	items := service{}
	for _, item := range sub.Items {
		items[t.offer.prices[item.Price].product] += item.Quantity
	}
	if !maps.Equal(items, t.kept.last()) && !t.changeIsNear() {
		t.failf("it has %v, and Stripe has %v", t.kept.last(), items)
	}
	if sub.ID != "" {
		t.checkPause(sub)
		t.checkEnd(sub)
		t.checkTrialEnd(sub)
	}
}

func (t *simulatedTenant) checkPause(sub stripetest.Subscription) {
	shown := noPause
	if sub.Paused {
		shown = operatorsPause | ownPause
	}
	switch agreed := t.pauses.last(); {
	case agreed&shown == 0:
		t.failf("%s has paused=%t, which is not what was agreed", sub.ID, sub.Paused)
	case sub.Paused && at(sub.ResumesAt) != t.pauseEnds:
		t.failf("the pause of %s ends at %s and should at %s", sub.ID, clockTime(at(sub.ResumesAt)), clockTime(t.pauseEnds))
	case agreed&shown != agreed:
		t.pauses = t.pauses.with(t.instant(), agreed&shown)
	}
	if !sub.Paused {
		t.pauseEnds = 0
	}
}

func (t *simulatedTenant) checkEnd(sub stripetest.Subscription) {
	end := at(sub.CancelAt)
	switch {
	case end != 0 && !t.endAsked:
		t.failf("%s ends at %s, and no one asked for that", sub.ID, clockTime(end))
	case t.endAsked && t.endsAt > t.instant() && end != t.endsAt && (end == 0 || !t.has(withYearly) && t.trial.until < t.instant()):
		// An end with the period moves with the period: when the intervals change or a trial is extended.
		t.failf("%s ends at %s and should at %s", sub.ID, clockTime(end), clockTime(t.endsAt))
	}
	t.endsAt, t.endAsked, t.ending = end, end != 0, end != 0
}

func (t *simulatedTenant) checkTrialEnd(sub stripetest.Subscription) {
	switch {
	case at(sub.TrialEnd) == t.trial.until:
		t.trial.cut = never
	case t.trial.cut < t.trial.until:
		t.trial.until = t.trial.cut
	case t.checkouts[sub.ID] && t.offer.plans["team"].TrialDays == 0:
		// Checkout has billed a plan that offers no trial.
	case t.trial.until > t.instant():
		t.failf("the trial of %s ends at %s and should at %s", sub.ID, clockTime(at(sub.TrialEnd)), clockTime(t.trial.until))
	}
}
