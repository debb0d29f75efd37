package api

import (
	"context"
	"errors"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/fromstripe"
	"github.com/purser-billing/purser/stripe"
)

// whatIf is a change to price. With nothing set, the next invoice is previewed as it stands.
type whatIf struct {
	Plan     billing.PlanID   `query:"plan" maxLength:"64" doc:"The account plan to change to"`
	Interval billing.Interval `query:"interval" enum:"monthly,yearly"`
	Seats    int64            `query:"seats" minimum:"1" doc:"The total of seats to change to"`
}

type previewView struct {
	Currency  string     `json:"currency"`
	Subtotal  int64      `json:"subtotal"`
	Total     int64      `json:"total"`
	AmountDue int64      `json:"amount_due" doc:"The total, less the customer's credit"`
	DueNow    bool       `json:"due_now" doc:"The change would be invoiced at once. Otherwise this is the next renewal"`
	Lines     []lineView `json:"lines"`
}

func (s *Server) preview(ctx context.Context, c *call, change *whatIf) (previewView, error) {
	quote, err := s.quote(c.state, *change)
	if err != nil {
		return previewView{}, err
	}
	tenant := c.state.Tenant
	params := stripe.PreviewInvoiceParams{Customer: string(tenant.Customer.ID), Items: fromstripe.ItemChanges(quote.Items)}
	switch {
	case tenant.Subscription == nil && len(quote.Items) == 0:
		return previewView{}, fail(billing.CodeNotFound, "the tenant has no subscription, so there is no next invoice")
	case tenant.Subscription != nil:
		params.Subscription, params.ProrationBehavior = string(tenant.Subscription.ID), stripe.ProrationBehavior(quote.Proration)
	}

	var invoice stripe.Invoice
	var ending bool
	err = s.askStripe(ctx, func(ctx context.Context) (err error) {
		invoice, err = s.config.Stripe.PreviewInvoice(ctx, params, "")
		if refusal, ok := errors.AsType[*stripe.Error](err); ok && refusal.Code == "invoice_upcoming_none" {
			ending, err = true, nil
		}
		return err
	})
	if ending {
		return previewView{}, fail(billing.CodeNotFound, "the subscription is ending, so there is no next invoice")
	}
	return previewView{
		Currency: invoice.Currency, Subtotal: invoice.Subtotal, Total: invoice.Total, AmountDue: invoice.AmountDue,
		DueNow: quote.Proration == billing.InvoiceAtOnce, Lines: views(invoice.Lines, viewLine),
	}, err
}

func (s *Server) quote(state billing.State, change whatIf) (billing.Quote, error) {
	var command billing.Command
	switch change {
	case whatIf{}:
		return billing.Quote{}, nil
	case whatIf{Seats: change.Seats}:
		command = billing.SetSeats{Total: &change.Seats}
	case whatIf{Plan: change.Plan, Interval: change.Interval}:
		command = billing.SetPlan{Plan: orNull(change.Plan), Interval: change.Interval}
	default:
		return billing.Quote{}, fail(billing.CodeInvalid, "seats are changed apart from plan and interval, so preview them apart")
	}
	return billing.QuoteChange(state, command, s.config.Policy, s.now())
}
