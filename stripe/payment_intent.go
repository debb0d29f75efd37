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
	// Status is "succeeded" once the money is in.
	Status         string `json:"status"`
	Amount         int64  `json:"amount"`
	AmountReceived int64  `json:"amount_received"`
	Currency       string `json:"currency"`
	LatestCharge   string `json:"latest_charge"`
	Created        int64  `json:"created"`
}

// UnmarshalJSON reads Stripe's form of a payment intent.
func (p *PaymentIntent) UnmarshalJSON(data []byte) error {
	type plain PaymentIntent
	return json.Unmarshal(data, &struct {
		*plain
		Customer     *ref `json:"customer"`
		LatestCharge *ref `json:"latest_charge"`
	}{(*plain)(p), (*ref)(&p.Customer), (*ref)(&p.LatestCharge)})
}

// GetPaymentIntent reads a payment intent.
func (c *Client) GetPaymentIntent(ctx context.Context, id string) (PaymentIntent, error) {
	return fetch[PaymentIntent](ctx, c, get("/v1/payment_intents/{id}", id, form.New()))
}
