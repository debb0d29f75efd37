package stripe

import (
	"context"
	"encoding/json"
	"iter"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// PaymentMethod is a saved way to pay.
type PaymentMethod struct {
	ID string `json:"id"`
	// Customer is empty unless it is attached.
	Customer string `json:"customer"`
	Type     string `json:"type"`
	// Card is zero unless Type is "card".
	Card Card `json:"card"`
}

// Card is what may be shown of a card.
type Card struct {
	Brand    string `json:"brand"`
	Last4    string `json:"last4"`
	ExpMonth int    `json:"exp_month"`
	ExpYear  int    `json:"exp_year"`
}

// UnmarshalJSON reads Stripe's form of a payment method.
func (m *PaymentMethod) UnmarshalJSON(data []byte) error {
	type plain PaymentMethod
	return json.Unmarshal(data, &struct {
		*plain
		Customer *ref `json:"customer"`
	}{(*plain)(m), (*ref)(&m.Customer)})
}

// ListPaymentMethods lists a customer's payment methods of every type, such as card and link.
func (c *Client) ListPaymentMethods(ctx context.Context, customerID string) iter.Seq2[PaymentMethod, error] {
	f := form.New()
	f.Set("customer", customerID)
	return list[PaymentMethod](ctx, c, get("/v1/payment_methods", "", f).require(customerID != "", needCustomer))
}

// GetPaymentMethod reads a payment method.
func (c *Client) GetPaymentMethod(ctx context.Context, id string) (PaymentMethod, error) {
	return fetch[PaymentMethod](ctx, c, get("/v1/payment_methods/{id}", id, form.New()))
}

// AttachPaymentMethod gives a payment method to a customer. It does not become the default.
func (c *Client) AttachPaymentMethod(ctx context.Context, id, customerID, idempotencyKey string) (PaymentMethod, error) {
	f := form.New()
	f.Set("customer", customerID)
	r := post("/v1/payment_methods/{id}/attach", id, f, idempotencyKey)
	return fetch[PaymentMethod](ctx, c, r.require(customerID != "", needCustomer))
}

// DetachPaymentMethod takes a payment method from its customer. It cannot be used again.
func (c *Client) DetachPaymentMethod(ctx context.Context, id, idempotencyKey string) (PaymentMethod, error) {
	return fetch[PaymentMethod](ctx, c, post("/v1/payment_methods/{id}/detach", id, form.New(), idempotencyKey))
}
