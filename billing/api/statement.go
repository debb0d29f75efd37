package api

import (
	"context"
	"strconv"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/statement"
)

type entryView struct {
	ID          string             `json:"id" doc:"The entry's place in the statement"`
	At          billing.Time       `json:"at"`
	Kind        statement.Kind     `json:"kind" enum:"charge,credit,payment,refund,dispute"`
	Description string             `json:"description"`
	Amount      int64              `json:"amount" doc:"Negative for a charge, and for money that goes back to a card"`
	Currency    billing.Currency   `json:"currency"`
	Invoice     *billing.InvoiceID `json:"invoice"`
}

func (v entryView) cursor() string { return v.ID }

func listStatement(_ context.Context, c *call, _ *none) (page[entryView], error) {
	var all []entryView
	for i, e := range statement.Of(c.state.Tenant) {
		all = append(all, entryView{
			ID: strconv.Itoa(i + 1), At: e.At, Kind: e.Kind, Description: e.Description,
			Amount: e.Money.Amount, Currency: e.Money.Currency, Invoice: orNull(e.Invoice),
		})
	}
	return pageOf(all, c.paging)
}
