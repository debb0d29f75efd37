package api

import (
	"cmp"
	"context"
	"slices"

	"github.com/purser-billing/purser/billing"
)

type refundView struct {
	ID       string             `json:"id" doc:"Stripe's refund, or for Lightning its balance transaction"`
	Invoice  *billing.InvoiceID `json:"invoice"`
	Payment  *string            `json:"payment" doc:"The payment intent or charge"`
	Rail     billing.Rail       `json:"rail" doc:"A card payment goes back to the card. Any other becomes a credit"`
	Amount   int64              `json:"amount"`
	Currency billing.Currency   `json:"currency"`
	Reason   *string            `json:"reason"`
	Created  billing.Time       `json:"created"`
}

func (v refundView) cursor() string { return v.ID }

func viewRefund(r billing.Refund) refundView {
	return refundView{
		ID: r.ID, Invoice: orNull(r.Invoice), Payment: orNull(r.Payment), Rail: r.Rail,
		Amount: r.Money.Amount, Currency: r.Money.Currency, Reason: orNull(r.Reason), Created: r.At,
	}
}

func listRefunds(_ context.Context, c *call, _ *none) (page[refundView], error) {
	all := views(c.state.Tenant.Refunds, viewRefund)
	slices.Reverse(all)
	return pageOf(all, c.paging)
}

type newRefund struct {
	Invoice       billing.InvoiceID `json:"invoice,omitempty" pattern:"^in_\\w{1,250}$" patternDescription:"an invoice's ID"`
	Charge        string            `json:"charge,omitempty" pattern:"^(ch|py)_\\w{1,250}$" patternDescription:"a charge's ID"`
	PaymentIntent string            `json:"payment_intent,omitempty" pattern:"^pi_\\w{1,250}$" patternDescription:"a payment intent's ID"`
	Amount        int64             `json:"amount,omitempty" minimum:"1" doc:"The default is all that is left"`
	Reason        string            `json:"reason,omitempty" enum:"duplicate,fraudulent,requested_by_customer"`
}

func (s *Server) createRefund(ctx context.Context, c *call, in *withBody[newRefund]) (refundView, error) {
	body := in.Body
	if body.Charge != "" && body.PaymentIntent != "" {
		return refundView{}, fail(billing.CodeInvalid, "name a charge or a payment intent, not both")
	}
	receipt, err := s.submit(ctx, c, billing.RequestRefund{
		Invoice: body.Invoice, Payment: cmp.Or(body.Charge, body.PaymentIntent), Amount: body.Amount, Reason: body.Reason,
	})
	if err != nil {
		return refundView{}, err
	}
	for _, refund := range c.state.Tenant.Refunds {
		if refund.ID == receipt.Object {
			return viewRefund(refund), nil
		}
	}
	return refundView{}, fail(billing.CodeNotFound, "refund %s was made, and is not among the tenant's", receipt.Object)
}
