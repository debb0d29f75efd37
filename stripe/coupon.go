package stripe

import (
	"context"
	"encoding/json"
	"iter"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// Coupon is a discount that can be applied.
type Coupon struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	// Valid is whether it can still be applied. Discounts made from it go on either way.
	Valid bool `json:"valid"`
	// PercentOff is a decimal such as 12.5. It is empty if AmountOff is set.
	PercentOff json.Number `json:"percent_off"`
	// AmountOff comes off each invoice once, in Currency.
	AmountOff int64  `json:"amount_off"`
	Currency  string `json:"currency"`
	// Duration is once, forever, or repeating for DurationInMonths from each redemption.
	Duration         string `json:"duration"`
	DurationInMonths int64  `json:"duration_in_months"`
	MaxRedemptions   int64  `json:"max_redemptions"`
	RedeemBy         int64  `json:"redeem_by"`
	// Products, unless empty, are the only ones that it discounts.
	Products []string          `json:"-"`
	Metadata map[string]string `json:"metadata"`
}

// UnmarshalJSON reads Stripe's form of a coupon.
func (c *Coupon) UnmarshalJSON(data []byte) error {
	type plain Coupon
	wire := struct {
		*plain
		AppliesTo struct {
			Products []string `json:"products"`
		} `json:"applies_to"`
	}{plain: (*plain)(c)}
	err := json.Unmarshal(data, &wire)
	c.Products = wire.AppliesTo.Products
	return err
}

// GetCoupon reads a coupon. A deleted one is [ErrNotFound].
func (c *Client) GetCoupon(ctx context.Context, id string) (Coupon, error) {
	return c.fetchCoupon(ctx, get("/v1/coupons/{id}", id, form.New()))
}

// ListCoupons lists all coupons, valid or not, without their Products.
func (c *Client) ListCoupons(ctx context.Context) iter.Seq2[Coupon, error] {
	return list[Coupon](ctx, c, get("/v1/coupons", "", form.New()))
}

// CreateCouponParams describes a new coupon. Set either PercentOff, or AmountOff and Currency.
type CreateCouponParams struct {
	// ID, if empty, is made up by Stripe. One that is taken is refused with the code resource_already_exists.
	ID string
	// Name is shown on invoices, and has at most 40 characters.
	Name             string
	PercentOff       json.Number
	AmountOff        int64
	Currency         string
	Duration         string
	DurationInMonths int64
	MaxRedemptions   int64
	Products         []string
	Metadata         map[string]string
}

// CreateCoupon creates a coupon.
func (c *Client) CreateCoupon(ctx context.Context, p CreateCouponParams, idempotencyKey string) (Coupon, error) {
	f := form.New()
	f.String("id", p.ID)
	f.String("name", p.Name)
	f.String("percent_off", p.PercentOff.String())
	f.Int("amount_off", p.AmountOff)
	f.String("currency", p.Currency)
	f.String("duration", p.Duration)
	f.Int("duration_in_months", p.DurationInMonths)
	f.Int("max_redemptions", p.MaxRedemptions)
	f.Sub("applies_to").Strings("products", p.Products...)
	f.Map("metadata", p.Metadata)
	return c.fetchCoupon(ctx, post("/v1/coupons", "", f, idempotencyKey))
}

// DeleteCoupon keeps a coupon from being applied again. Discounts made from it go on.
func (c *Client) DeleteCoupon(ctx context.Context, id string) error {
	_, err := fetch[deletion](ctx, c, del("/v1/coupons/{id}", id, form.New()))
	return err
}

func (c *Client) fetchCoupon(ctx context.Context, r request) (Coupon, error) {
	r.params.Strings("expand", "applies_to")
	return fetch[Coupon](ctx, c, r)
}
