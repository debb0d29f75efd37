package api

import (
	"context"

	"github.com/purser-billing/purser/billing"
)

type paymentMethodView struct {
	ID         billing.CardID `json:"id"`
	Brand      string         `json:"brand"`
	Last4      string         `json:"last4"`
	ExpMonth   int64          `json:"exp_month"`
	ExpYear    int64          `json:"exp_year"`
	IsDefault  bool           `json:"is_default" doc:"It is the card that is charged"`
	DeclinedAt *billing.Time  `json:"declined_at" doc:"Set from a decline until the next payment"`
	Barred     *billing.Bar   `json:"barred" enum:"donation,disputed,declined" doc:"Why it is not charged until it is made the default"`
}

func (v paymentMethodView) cursor() string { return string(v.ID) }

func viewCard(t *billing.Tenant, card billing.Card) paymentMethodView {
	preferred := t.PreferredCard()
	return paymentMethodView{
		ID: card.ID, Brand: card.Brand, Last4: card.Last4, ExpMonth: card.ExpMonth, ExpYear: card.ExpYear,
		IsDefault: preferred != nil && preferred.ID == card.ID, DeclinedAt: orNull(card.DeclinedAt), Barred: orNull(card.Barred()),
	}
}

func listCards(_ context.Context, c *call, _ *none) (page[paymentMethodView], error) {
	t := c.state.Tenant
	return pageOf(views(t.Cards, func(card billing.Card) paymentMethodView { return viewCard(t, card) }), c.paging)
}

type newPaymentMethod struct {
	ID billing.CardID `json:"id" pattern:"^(pm|card)_\\w{1,250}$" patternDescription:"a payment method's ID"`
}

type cardPath struct {
	ID billing.CardID `path:"id" pattern:"^(pm|card)_\\w{1,250}$" patternDescription:"a payment method's ID"`
}

func (s *Server) attachCard(ctx context.Context, c *call, in *withBody[newPaymentMethod]) (paymentMethodView, error) {
	return s.changeCard(ctx, c, billing.RequestCardChange{Card: in.Body.ID, Change: billing.CardAttach})
}

func (s *Server) preferCard(ctx context.Context, c *call, in *cardPath) (paymentMethodView, error) {
	return s.changeCard(ctx, c, billing.RequestCardChange{Card: in.ID, Change: billing.CardDefault})
}

func (s *Server) changeCard(ctx context.Context, c *call, change billing.RequestCardChange) (paymentMethodView, error) {
	receipt, err := s.submit(ctx, c, change)
	if err != nil {
		return paymentMethodView{}, err
	}
	// Attaching one of Stripe's test cards makes a copy with a new ID.
	for _, id := range []billing.CardID{change.Card, billing.CardID(receipt.Object)} {
		if card := c.state.Tenant.Card(id); card != nil {
			return viewCard(c.state.Tenant, *card), nil
		}
	}
	return paymentMethodView{}, fail(billing.CodeNotFound, "the payment method has been removed since")
}

type deletedView struct {
	ID      string `json:"id"`
	Deleted bool   `json:"deleted"`
}

func (s *Server) removeCard(ctx context.Context, c *call, in *cardPath) (deletedView, error) {
	_, err := s.submit(ctx, c, billing.RequestCardChange{Card: in.ID, Change: billing.CardRemove})
	return deletedView{ID: string(in.ID), Deleted: true}, err
}
