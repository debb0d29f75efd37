package stripe

import (
	"context"
	"encoding/json"
	"iter"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// Dispute is a cardholder's claim against a charge. It names no customer: its charge does.
type Dispute struct {
	ID            string `json:"id"`
	Charge        string `json:"charge"`
	PaymentIntent string `json:"payment_intent"`
	// Status is needs_response, under_review, won, lost or prevented. An inquiry,
	// which takes no money, is warning_needs_response, warning_under_review or warning_closed.
	Status   string `json:"status"`
	Currency string `json:"currency"`
	Amount   int64  `json:"amount"`
	Created  int64  `json:"created"`
}

// UnmarshalJSON reads Stripe's form of a dispute.
func (d *Dispute) UnmarshalJSON(data []byte) error {
	type plain Dispute
	return json.Unmarshal(data, &struct {
		*plain
		Charge        *ref `json:"charge"`
		PaymentIntent *ref `json:"payment_intent"`
	}{(*plain)(d), (*ref)(&d.Charge), (*ref)(&d.PaymentIntent)})
}

// GetDispute reads a dispute.
func (c *Client) GetDispute(ctx context.Context, id string) (Dispute, error) {
	return fetch[Dispute](ctx, c, get("/v1/disputes/{id}", id, form.New()))
}

// ListDisputesParams filters disputes. The zero value lists all.
type ListDisputesParams struct {
	PaymentIntent string
	Charge        string
}

// ListDisputes lists disputes.
func (c *Client) ListDisputes(ctx context.Context, p ListDisputesParams) iter.Seq2[Dispute, error] {
	f := form.New()
	f.String("payment_intent", p.PaymentIntent)
	f.String("charge", p.Charge)
	return list[Dispute](ctx, c, get("/v1/disputes", "", f))
}
