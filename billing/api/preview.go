package api

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/fromstripe"
	"github.com/purser-billing/purser/billing/internal/terms"
	"github.com/purser-billing/purser/stripe"
)

// whatIf is a change to price. With nothing set, the next invoice is previewed as it stands.
type whatIf struct {
	Plan     billing.PlanID   `query:"plan" maxLength:"64" doc:"The account plan to change to, or with relay that relay's plan"`
	Relay    billing.RelayID  `query:"relay" maxLength:"128" doc:"A hosted relay, which may be a new one"`
	Interval billing.Interval `query:"interval" enum:"monthly,yearly"`
	Seats    int64            `query:"seats" minimum:"1" doc:"The total of seats to change to"`
}

type previewView struct {
	Currency  string     `json:"currency"`
	Subtotal  int64      `json:"subtotal"`
	Total     int64      `json:"total"`
	AmountDue int64      `json:"amount_due" doc:"The total, less the customer's credit"`
	DueNow    bool       `json:"due_now" doc:"The change would be invoiced at once. Otherwise this is the next renewal"`
	AmountNow int64      `json:"amount_now" doc:"What the change would charge, or if negative credit"`
	Lines     []lineView `json:"lines"`
}

// preview takes part of a period from the ledger, as billing does, and whole periods from Stripe.
func (s *Server) preview(ctx context.Context, c *call, change *whatIf) (previewView, error) {
	quote, err := s.quote(c.state, *change)
	if err != nil {
		return previewView{}, err
	}
	tenant := c.state.Tenant
	if tenant.Subscription == nil && len(quote.Items) == 0 {
		return previewView{}, fail(billing.CodeNotFound, "the tenant has no subscription, so there is no next invoice")
	}

	view := previewView{Currency: string(quote.Currency), DueNow: quote.Proration == billing.InvoiceAtOnce, Lines: []lineView{}}
	for _, credit := range quote.Credits {
		view.add(lineView{Description: credit.Description, Amount: credit.Amount, Currency: view.Currency, Quantity: 1, Proration: true})
	}
	if err := s.addCharges(ctx, &view, tenant, quote); err != nil {
		return previewView{}, err
	}
	view.AmountNow = view.Total
	balance := tenant.Balance()
	if quote.Starts || !view.DueNow && !quote.Ends {
		invoice, err := s.wholePeriod(ctx, tenant, quote)
		if err != nil {
			return previewView{}, err
		}
		view.Lines = append(view.Lines, views(invoice.Lines, viewLine)...)
		view.Currency, view.Subtotal, view.Total = invoice.Currency, view.Subtotal+invoice.Subtotal, view.Total+invoice.Total
		if balance = -invoice.StartingBalance; quote.Starts {
			view.AmountNow = view.Total
		} else if err := s.addOverage(ctx, &view, c.state, quote); err != nil {
			return previewView{}, err
		}
	}
	view.AmountDue = max(0, view.Total-balance)
	return view, nil
}

func (v *previewView) add(line lineView) {
	v.Lines, v.Subtotal, v.Total = append(v.Lines, line), v.Subtotal+line.Amount, v.Total+line.Amount
}

// addCharges asks Stripe only for the tax.
func (s *Server) addCharges(ctx context.Context, view *previewView, tenant *billing.Tenant, quote billing.Quote) error {
	for _, charge := range quote.Charges {
		view.add(lineView{
			Description: charge.Description, Amount: charge.Amount, Currency: view.Currency, Quantity: charge.Quantity,
			Price: orNull(charge.Price.ID), Proration: !charge.ForUsage(), Period: periodView{Start: charge.From, End: charge.Until},
		})
	}
	if quote.Tax == nil || len(quote.Charges) == 0 {
		return nil
	}
	return s.askStripe(ctx, func(ctx context.Context) (err error) {
		var taxable map[billing.PriceID]billing.Taxable
		if quote.Tax.Automatic {
			if taxable, err = fromstripe.Taxable(ctx, s.config.Stripe, quote.Charges); err != nil {
				return err
			}
		}
		invoice, err := s.config.Stripe.PreviewInvoice(ctx, stripe.PreviewInvoiceParams{
			Customer: string(tenant.Customer.ID), Currency: view.Currency, Lines: fromstripe.Charges(quote.Charges, quote.Currency, taxable),
			AutomaticTax: quote.Tax.Automatic, DefaultTaxRates: quote.Tax.Rates,
		}, "")
		for _, line := range invoice.Lines {
			if fromstripe.Line(line).Product != "" {
				view.Total += line.Tax
			}
		}
		return err
	})
}

// wholePeriod previews the next renewal, or a new subscription's first invoice.
func (s *Server) wholePeriod(ctx context.Context, tenant *billing.Tenant, quote billing.Quote) (invoice stripe.Invoice, err error) {
	params := stripe.PreviewInvoiceParams{Customer: string(tenant.Customer.ID), Items: fromstripe.ItemChanges(quote.Items)}
	if tenant.Subscription != nil {
		params.Subscription, params.ProrationBehavior = string(tenant.Subscription.ID), stripe.NoProration
	} else {
		tax := cmp.Or(quote.Tax, &terms.Tax{})
		params.Coupon, params.AutomaticTax, params.DefaultTaxRates = quote.Coupon, tax.Automatic, tax.Rates
	}
	var ending bool
	err = s.askStripe(ctx, func(ctx context.Context) (err error) {
		invoice, err = s.config.Stripe.PreviewInvoice(ctx, params, "")
		if refusal, ok := errors.AsType[*stripe.Error](err); ok && refusal.Code == "invoice_upcoming_none" {
			ending, err = true, nil
		}
		return err
	})
	if ending {
		return invoice, fail(billing.CodeNotFound, "the subscription is ending, so there is no next invoice")
	}
	return invoice, err
}

func (s *Server) quote(state billing.State, change whatIf) (billing.Quote, error) {
	var command billing.Command
	switch change {
	case whatIf{}:
		return billing.Quote{Items: state.RenewalItems()}, nil
	case whatIf{Relay: cmp.Or(change.Relay, "none"), Plan: change.Plan}:
		return s.quoteRelay(state, change)
	case whatIf{Seats: change.Seats}:
		command = billing.SetSeats{Total: &change.Seats}
	case whatIf{Plan: change.Plan, Interval: change.Interval}:
		command = billing.SetPlan{Plan: orNull(change.Plan), Interval: change.Interval}
	default:
		return billing.Quote{}, fail(billing.CodeInvalid, "seats, a relay, and the account's plan and interval are changed apart, so preview them apart")
	}
	return billing.QuoteChange(state, command, s.config.Policy, s.now())
}

func (s *Server) quoteRelay(state billing.State, change whatIf) (billing.Quote, error) {
	plans := state.Catalog.PlansCalled(string(change.Plan), billing.PerRelay)
	switch {
	case change.Plan == "":
		return billing.Quote{}, fail(billing.CodeInvalid, "give the plan that the relay would change to")
	case len(plans) != 1:
		return billing.Quote{}, fail(billing.CodeNotFound, "there is no such plan for relays")
	}
	// A time after the arrival counts as the arrival, so this is newer than all the relay has had.
	activity := billing.Activity{Type: "create_relay", CreatedAt: s.now() + 1, Relay: change.Relay, Plan: plans[0], Status: billing.RelayActive}
	if slices.ContainsFunc(state.Relays(), func(r billing.RelayView) bool { return r.ID == change.Relay }) {
		activity.Type, activity.Status = "update_relay", ""
	}
	return billing.QuoteEvent(state, activity, s.config.Policy, s.now())
}
