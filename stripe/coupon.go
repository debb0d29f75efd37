package stripe

import (
	"context"
	"iter"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// Coupon is a discount that can be applied.
type Coupon struct {
	ID string `json:"id"`
	// Valid is whether it can still be applied.
	Valid    bool              `json:"valid"`
	Metadata map[string]string `json:"metadata"`
}

// ListCoupons lists all coupons, valid or not.
func (c *Client) ListCoupons(ctx context.Context) iter.Seq2[Coupon, error] {
	return list[Coupon](ctx, c, get("/v1/coupons", "", form.New()))
}
