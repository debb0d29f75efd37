package billing

import (
	"cmp"
	"fmt"
	"slices"
)

// bill is what a tenant should be subscribed to.
type bill struct {
	items    []Item
	currency Currency
	// trialDays is the shortest trial among the relays' plans. An account plan has its
	// trial at Checkout only, where a card is left.
	trialDays int64
	// omitted explains what should be billed and cannot be.
	omitted []Attention
}

// bill counts one item per price: active relays, the account plan and its extra seats.
// A suspended tenant is billed nothing.
func (s State) bill() bill {
	t := s.Tenant
	b := bill{currency: t.Customer.Currency}
	for _, relay := range t.Relays {
		listing := s.relayPlan(relay)
		switch {
		case relay.Status.Value != RelayActive:
		case listing == nil:
			b.omit(AttentionUnknownPlan, relay.Plan.Value,
				"Relays on plan %q are not billed: there is no such plan for relays.", relay.Plan.Value)
		case !t.Suspended():
			b.add(s, listing, false, 1)
		}
	}
	if listing := s.Catalog.listing(t.Account.Plan); listing != nil && !t.Suspended() {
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
	if plan.Scope == PerAccount {
		b.trialDays = 0
	} else if len(b.items) == 0 || plan.TrialDays < b.trialDays {
		b.trialDays = plan.TrialDays
	}
	if item := find(b.items, func(i Item) bool { return i.Price == price.ID }); item != nil {
		item.Quantity += quantity
		return
	}
	b.items = append(b.items, Item{Price: price.ID, Quantity: quantity, UnitAmount: price.Amount, Interval: price.Interval})
}

func (b *bill) omit(kind AttentionKind, plan PlanID, format string, args ...any) {
	b.omitted = append(b.omitted, Attention{Kind: kind, Subject: string(plan), Message: fmt.Sprintf(format, args...)})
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
		if held := s.heldItem(listing, place); held.ID != "" && (!ok || listing.Plan.OnPriceChange != MovePrice) {
			return Price{ID: held.Price, Amount: held.UnitAmount, Currency: s.Tenant.Subscription.Currency, Interval: interval}, true
		}
		if ok {
			return current, true
		}
	}
	return Price{}, false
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
	// net is the change's worth for the rest of the period, at list prices.
	net int64
	// shrinks is set if any quantity goes down.
	shrinks bool
}

func (s State) diffItems(wanted []Item, now Time) itemDiff {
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
			diff.net += held.unused(held.UnitAmount*(quantity-held.Quantity), now)
			diff.shrinks = diff.shrinks || quantity < held.Quantity
		}
	}
	for _, want := range wanted {
		if sub.item(want.Price).ID != "" {
			continue
		}
		diff.changes = append(diff.changes, ItemChange{Price: want.Price, Quantity: want.Quantity})
		worth := want.UnitAmount * want.Quantity
		if peer := find(sub.Items, func(i Item) bool { return i.Interval == want.Interval }); peer != nil {
			worth = peer.unused(worth, now)
		}
		diff.net += worth
	}
	return diff
}

// unused scales an amount to the part of the item's period that is still to come.
func (i Item) unused(amount int64, now Time) int64 {
	left := max(i.PeriodEnd-max(now, i.PeriodStart), 0)
	return share(amount, int64(left), int64(i.PeriodEnd-i.fullPeriodStart()))
}

// fullPeriodStart is where the time that the unit amount buys begins. That is before
// the start of a first period that an anchor has cut short.
func (i Item) fullPeriodStart() Time {
	months, shortest := 1, 28*day
	if i.Interval == Yearly {
		months, shortest = 12, 365*day
	}
	if length := i.PeriodEnd.Sub(i.PeriodStart); i.Interval == "" || length%day == 0 && length >= shortest {
		return i.PeriodStart
	}
	end := i.PeriodEnd.UTC()
	start := end.AddDate(0, -months, 0)
	if start.Day() != end.Day() { // that month is too short
		start = start.AddDate(0, 0, -start.Day())
	}
	return min(i.PeriodStart, At(start))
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
