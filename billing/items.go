package billing

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
)

// bill is what a tenant should be subscribed to.
type bill struct {
	items    []Item
	currency Currency
	// products is the same by [productName].
	products map[string]product
	// omitted explains what should be billed and cannot be.
	omitted []Attention
}

// product is a tenant's share of one of a plan's slots.
type product struct {
	quantity int64
	// price is the tenant's, and current what a newcomer would pay.
	price, current Price
	scope          Scope
	trialDays      int64
}

func (b bill) productNames() []string { return slices.Sorted(maps.Keys(b.products)) }

func (b bill) quantities() map[string]int64 {
	quantities := map[string]int64{}
	for name, product := range b.products {
		quantities[name] = product.quantity
	}
	return quantities
}

// bill counts one item per price: active relays, the account plan and its extra seats.
// A tenant that is suspended or comped is billed nothing.
func (s State) bill() bill {
	t := s.Tenant
	b := bill{currency: t.Customer.Currency, products: map[string]product{}}
	billed := !t.Suspended() && !t.Comped
	for _, relay := range t.Relays {
		listing := s.relayPlan(relay)
		switch {
		case relay.Status.Value != RelayActive:
		case listing == nil:
			b.omit(AttentionUnknownPlan, relay.Plan.Value,
				"Relays on plan %q are not billed: there is no such plan for relays.", relay.Plan.Value)
		case billed:
			b.add(s, listing, false, 1)
		}
	}
	if listing := s.Catalog.listing(t.Account.Plan); listing != nil && billed {
		b.add(s, listing, false, 1)
		b.add(s, listing, true, t.Account.ExtraSeats)
	}
	slices.SortFunc(b.items, func(a, b Item) int { return cmp.Compare(a.Price, b.Price) })
	return b
}

func (b *bill) add(s State, listing *Listing, seat bool, quantity int64) {
	plan := listing.Plan
	if quantity == 0 || !seat && !plan.Paid() {
		return
	}
	price, ok := s.priceFor(listing, seat)
	if !ok {
		b.omit(AttentionUnknownPlan, plan.ID, "Plan %q is not billed: it has no Stripe price.", plan.ID)
		return
	}
	if b.currency = cmp.Or(b.currency, price.Currency); b.currency != price.Currency {
		b.omit(AttentionMixedCurrency, plan.ID, "Plan %q is not billed: %s.", plan.ID, mixedCurrency(price.Currency, b.currency))
		return
	}
	place := slot{Interval: price.Interval, Seat: seat}
	name := productName(plan.ID, place)
	current, _ := s.Catalog.price(plan, place)
	b.products[name] = product{b.products[name].quantity + quantity, price, current, plan.Scope, plan.TrialDays}
	if item := find(b.items, func(i Item) bool { return i.Price == price.ID }); item != nil {
		item.Quantity += quantity
		return
	}
	b.items = append(b.items, Item{Price: price.ID, Quantity: quantity, UnitAmount: price.Amount, Interval: price.Interval})
}

func (b *bill) omit(kind AttentionKind, plan PlanID, format string, args ...any) {
	b.omitted = append(b.omitted, Attention{Kind: kind, Subject: string(plan), Message: fmt.Sprintf(format, args...)})
}

// unvalued names the prices that only Stripe can bill, in whole periods.
func (b bill) unvalued() (concerns []Attention) {
	for _, name := range b.productNames() {
		if price := b.products[name].price; price.Unvalued != "" {
			concerns = append(concerns, Attention{Kind: AttentionUnvaluedPrice, Subject: string(price.ID), Message: fmt.Sprintf(
				"Price %s is %s, so changes within a period are neither charged nor credited. Give its plan a plain price.", price.ID, price.Unvalued)})
		}
	}
	return concerns
}

func mixedCurrency(plan, tenant Currency) string {
	return fmt.Sprintf("its currency is %s, the tenant is billed in %s, and Stripe cannot mix them", plan.upper(), tenant.upper())
}

// priceFor picks a plan's price in the tenant's interval, or else in the other one.
// A former price that the tenant still holds wins if the plan keeps prices, and
// stands in while the new one is unknown.
func (s State) priceFor(listing *Listing, seat bool) (Price, bool) {
	intervals := []Interval{Monthly, Yearly}
	if s.Tenant.Interval == Yearly {
		slices.Reverse(intervals)
	}
	for _, interval := range intervals {
		place := slot{Interval: interval, Seat: seat}
		current, ok := s.Catalog.price(listing.Plan, place)
		if held := s.heldPrice(listing, place); held.ID != "" && (!ok || listing.Plan.OnPriceChange != MovePrice) {
			held.Interval = interval
			return held, true
		}
		if ok {
			return current, true
		}
	}
	return Price{}, false
}

// heldPrice is the subscription's price for a slot, or else the one that the terms keep.
func (s State) heldPrice(listing *Listing, place slot) Price {
	t := s.Tenant
	if item := s.heldItem(listing, place); item.ID != "" {
		return item.price(t.Subscription.Currency)
	}
	if t.underFormat1Rules() {
		return Price{}
	}
	kept, ok := t.Terms.KeptPrice(productName(listing.Plan.ID, place))
	if !ok || kept.Months == 0 || !slices.Contains(listing.Billed, BilledPrice{ID: PriceID(kept.ID), Slot: place}) {
		return Price{}
	}
	return Price{ID: PriceID(kept.ID), Amount: kept.Amount, Currency: listing.Plan.Currency, Product: kept.Goods}
}

// heldItem finds the subscription's item for a slot, at the current price or a former one.
func (s State) heldItem(listing *Listing, place slot) Item {
	for _, billed := range listing.Billed {
		if item := s.Tenant.Subscription.item(billed.ID); billed.Slot == place && item.ID != "" {
			return item
		}
	}
	return Item{}
}

// ItemChange is one line of a subscription update: without ID it adds an item, with
// no quantity it deletes one, and with both ID and price it swaps the price.
type ItemChange struct {
	ID       string  `json:"id,omitempty"`
	Price    PriceID `json:"price,omitempty"`
	Quantity int64   `json:"quantity"`
}

func (c ItemChange) swapsPrice() bool { return c.ID != "" && c.Price != "" }

// itemDiff is the way from the subscription's items to the wanted ones.
type itemDiff struct {
	changes []ItemChange
	// remaining counts the items afterwards, and foreign those with a price in no plan.
	remaining, foreign int
	// shrinks is set if any quantity goes down.
	shrinks bool
}

func (s State) diffItems(wanted []Item) itemDiff {
	sub := s.Tenant.Subscription
	diff := itemDiff{remaining: len(wanted)}
	for _, held := range sub.Items {
		var quantity int64
		if want := find(wanted, func(i Item) bool { return i.Price == held.Price }); want != nil {
			quantity = want.Quantity
		} else if owner, _ := s.Catalog.owner(held.Price); owner == nil {
			diff.remaining++
			diff.foreign++
			continue
		}
		if quantity != held.Quantity {
			diff.changes = append(diff.changes, ItemChange{ID: held.ID, Quantity: quantity})
			diff.shrinks = diff.shrinks || quantity < held.Quantity
		}
	}
	for _, want := range wanted {
		if sub.item(want.Price).ID == "" {
			diff.changes = append(diff.changes, ItemChange{Price: want.Price, Quantity: want.Quantity})
		}
	}
	return diff
}

// priceMoves swaps former prices for current ones, where the plan says to move.
func (s State) priceMoves(wanted []Item) []ItemChange {
	sub := s.Tenant.Subscription
	var moves []ItemChange
	for _, want := range wanted {
		listing, place := s.Catalog.owner(want.Price)
		if listing == nil || sub.item(want.Price).ID != "" {
			continue
		}
		if held := s.heldItem(listing, place); held.ID != "" {
			moves = append(moves, ItemChange{ID: held.ID, Price: want.Price, Quantity: held.Quantity})
		}
	}
	return moves
}
