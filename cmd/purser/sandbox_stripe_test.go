package main

import (
	"net/http"
	"strings"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/sandbox"
	"github.com/purser-billing/purser/stripe/stripetest"
)

func TestSandboxStallsAndTakesBackCardPayments(t *testing.T) {
	t.Parallel()
	p := pursertest.Start(t, pursertest.Options{})
	admin := p.Admin()
	card := pursertest.Data[sandbox.Card](admin.Post("/sandbox/cards", object{"tenant": strings.Repeat("ab", 32), "outcome": "processing"}))
	p.StopWorkers()
	invoice := pursertest.Must(p.Stripe.AddInvoice(card.Customer, 900, ""))(t)
	p.AtStripe("POST /v1/invoices/"+invoice+"/pay", "payment_method="+card.ID)
	contains(t, admin.Post("/sandbox/disputes", object{"invoice": invoice}).Want(http.StatusUnprocessableEntity, "invalid").Error, "no card payment")

	admin.Put("/sandbox/cards/"+card.ID, object{"outcome": "succeeds", "decline_code": "lost_card"}).Want(http.StatusUnprocessableEntity, "invalid")
	admin.Put("/sandbox/cards/"+card.ID, object{"outcome": "succeeds"}).OK()
	refund := p.AtStripe("POST /v1/refunds", "charge="+p.Stripe.Books().CardPayments[0].Charge)
	admin.Post("/sandbox/refunds/"+refund+"/fail", nil).OK()

	contains(t, admin.Post("/sandbox/disputes", object{"invoice": invoice, "status": "odd"}).Want(http.StatusUnprocessableEntity, "invalid").Error, "needs_response")
	admin.Post("/sandbox/disputes", object{"invoice": invoice, "status": "lost"}).OK()
	if disputes := p.Stripe.Books().Disputes; len(disputes) != 1 || disputes[0].Amount != 900 || disputes[0].Status != stripetest.Lost {
		t.Errorf("disputes: %+v", disputes)
	}
}
