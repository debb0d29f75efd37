package billing

import (
	"cmp"
	"maps"
	"slices"
)

// Catalog is the state that tenants share: the plans and their prices.
// The zero value is an empty catalog.
type Catalog struct {
	// Settings sums up the last [Configure], and is empty before the first.
	Settings string `json:"settings,omitempty"`
	// Live is Stripe's mode. Webhooks of the other mode change nothing.
	Live     bool                `json:"live,omitempty"`
	Listings map[PlanID]*Listing `json:"listings,omitempty"`
	// Prices holds what Stripe said about each [PlanPrice.Ref].
	Prices map[string]Price `json:"prices,omitempty"`
	// Uses counts the tenants on each plan, known or not.
	Uses map[PlanID]int `json:"uses,omitempty"`
	// Revision counts the changes to plans and prices since the first release.
	Revision uint64 `json:"revision,omitempty"`
	// UnknownActivity lists the unknown types of activity of which the operator has been told.
	UnknownActivity []string `json:"unknown_activity,omitempty"`
}

// Listing is a plan as it was declared, and its past.
type Listing struct {
	Plan Plan `json:"plan"`
	// FromAPI plans are no longer touched by the settings file.
	FromAPI   bool `json:"from_api,omitempty"`
	CreatedAt Time `json:"created_at"`
	UpdatedAt Time `json:"updated_at"`
	// Deleted listings stay, so that an item with one of their prices is still removed.
	Deleted bool `json:"deleted,omitempty"`
	// Billed lists every price the plan has had, the current ones included.
	Billed []BilledPrice `json:"billed,omitempty"`
}

// BilledPrice is a Stripe price that has stood in one of a plan's slots.
type BilledPrice struct {
	ID   PriceID `json:"id"`
	Slot slot    `json:"slot"`
}

// Price is a Stripe price. One that Stripe does not know has no ID.
type Price struct {
	ID       PriceID  `json:"id,omitempty"`
	Amount   int64    `json:"amount,omitempty"`
	Currency Currency `json:"currency,omitempty"`
	Interval Interval `json:"interval,omitempty"`
	// Product is Stripe's.
	Product string `json:"product,omitempty"`
	// Unvalued says why part of a period cannot be priced, such as "tiered".
	Unvalued string `json:"unvalued,omitempty"`
}

// Plan returns a plan that is not deleted, with missing amounts taken from Stripe.
func (c *Catalog) Plan(id PlanID) (Plan, bool) {
	listing := c.listing(id)
	if listing == nil {
		return Plan{}, false
	}
	plan := listing.Plan
	for _, s := range slots {
		price := plan.price(s)
		price.Amount = cmp.Or(price.Amount, c.Prices[price.Ref()].Amount)
	}
	return plan, true
}

// Plans returns the plans that are not deleted, in display order.
func (c *Catalog) Plans() []Plan {
	var plans []Plan
	for id := range c.Listings {
		if plan, ok := c.Plan(id); ok {
			plans = append(plans, plan)
		}
	}
	slices.SortFunc(plans, func(a, b Plan) int { return cmp.Or(cmp.Compare(a.SortOrder, b.SortOrder), cmp.Compare(a.ID, b.ID)) })
	return plans
}

// PlanPrices lists the Stripe prices that plans point at.
func (c *Catalog) PlanPrices() []PlanPrice {
	var prices []PlanPrice
	for _, plan := range c.Plans() {
		for _, s := range slots {
			if price := *plan.price(s); price.Ref() != "" {
				prices = append(prices, price)
			}
		}
	}
	return prices
}

func (c *Catalog) listing(id PlanID) *Listing {
	if listing := c.Listings[id]; listing != nil && !listing.Deleted {
		return listing
	}
	return nil
}

// price returns what a slot bills today. A lookup key has no price until it has been read.
func (c *Catalog) price(plan Plan, s slot) (Price, bool) {
	declared := plan.price(s)
	if read := c.Prices[declared.Ref()]; read.ID != "" {
		read.Interval = s.Interval
		return read, true
	}
	return Price{ID: declared.ID, Amount: declared.Amount, Currency: plan.Currency, Interval: s.Interval}, declared.ID != ""
}

// unpriced returns one of the plans whose price is neither stated nor read yet, or "".
func (c *Catalog) unpriced(plans []PlanID) PlanID {
	for _, id := range plans {
		listing := c.listing(id)
		if listing != nil && slices.ContainsFunc(slots[:], func(s slot) bool {
			declared := listing.Plan.price(s)
			_, read := c.Prices[declared.Ref()]
			return !read && (declared.LookupKey != "" || declared.ID != "" && declared.Amount == 0)
		}) {
			return id
		}
	}
	return ""
}

// owner finds the plan that bills, or once billed, a price.
func (c *Catalog) owner(id PriceID) (*Listing, slot) {
	var found *Listing
	var place slot
	for _, planID := range slices.Sorted(maps.Keys(c.Listings)) {
		listing := c.Listings[planID]
		billed := find(listing.Billed, func(b BilledPrice) bool { return b.ID == id })
		if billed != nil && (found == nil || found.Deleted) {
			found, place = listing, billed.Slot
		}
	}
	return found, place
}

// noteBilledPrices brings every listing's history of prices up to date. A base
// price belongs to one plan only; seat prices may be shared.
func (c *Catalog) noteBilledPrices() {
	for _, plan := range c.Plans() {
		listing := c.Listings[plan.ID]
		for _, s := range slots {
			price, ok := c.price(plan, s)
			billed := BilledPrice{ID: price.ID, Slot: s}
			if !ok || slices.Contains(listing.Billed, billed) {
				continue
			}
			for _, other := range c.Listings {
				other.Billed = slices.DeleteFunc(other.Billed, func(b BilledPrice) bool {
					return b.ID == price.ID && (!s.Seat || !b.Slot.Seat)
				})
			}
			listing.Billed = append(listing.Billed, billed)
		}
	}
}

func (f *fold) plansChanged() {
	f.catalog.noteBilledPrices()
	f.effects.CatalogChanged, f.effects.WakeAll = true, true
}

// PricesRead records what Stripe says about plans' prices, by [PlanPrice.Ref].
type PricesRead struct {
	Prices map[string]Price `json:"prices"`
}

func (r PricesRead) apply(f *fold) {
	if f.catalog.Prices == nil {
		f.catalog.Prices = map[string]Price{}
	}
	maps.Copy(f.catalog.Prices, r.Prices)
	f.plansChanged()
}

// recountPlans keeps the catalog's count of uses in step with the tenant.
func (f *fold) recountPlans() {
	plans := []PlanID{f.Account.Plan}
	if f.NextAccount != nil {
		plans = append(plans, f.NextAccount.Plan)
	}
	if f.Checkout != nil {
		plans = append(plans, f.Checkout.Plan)
	}
	for _, relay := range f.Relays {
		if relay.Status.Value != RelayDeleted {
			plans = append(plans, relay.Plan.Value, relay.Former.Value)
		}
		if next := relay.waiting(); next != nil {
			plans = append(plans, next.Plan.Value)
		}
	}
	slices.Sort(plans)
	plans = slices.DeleteFunc(slices.Compact(plans), func(id PlanID) bool { return id == "" })
	if slices.Equal(plans, f.Plans) {
		return
	}
	if f.catalog.Uses == nil {
		f.catalog.Uses = map[PlanID]int{}
	}
	for _, id := range plans {
		f.catalog.Uses[id]++
	}
	for _, id := range f.Plans {
		if f.catalog.Uses[id]--; f.catalog.Uses[id] <= 0 {
			delete(f.catalog.Uses, id)
		}
	}
	f.Plans, f.effects.CatalogChanged = plans, true
}
