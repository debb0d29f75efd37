package billing

import (
	"cmp"
	"strings"

	"github.com/purser-billing/purser/billing/internal/terms"
)

// productName is what the ledger and the terms call one of a plan's slots, such as
// "team/seat_yearly". It stays the same when the slot's price moves.
func productName(plan PlanID, place slot) string { return string(plan) + "/" + place.String() }

// ProductTitle names what a line of the ledger is for, such as "Team seat (yearly)".
func (c *Catalog) ProductTitle(product string) string {
	title, place, _ := strings.Cut(product, "/")
	if listing := c.Listings[PlanID(title)]; listing != nil {
		title = listing.Plan.Name
	}
	if strings.HasPrefix(place, "seat_") {
		title += " seat"
	}
	if strings.HasSuffix(place, string(Yearly)) {
		title += " (yearly)"
	}
	return title
}

// productOf says what a price stood for at an instant, or "" for a price in no plan.
// The tenant's own terms come first, as plans may share a seat price or hand a price on.
func (s State) productOf(price PriceID, at Time) string {
	t := s.Tenant
	products := t.Terms.Products(string(price))
	if len(products) > 1 && t.Ledger != nil {
		if served := find(products, func(p string) bool { return t.Ledger.ServedAt(p, int64(at)) > 0 }); served != nil {
			return *served
		}
	}
	if len(products) > 0 {
		return products[0]
	}
	if listing, place := s.Catalog.owner(price); listing != nil {
		return productName(listing.Plan.ID, place)
	}
	return ""
}

func (p Price) agreed() terms.Price {
	price := terms.Price{ID: string(p.ID), Amount: p.Amount, Goods: p.Product}
	if p.Unvalued == "" {
		price.Months = p.Interval.months()
	}
	return price
}

func (i Item) price(currency Currency) Price {
	return Price{ID: i.Price, Amount: i.UnitAmount, Currency: currency, Interval: i.Interval, Product: i.Product, Unvalued: i.Unvalued}
}

func (i Interval) months() int { return map[Interval]int{Monthly: 1, Yearly: 12}[i] }

// currency is the one that the tenant is billed in.
func (s State) currency() Currency {
	t := s.Tenant
	if t.Customer.Currency != "" {
		return t.Customer.Currency
	}
	var earlier Currency
	if len(t.Invoices) > 0 {
		earlier = t.Invoices[len(t.Invoices)-1].Currency
	}
	for _, relay := range t.Relays {
		if listing := s.relayPlan(relay); listing != nil && (listing.Plan.Paid() || len(listing.Plan.Meters) > 0) {
			earlier = cmp.Or(earlier, listing.Plan.Currency)
		}
	}
	if currency := cmp.Or(s.bill().currency, earlier); currency != "" {
		return currency
	}
	// Credit in any other currency than the plans' could never be spent.
	if offered := find(s.Catalog.Plans(), func(p Plan) bool { return p.Active && p.Paid() }); offered != nil {
		return offered.Currency
	}
	return "usd"
}
