package stripe

import (
	"context"
	"encoding/json"
	"iter"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// Charge is one attempt to take money from a payment method.
type Charge struct {
	ID            string `json:"id"`
	Customer      string `json:"customer"`
	PaymentIntent string `json:"payment_intent"`
	PaymentMethod string `json:"payment_method"`
	// Status is succeeded, pending or failed.
	Status string `json:"status"`
	Amount int64  `json:"amount"`
	// AmountRefunded includes pending refunds, and falls again when one fails.
	AmountRefunded int64 `json:"amount_refunded"`
	Disputed       bool  `json:"disputed"`
}

// UnmarshalJSON reads Stripe's form of a charge.
func (ch *Charge) UnmarshalJSON(data []byte) error {
	type plain Charge
	return json.Unmarshal(data, &struct {
		*plain
		Customer      *ref `json:"customer"`
		PaymentIntent *ref `json:"payment_intent"`
	}{(*plain)(ch), (*ref)(&ch.Customer), (*ref)(&ch.PaymentIntent)})
}

// GetCharge reads a charge.
func (c *Client) GetCharge(ctx context.Context, id string) (Charge, error) {
	return fetch[Charge](ctx, c, get("/v1/charges/{id}", id, form.New()))
}

// ListCharges lists a customer's charges, failed ones too.
func (c *Client) ListCharges(ctx context.Context, customerID string) iter.Seq2[Charge, error] {
	f := form.New()
	f.Set("customer", customerID)
	return list[Charge](ctx, c, get("/v1/charges", "", f).require(customerID != "", needCustomer))
}
