package stripe

import (
	"context"
	"encoding/json"
	"iter"

	"github.com/purser-billing/purser/stripe/internal/form"
)

const needOnePayment = "name either a charge or a payment intent"

// RefundReason is why money is returned: duplicate, requested_by_customer, or
// fraudulent, which also blocks the card.
type RefundReason string

// Refund is money returned to the payment method it came from.
type Refund struct {
	ID            string            `json:"id"`
	PaymentIntent string            `json:"payment_intent"`
	Amount        int64             `json:"amount"`
	Currency      string            `json:"currency"`
	Metadata      map[string]string `json:"metadata"`
	Charge        string            `json:"charge"`
	// Status is pending, requires_action, succeeded, failed or canceled. Even one that succeeded can fail later.
	Status  string `json:"status"`
	Reason  string `json:"reason"`
	Created int64  `json:"created"`
}

// UnmarshalJSON reads Stripe's form of a refund.
func (r *Refund) UnmarshalJSON(data []byte) error {
	type plain Refund
	return json.Unmarshal(data, &struct {
		*plain
		PaymentIntent *ref `json:"payment_intent"`
		Charge        *ref `json:"charge"`
	}{(*plain)(r), (*ref)(&r.PaymentIntent), (*ref)(&r.Charge)})
}

// CreateRefundParams describes a refund. Set either Charge or PaymentIntent.
type CreateRefundParams struct {
	Charge        string
	PaymentIntent string
	// Amount, if nil, is all that has not been refunded yet.
	Amount   *int64
	Reason   RefundReason
	Metadata map[string]string
}

// CreateRefund returns all or part of a payment.
func (c *Client) CreateRefund(ctx context.Context, p CreateRefundParams, idempotencyKey string) (Refund, error) {
	f := form.New()
	ok := encodePayment(f, p.Charge, p.PaymentIntent)
	f.IntPtr("amount", p.Amount)
	f.String("reason", string(p.Reason))
	f.Map("metadata", p.Metadata)
	return fetch[Refund](ctx, c, post("/v1/refunds", "", f, idempotencyKey).require(ok, needOnePayment))
}

// ListRefundsParams names a payment. Set either Charge or PaymentIntent.
type ListRefundsParams struct {
	Charge        string
	PaymentIntent string
}

// ListRefunds lists the refunds of one payment.
func (c *Client) ListRefunds(ctx context.Context, p ListRefundsParams) iter.Seq2[Refund, error] {
	f := form.New()
	ok := encodePayment(f, p.Charge, p.PaymentIntent)
	return list[Refund](ctx, c, get("/v1/refunds", "", f).require(ok, needOnePayment))
}

func encodePayment(f form.Form, charge, paymentIntent string) (ok bool) {
	f.String("charge", charge)
	f.String("payment_intent", paymentIntent)
	return (charge == "") != (paymentIntent == "")
}
