package stripetest

import (
	"cmp"
	"slices"
)

const maxItems = 20

type item struct {
	ID                 string   `json:"id"`
	Object             string   `json:"object"`
	Created            unix     `json:"created"`
	CurrentPeriodEnd   unix     `json:"current_period_end"`
	CurrentPeriodStart unix     `json:"current_period_start"`
	Discounts          none     `json:"discounts"`
	Metadata           metadata `json:"metadata"`
	Price              *price   `json:"price"`
	Quantity           int64    `json:"quantity"`
	Subscription       string   `json:"subscription"`
	TaxRates           none     `json:"tax_rates"`

	billed billed
}

// itemLink leads from an item's ID to its subscription.
type itemLink struct {
	header
	subscription string
}

// item returns the item in place, or nil.
func (sub *subscription) item(id string) *item {
	if i := slices.IndexFunc(sub.Items.Data, func(it item) bool { return it.ID == id }); i >= 0 {
		return &sub.Items.Data[i]
	}
	return nil
}

type itemFields struct {
	Metadata clearable[metadata] `form:"metadata"`
	Price    string              `form:"price"`
	Quantity *int64              `form:"quantity"`
}

type itemParams struct {
	itemFields
	ID      string `form:"id"`
	Deleted bool   `form:"deleted"`
}

// applyItems applies a diff to a subscription that is not yet committed, and checks the result.
func (s *Simulator) applyItems(sub *subscription, diff []itemParams) error {
	for i, p := range diff {
		if p.ID != "" && slices.ContainsFunc(diff[:i], func(other itemParams) bool { return other.ID == p.ID }) {
			return invalid("items", "The subscription item %s is listed more than once.", p.ID)
		}
		if err := s.applyItem(sub, p); err != nil {
			return err
		}
	}
	items := sub.Items.Data
	if len(items) == 0 {
		return invalid("items", "A subscription must have at least one active plan. To cancel a subscription, please use the cancel API endpoint.")
	}
	if len(items) > maxItems {
		return invalid("items", "A subscription can have up to %d items.", maxItems)
	}
	sub.Currency = cmp.Or(sub.Currency, items[0].Price.Currency)
	for i, it := range items {
		if slices.ContainsFunc(items[:i], func(other item) bool { return other.Price.ID == it.Price.ID }) {
			return invalid("items", "Cannot add multiple subscription items with the same price: %s", it.Price.ID)
		}
		if sub.classic() && it.Price.months() != items[0].Price.months() {
			return invalid("items", "Currency and interval fields must match across all plans on this subscription, unless its billing mode is flexible.")
		}
		if it.Price.Currency != sub.Currency {
			return invalid("items", "The price specified only supports `%s`. This doesn't match the expected currency: `%s`.", it.Price.Currency, sub.Currency)
		}
	}
	return nil
}

func (s *Simulator) applyItem(sub *subscription, p itemParams) error {
	it := sub.item(p.ID)
	switch {
	case p.ID != "" && it == nil:
		return noSuch("subscription item", p.ID, "items")
	case p.Deleted && it == nil:
		return missing("items[][id]")
	case p.Deleted:
		sub.Items.Data = slices.DeleteFunc(sub.Items.Data, func(other item) bool { return other.ID == p.ID })
		return nil
	case it == nil && p.Price == "":
		return missing("items[][price]")
	case p.Quantity != nil && *p.Quantity > maxQuantity:
		return invalid("quantity", "The quantity must be at most %d.", maxQuantity)
	case it == nil:
		link := &itemLink{header: s.newHeader("si", "subscription_item"), subscription: sub.ID}
		s.store(link)
		sub.Items.Data = append(sub.Items.Data, item{ID: link.ID, Object: link.Object, Created: s.now, Subscription: sub.ID})
		it = sub.item(link.ID)
	}
	if p.Price != "" && (it.Price == nil || it.Price.ID != p.Price) {
		swapped, err := s.sellablePrice(p.Price, "recurring", "items[][price]")
		if err != nil {
			return err
		}
		it.Price, it.Quantity = swapped, 1 // Stripe resets the quantity along with the price
		sub.enterPeriod(it, s.now)
	}
	if p.Quantity != nil && it.Price.metered() {
		return invalid("quantity", "You cannot set the quantity for metered plans.")
	}
	assign(&it.Quantity, p.Quantity)
	it.Metadata = it.Metadata.with(p.Metadata)
	return nil
}

// itemChangeParams say how a change made through /v1/subscription_items is billed.
type itemChangeParams struct {
	prorationParams
	PaymentBehavior string `form:"payment_behavior" enum:"allow_incomplete default_incomplete error_if_incomplete pending_if_incomplete"`
}

func (s *Simulator) changeItem(sub *subscription, change itemParams, how itemChangeParams) error {
	var p updateSubscriptionParams
	p.Items, p.prorationParams, p.PaymentBehavior = []itemParams{change}, how.prorationParams, how.PaymentBehavior
	_, err := s.updateSubscription(sub.ID, p)
	return err
}

func (s *Simulator) subscriptionOfItem(id string) (*subscription, error) {
	if link, ok := s.objects[id].(*itemLink); ok {
		if sub, ok := s.objects[link.subscription].(*subscription); ok && sub.item(id) != nil {
			return sub, nil
		}
	}
	return nil, noSuch("subscription item", id, "")
}

type updateItemParams struct {
	itemFields
	itemChangeParams
}

type createItemParams struct {
	updateItemParams
	Subscription string `form:"subscription,required"`
}

func (s *Simulator) createItem(_ string, p createItemParams) (*item, error) {
	sub, err := find[*subscription](s, "subscription", p.Subscription, "subscription")
	if err != nil {
		return nil, err
	}
	if err := s.changeItem(sub, itemParams{itemFields: p.itemFields}, p.itemChangeParams); err != nil {
		return nil, err
	}
	if sub.PendingUpdate != nil {
		sub = sub.PendingUpdate.next
	}
	return &sub.Items.Data[len(sub.Items.Data)-1], nil
}

func (s *Simulator) updateItem(id string, p updateItemParams) (*item, error) {
	sub, err := s.subscriptionOfItem(id)
	if err != nil {
		return nil, err
	}
	if err := s.changeItem(sub, itemParams{itemFields: p.itemFields, ID: id}, p.itemChangeParams); err != nil {
		return nil, err
	}
	return sub.item(id), nil
}

func (s *Simulator) deleteItem(id string, p itemChangeParams) (deleted, error) {
	sub, err := s.subscriptionOfItem(id)
	if err != nil {
		return deleted{}, err
	}
	return deleted{ID: id, Object: "subscription_item", Deleted: true}, s.changeItem(sub, itemParams{ID: id, Deleted: true}, p)
}

type listItemsParams struct {
	pageParams
	Subscription string `form:"subscription,required"`
}

func (s *Simulator) listItems(_ string, p listItemsParams) (list[item], error) {
	sub, err := find[*subscription](s, "subscription", p.Subscription, "subscription")
	if err != nil {
		return list[item]{}, err
	}
	return pageInOrder("/v1/subscription_items", sub.Items.Data, p.pageParams, func(it item) string { return it.ID })
}
