package stripe

import (
	"context"
	"encoding/json"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// PaymentIntent is one payment, which may take several charges to succeed.
type PaymentIntent struct {
	ID       string `json:"id"`
	Customer string `json:"customer"`
}

// UnmarshalJSON reads Stripe's form of a payment intent.
func (p *PaymentIntent) UnmarshalJSON(data []byte) error {
	type plain PaymentIntent
	return json.Unmarshal(data, &struct {
		*plain
		Customer *ref `json:"customer"`
	}{(*plain)(p), (*ref)(&p.Customer)})
}

// GetPaymentIntent reads a payment intent.
func (c *Client) GetPaymentIntent(ctx context.Context, id string) (PaymentIntent, error) {
	return fetch[PaymentIntent](ctx, c, get("/v1/payment_intents/{id}", id, form.New()))
}
