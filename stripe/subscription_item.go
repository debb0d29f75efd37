package stripe

import (
	"context"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// Stripe reads a missing quantity as one and bills nothing for zero. Neither is
// a safe meaning for a field that was left unset.
const needQuantity = "an item needs a quantity of at least 1"

// SubscriptionItem is a quantity of one price on a subscription.
type SubscriptionItem struct {
	ID                 string `json:"id"`
	Price              Price  `json:"price"`
	Quantity           int64  `json:"quantity"`
	CurrentPeriodStart int64  `json:"current_period_start"`
	CurrentPeriodEnd   int64  `json:"current_period_end"`
}

// LineItem is a price to subscribe to or buy, in a quantity of at least 1.
type LineItem struct {
	Price    string
	Quantity int64
}

func encodeLineItems(f form.Form, name string, items []LineItem) (ok bool) {
	for i, item := range items {
		if item.Quantity < 1 {
			return false
		}
		f.Index(name, i).Set("price", item.Price)
		f.Index(name, i).SetInt("quantity", item.Quantity)
	}
	return true
}

// ItemChange is one change to a subscription's items. It takes one of four forms:
//
//	{Price, Quantity}      adds an item
//	{ID, Quantity}         sets its quantity
//	{ID, Price, Quantity}  moves it to another price
//	{ID, Deleted: true}    removes it
//
// Quantity must be at least 1.
type ItemChange struct {
	ID       string
	Price    string
	Quantity int64
	Deleted  bool
}

func encodeItemChanges(f form.Form, changes []ItemChange) (ok bool) {
	for i, change := range changes {
		item := f.Index("items", i)
		item.String("id", change.ID)
		if change.Deleted {
			item.SetBool("deleted", true)
			continue
		}
		if change.Quantity < 1 {
			return false
		}
		item.String("price", change.Price)
		item.SetInt("quantity", change.Quantity)
	}
	return true
}

// CreateSubscriptionItemParams describes an item to add to a subscription.
type CreateSubscriptionItemParams struct {
	Subscription string
	Price        string
	// Quantity must be at least 1.
	Quantity          int64
	ProrationBehavior ProrationBehavior
}

// CreateSubscriptionItem adds one item. To change several at once, use [Client.UpdateSubscription].
func (c *Client) CreateSubscriptionItem(ctx context.Context, p CreateSubscriptionItemParams, idempotencyKey string) (SubscriptionItem, error) {
	f := form.New()
	f.String("subscription", p.Subscription)
	f.String("price", p.Price)
	f.SetInt("quantity", p.Quantity)
	f.String("proration_behavior", string(p.ProrationBehavior))
	return fetch[SubscriptionItem](ctx, c, post("/v1/subscription_items", "", f, idempotencyKey).require(p.Quantity >= 1, needQuantity))
}

// UpdateSubscriptionItemParams describes an item's new quantity.
type UpdateSubscriptionItemParams struct {
	// Quantity must be at least 1.
	Quantity          int64
	ProrationBehavior ProrationBehavior
}

// UpdateSubscriptionItem sets one item's quantity.
func (c *Client) UpdateSubscriptionItem(ctx context.Context, id string, p UpdateSubscriptionItemParams, idempotencyKey string) (SubscriptionItem, error) {
	f := form.New()
	f.SetInt("quantity", p.Quantity)
	f.String("proration_behavior", string(p.ProrationBehavior))
	return fetch[SubscriptionItem](ctx, c, post("/v1/subscription_items/{id}", id, f, idempotencyKey).require(p.Quantity >= 1, needQuantity))
}

// DeleteSubscriptionItem removes one item. Stripe refuses to remove the last.
func (c *Client) DeleteSubscriptionItem(ctx context.Context, id string, proration ProrationBehavior) error {
	f := form.New()
	f.String("proration_behavior", string(proration))
	_, err := fetch[deletion](ctx, c, del("/v1/subscription_items/{id}", id, f))
	return err
}
