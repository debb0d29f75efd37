package billing

import "cmp"

// Account is the tenant's plan apart from its relays, with its seats.
type Account struct {
	Plan       PlanID `json:"plan,omitempty"`
	ExtraSeats int64  `json:"extra_seats,omitempty"`
	// UsedSeats is what the relay service last reported.
	UsedSeats int64 `json:"used_seats,omitempty"`
}

// Seats counts a tenant's seats.
type Seats struct {
	Included int64 `json:"included"`
	Extra    int64 `json:"extra"`
	Total    int64 `json:"total"`
	Used     int64 `json:"used"`
}

// Seats returns the seats of the account plan, or else of the free plan.
func (s State) Seats() Seats {
	account := s.Tenant.Account
	plan, _ := s.Catalog.Plan(cmp.Or(account.Plan, FreePlan))
	return Seats{
		Included: plan.IncludedSeats, Extra: account.ExtraSeats,
		Total: plan.IncludedSeats + account.ExtraSeats, Used: account.UsedSeats,
	}
}

// accountOn reads the account plan, seats and interval off a subscription's items.
func (s State) accountOn(sub *Subscription) (account Account, interval Interval) {
	if sub == nil {
		return account, interval
	}
	for _, item := range sub.Items {
		switch listing, place := s.Catalog.owner(item.Price); {
		case listing == nil || listing.Deleted:
		case place.Seat:
			account.ExtraSeats = item.Quantity
		case listing.Plan.Scope == PerAccount:
			account.Plan, interval = listing.Plan.ID, place.Interval
		default:
			interval = cmp.Or(interval, place.Interval)
		}
	}
	return account, interval
}

func (f *fold) takeAccount(account Account, interval Interval) {
	account.UsedSeats = f.Account.UsedSeats
	f.Account, f.Interval = account, cmp.Or(interval, f.Interval)
	f.billingChanged()
}

// SetPlan changes the account plan, the interval, or both. The interval applies to
// relays too, where their plan has a price for it.
type SetPlan struct {
	command
	// Plan is nil to keep the plan, and empty to have none.
	Plan     *PlanID  `json:"plan,omitempty"`
	Interval Interval `json:"interval,omitempty"`
	// AtPeriodEnd has the change wait. Any change replaces one that is waiting.
	AtPeriodEnd bool `json:"at_period_end,omitempty"`
}

func (c SetPlan) apply(f *fold) {
	account := f.Account
	if c.Plan != nil && *c.Plan != account.Plan {
		account.Plan, account.ExtraSeats = *c.Plan, 0
		if account.Plan != "" {
			plan, ok := f.offered(account.Plan, c.Interval)
			if !ok {
				return
			}
			account = f.state().movedTo(plan)
			seats := f.state().Seats()
			if total := plan.IncludedSeats + account.ExtraSeats; seats.Used > total {
				f.reject(CodeConflict, "%d seats are in use, and plan %s would have %d", seats.Used, plan.ID, total)
				return
			}
		}
	} else if listing := f.catalog.listing(account.Plan); listing != nil && !f.pricedFor(listing.Plan, c.Interval) {
		return
	}
	if !f.awaitSubscription() {
		return
	}
	if f.NextAccount = nil; c.AtPeriodEnd && f.accountAhead(account.Plan, c.Interval) {
		f.billingChanged()
	} else {
		f.takeAccount(account, c.Interval)
	}
}

// movedTo is the account on another plan. Seats that were bought carry over, as far as
// the new plan does not include them.
func (s State) movedTo(plan Plan) Account {
	account, seats := Account{Plan: plan.ID, UsedSeats: s.Tenant.Account.UsedSeats}, s.Seats()
	if seats.Extra > 0 && plan.sellsSeats() {
		account.ExtraSeats = max(0, seats.Total-plan.IncludedSeats)
	}
	return account
}

func (p Plan) sellsSeats() bool { return p.SeatMonthly.Ref() != "" || p.SeatYearly.Ref() != "" }

// offered finds an account plan that the tenant may take, or rejects the command.
func (f *fold) offered(id PlanID, interval Interval) (Plan, bool) {
	plan, ok := f.catalog.Plan(id)
	currency := f.state().bill().currency
	switch {
	case !ok:
		f.reject(CodeNotFound, "there is no plan %s", id)
	case !plan.Active:
		f.reject(CodeConflict, "plan %s is no longer offered", id)
	case plan.Scope != PerAccount:
		f.reject(CodeInvalid, "plan %s is for relays; it is chosen through the relay service", id)
	case plan.Paid() && currency != "" && currency != plan.Currency:
		f.reject(CodeMixedCurrency, "plan %s cannot be taken: %s", id, mixedCurrency(plan.Currency, currency))
	default:
		return plan, f.pricedFor(plan, interval)
	}
	return Plan{}, false
}

func (f *fold) pricedFor(plan Plan, interval Interval) bool {
	if interval != "" && plan.Paid() && plan.price(slot{Interval: interval}).Ref() == "" {
		f.reject(CodeInvalid, "plan %s has no %s price", plan.ID, interval)
		return false
	}
	return true
}

// SetSeats changes the seats bought, the seats in use, or both.
type SetSeats struct {
	command
	// Total sets the number of seats, the included ones counted. Add then changes it.
	Total *int64 `json:"total,omitempty"`
	Add   int64  `json:"add,omitempty"`
	Used  *int64 `json:"used,omitempty"`
}

func (c SetSeats) apply(f *fold) {
	seats := f.state().Seats()
	plan, _ := f.catalog.Plan(f.Account.Plan)
	total, used := seats.Total, seats.Used
	if c.Total != nil {
		total = *c.Total
	}
	if c.Used != nil {
		used = *c.Used
	}
	total += c.Add
	switch {
	case total > maxSeats || used < 0:
		f.reject(CodeInvalid, "seats must be from 0 to %d", maxSeats)
	case total < seats.Included:
		f.reject(CodeInvalid, "the plan includes %d seats, so there cannot be %d", seats.Included, total)
	case total < used:
		f.reject(CodeConflict, "%d seats in use do not fit in %d", used, total)
	case total > seats.Total && !plan.sellsSeats():
		f.reject(CodeConflict, "the tenant has no account plan with a seat price")
	case total == seats.Total:
		f.Account.UsedSeats = used
	case f.awaitSubscription():
		f.Account.ExtraSeats, f.Account.UsedSeats = total-seats.Included, used
		f.billingChanged()
	}
}
