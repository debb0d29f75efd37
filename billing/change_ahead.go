package billing

import (
	"cmp"
	"slices"
	"time"
)

// itemsAhead is how long before a change takes effect Stripe's items are set to it, so that
// the renewal bills the new plan. The ledger goes by what is served, so nothing else comes of that.
const itemsAhead = 6 * time.Hour

// NextPlan is a relay's change of plan that waits for the end of the period.
type NextPlan struct {
	Plan Stamped[PlanID] `json:"plan"`
	From Time            `json:"from"`
	// Replaced is set once it has taken effect. The relay service may go on reporting that plan.
	Replaced PlanID `json:"replaced,omitempty"`
}

// waiting returns the change that has not taken effect yet, or nil.
func (r Relay) waiting() *NextPlan {
	if r.Next == nil || r.Next.Replaced != "" {
		return nil
	}
	return r.Next
}

// NextAccount is a change of the account plan or the interval that waits for the end of the period.
type NextAccount struct {
	Plan     PlanID   `json:"plan,omitempty"`
	Interval Interval `json:"interval,omitempty"`
	From     Time     `json:"from"`
}

// planAhead deals with activity that sets, replaces or withdraws a relay's waiting change. It
// reports whether the plan that the activity names is to apply now.
func (f *fold) planAhead(relay *Relay, a Activity, offered Stamped[PlanID]) (now bool) {
	if offered.Value == "" || f.format1() {
		return true
	}
	offered.Value = cmp.Or(f.catalog.relayPlanCalled(offered.Value), offered.Value)
	next := relay.Next
	chosen := a.Type == "update_relay" || a.Type == "create_relay"
	switch {
	case next != nil && !chosen && slices.Contains([]PlanID{next.Plan.Value, next.Replaced, relay.Plan.Value}, offered.Value):
		return false
	case next != nil && offered.before(next.Plan):
		return !a.AtPeriodEnd
	}
	relay.Next = nil
	if !a.AtPeriodEnd || offered.Value == relay.Plan.Value || offered.before(relay.Plan) {
		return true
	}
	from := f.state().periodEnd(f.state().productFor(f.state().relayPlan(*relay)), f.now())
	if from == 0 || relay.Plan.Value == "" {
		return true // there is no period to wait for
	}
	relay.Next = &NextPlan{Plan: offered, From: from}
	return false
}

// periodEnd is when the period that a product is in ends, or zero if it is in none.
func (s State) periodEnd(product string, now Time) Time {
	if s.Tenant.underFormat1Rules() || !s.Tenant.Terms.KeepsDay() {
		return 0
	}
	if end := s.itemOf(product).PeriodEnd; end > now {
		return end
	}
	return Time(s.Tenant.Terms.NextRenewal(product, int64(now)))
}

// productFor names what the tenant is billed for a plan, or "" if nothing.
func (s State) productFor(listing *Listing) string {
	if listing == nil {
		return ""
	}
	price, ok := s.priceFor(listing, false)
	if !ok {
		return ""
	}
	return productName(listing.Plan.ID, slot{Interval: price.Interval})
}

// accountAhead reports whether a change of the account waits, or is the withdrawal of one.
func (f *fold) accountAhead(plan PlanID, interval Interval) bool {
	current := cmp.Or(f.Interval, Monthly)
	if plan == f.Account.Plan && cmp.Or(interval, current) == current {
		return true
	}
	s := f.state()
	product := s.productFor(f.catalog.listing(f.Account.Plan))
	if names := s.bill().productNames(); product == "" && len(names) > 0 {
		product = names[0]
	}
	from := s.periodEnd(product, f.now())
	if from != 0 && product != "" {
		f.NextAccount = &NextAccount{Plan: plan, Interval: interval, From: from}
	}
	return f.NextAccount != nil
}

// nextChange is when the earliest waiting change takes effect, or zero.
func (t *Tenant) nextChange() (at Time) {
	if t.NextAccount != nil {
		at = t.NextAccount.From
	}
	for _, relay := range t.Relays {
		if next := relay.waiting(); next != nil && (at == 0 || next.From < at) {
			at = next.From
		}
	}
	return at
}

// takeChangesAhead lets the changes that are due take effect, and reports whether there were any.
func (f *fold) takeChangesAhead() (taken bool) {
	for i := range f.Relays {
		relay := &f.Relays[i]
		if next := relay.waiting(); next != nil && next.From <= f.now() {
			relay.Next = &NextPlan{Plan: next.Plan, From: next.From, Replaced: relay.Plan.Value}
			f.offerPlan(relay, next.Plan)
			taken = true
		}
	}
	if next := f.NextAccount; next != nil && next.From <= f.now() {
		if next.Plan != f.Account.Plan {
			plan, _ := f.catalog.Plan(next.Plan)
			f.Account = f.state().movedTo(plan)
		}
		f.Interval, f.NextAccount, taken = cmp.Or(next.Interval, f.Interval), nil, true
	}
	return taken
}

// catchUpWithChanges lets each change take effect as of its own time, however late that is noticed.
func (f *fold) catchUpWithChanges() {
	now := f.now()
	defer func() { f.event.Time = now }()
	for at := f.nextChange(); at != 0 && at <= now; at = f.nextChange() {
		f.event.Time = at
		f.takeChangesAhead()
		f.billingChanged()
		f.noteService()
	}
}

// asOf returns the state with the changes that will have taken effect by an instant. It
// shares all else with s.
func (s State) asOf(at Time) State {
	if next := s.Tenant.nextChange(); next == 0 || next > at {
		return s
	}
	ahead := *s.Tenant
	ahead.Relays = slices.Clone(ahead.Relays)
	f := &fold{Tenant: &ahead, catalog: s.Catalog, event: Event{Time: at, Format: Format}}
	f.takeChangesAhead()
	return f.state()
}

// subscribed is what Stripe's items should be now.
func (d *decider) subscribed() bill {
	if next := d.nextChange(); next != 0 {
		d.reached(next.Add(-itemsAhead))
	}
	return d.state().asOf(d.now.Add(itemsAhead)).bill()
}

// RenewalItems lists how the subscription's items will have changed by its next renewal.
func (s State) RenewalItems() []ItemChange {
	sub := s.Tenant.Subscription
	if sub == nil || s.Tenant.nextChange() == 0 {
		return nil
	}
	ahead := s.asOf(sub.PeriodEnd())
	return ahead.diffItems(ahead.bill().items).changes
}
