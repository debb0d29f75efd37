package stripe

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// Discount is a coupon applied to a subscription or a customer.
type Discount struct {
	ID     string `json:"id"`
	Coupon string `json:"-"`
	Start  int64  `json:"start"`
	// End is set only for a repeating coupon.
	End      int64  `json:"end"`
	Customer string `json:"customer"`
	// Subscription is empty for a customer's own discount.
	Subscription string `json:"subscription"`
}

// UnmarshalJSON reads Stripe's form of a discount, or just its ID.
func (d *Discount) UnmarshalJSON(data []byte) error {
	if !bytes.HasPrefix(data, []byte("{")) {
		return json.Unmarshal(data, &d.ID)
	}
	type plain Discount
	wire := struct {
		*plain
		Customer *ref `json:"customer"`
		Source   struct {
			Coupon ref `json:"coupon"`
		} `json:"source"`
	}{plain: (*plain)(d), Customer: (*ref)(&d.Customer)}
	err := json.Unmarshal(data, &wire)
	d.Coupon = string(wire.Source.Coupon)
	return err
}

// GetCouponOf reads the coupon that a discount was made from. Unlike [Client.GetCoupon] it finds
// one that has since been deleted, or replaced under the same ID. A discount that has ended is [ErrNotFound].
func (c *Client) GetCouponOf(ctx context.Context, d Discount) (Coupon, error) {
	type expanded struct {
		ID     string `json:"id"`
		Source struct {
			Coupon Coupon `json:"coupon"`
		} `json:"source"`
	}
	r, field := get("/v1/subscriptions/{id}", d.Subscription, form.New()), "discounts"
	if d.Subscription == "" {
		r, field = get("/v1/customers/{id}", d.Customer, form.New()), "discount"
	}
	r.params.Strings("expand", field+".source.coupon.applies_to")
	holder, err := fetch[struct {
		Discount  expanded   `json:"discount"`
		Discounts []expanded `json:"discounts"`
	}](ctx, c, r)
	if err != nil {
		return Coupon{}, err
	}
	for _, held := range append(holder.Discounts, holder.Discount) {
		if held.ID == d.ID && held.Source.Coupon.ID != "" {
			return held.Source.Coupon, nil
		}
	}
	return Coupon{}, r.wrap(fmt.Errorf("the discount: %w", ErrNotFound))
}
