package stripe

import (
	"context"
	"encoding/json"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// Charge is one attempt to take money from a payment method.
type Charge struct {
	ID       string `json:"id"`
	Customer string `json:"customer"`
}

// UnmarshalJSON reads Stripe's form of a charge.
func (ch *Charge) UnmarshalJSON(data []byte) error {
	type plain Charge
	return json.Unmarshal(data, &struct {
		*plain
		Customer *ref `json:"customer"`
	}{(*plain)(ch), (*ref)(&ch.Customer)})
}

// GetCharge reads a charge.
func (c *Client) GetCharge(ctx context.Context, id string) (Charge, error) {
	return fetch[Charge](ctx, c, get("/v1/charges/{id}", id, form.New()))
}
