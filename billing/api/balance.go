package api

import (
	"context"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/statement"
)

type balanceView struct {
	Amount    int64            `json:"amount" doc:"Positive for credit"`
	Currency  billing.Currency `json:"currency"`
	PaidUntil *billing.Time    `json:"paid_until" doc:"When the tenant next has to pay, at today's prices. Null if nothing is billed"`
}

func (s *Server) getBalance(_ context.Context, c *call, _ *none) (balanceView, error) {
	balance := c.state.Balance()
	return balanceView{Amount: balance.Amount, Currency: balance.Currency, PaidUntil: orNull(c.state.PaidUntil(s.now()))}, nil
}

type newTopUp struct {
	Amount int64 `json:"amount,omitempty" minimum:"1"`
	Months int   `json:"months,omitempty" minimum:"1" doc:"In place of an amount: what that many months cost"`
}

type topUpView struct {
	bolt11View
	Amount   int64            `json:"amount"`
	Currency billing.Currency `json:"currency"`
}

func (s *Server) createTopUp(ctx context.Context, c *call, in *withBody[newTopUp]) (topUpView, error) {
	receipt, err := s.submit(ctx, c, billing.RequestTopUp{Amount: in.Body.Amount, Months: in.Body.Months})
	if err != nil {
		return topUpView{}, err
	}
	topUp := c.state.Tenant.TopUp(billing.PaymentHash(receipt.Object))
	if topUp == nil || !topUp.Live(s.now()) {
		return topUpView{}, fail(billing.CodeConflict, "that top-up has been paid or has expired; ask for another")
	}
	return topUpView{
		bolt11View: bolt11View{Bolt11: topUp.Bolt11.Bolt11, ExpiresAt: topUp.ExpiresAt, AmountMsat: topUp.AmountMsat, PaymentHash: topUp.Hash},
		Amount:     topUp.Amount, Currency: topUp.Currency,
	}, nil
}

type newCredit struct {
	Amount int64  `json:"amount" minimum:"1"`
	Note   string `json:"note,omitempty" doc:"Shown in the tenant's statement"`
}

func (s *Server) giveCredit(ctx context.Context, c *call, in *withBody[newCredit]) (balanceView, error) {
	return carryOut(ctx, s, c, billing.GiveCredit{Amount: in.Body.Amount, Note: in.Body.Note}, s.getBalance)
}

type receiptView struct {
	URL       string       `json:"url" doc:"Whoever has it can see this receipt, and nothing else"`
	ExpiresAt billing.Time `json:"expires_at"`
}

func (s *Server) getReceipt(ctx context.Context, c *call, in *invoicePath) (receiptView, error) {
	if _, err := s.invoice(ctx, c, in.ID); err != nil {
		return receiptView{}, err
	}
	paid, ok := statement.ReceiptFor(c.state.Tenant, string(in.ID))
	if !ok {
		return receiptView{}, fail(billing.CodeConflict, "the invoice is not paid, so it has no receipt")
	}
	url, expires, err := s.links.ReceiptURL(string(c.state.Tenant.ID), paid.ID, s.now().UTC())
	return receiptView{URL: url, ExpiresAt: billing.At(expires)}, err
}
