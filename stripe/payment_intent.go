package stripe

import (
	"cmp"
	"context"
	"encoding/json"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// PaymentIntent is one payment, which may take several charges to succeed.
type PaymentIntent struct {
	ID       string `json:"id"`
	Customer string `json:"customer"`
	// Attempt is how its latest charge stands.
	Attempt CardAttempt `json:"-"`
}

// CardState is how an attempt to charge a payment method stands.
type CardState string

// The states of an attempt. It has none if nothing was tried, or if the payment was canceled.
const (
	CardSucceeded CardState = "succeeded"
	// CardProcessing may last days. Meanwhile the invoice can be neither paid nor voided.
	CardProcessing CardState = "processing"
	// CardNeedsHolder waits for the cardholder to authenticate at [Invoice.HostedURL].
	CardNeedsHolder CardState = "needs_holder"
	CardFailed      CardState = "failed"
)

// CardAttempt is the latest attempt to charge a payment method, be it a card or a bank debit.
type CardAttempt struct {
	State         CardState
	PaymentMethod string
	// Charge tells one attempt from the next. It is empty until the bank has been asked.
	Charge string
	// DeclineCode is the bank's reason, such as stolen_card, or else Stripe's, such as expired_card.
	DeclineCode string
}

// UnmarshalJSON reads Stripe's form of a payment intent.
func (p *PaymentIntent) UnmarshalJSON(data []byte) error {
	type plain PaymentIntent
	wire := struct {
		*plain
		Customer      *ref   `json:"customer"`
		Status        string `json:"status"`
		PaymentMethod ref    `json:"payment_method"`
		LatestCharge  ref    `json:"latest_charge"`
		Failure       *struct {
			Code          string `json:"code"`
			DeclineCode   string `json:"decline_code"`
			PaymentMethod ref    `json:"payment_method"`
		} `json:"last_payment_error"`
	}{plain: (*plain)(p), Customer: (*ref)(&p.Customer)}
	if err := json.Unmarshal(data, &wire); err != nil {
		return err
	}
	p.Attempt = CardAttempt{PaymentMethod: string(wire.PaymentMethod), Charge: string(wire.LatestCharge)}
	switch failure := wire.Failure; {
	case wire.Status == "succeeded":
		p.Attempt.State = CardSucceeded
	case wire.Status == "processing":
		p.Attempt.State = CardProcessing
	case wire.Status == "requires_action":
		p.Attempt.State = CardNeedsHolder
	case wire.Status == "requires_payment_method" && failure != nil:
		// A failure takes the payment method off the intent.
		p.Attempt.PaymentMethod = string(failure.PaymentMethod)
		p.Attempt.State, p.Attempt.DeclineCode = CardFailed, cmp.Or(failure.DeclineCode, failure.Code)
		if p.Attempt.DeclineCode == authenticationRequired {
			p.Attempt.State = CardNeedsHolder
		}
	default:
		p.Attempt = CardAttempt{}
	}
	return nil
}

// GetPaymentIntent reads a payment intent.
func (c *Client) GetPaymentIntent(ctx context.Context, id string) (PaymentIntent, error) {
	return fetch[PaymentIntent](ctx, c, get("/v1/payment_intents/{id}", id, form.New()))
}

// LatestCardAttempt reads how the latest attempt to charge an invoice stands.
// An invoice cannot carry that, since a list does not expand deep enough.
func (c *Client) LatestCardAttempt(ctx context.Context, invoice Invoice) (CardAttempt, error) {
	id := cmp.Or(invoice.PaymentIntent, invoice.OpenPaymentIntent)
	if id == "" {
		return CardAttempt{}, nil
	}
	intent, err := c.GetPaymentIntent(ctx, id)
	return intent.Attempt, err
}
