package stripe

import (
	"context"
	"iter"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// BalanceTransaction is a change to a customer's balance.
type BalanceTransaction struct {
	ID       string            `json:"id"`
	Metadata map[string]string `json:"metadata"`
}

// CreateBalanceTransactionParams describes an adjustment to a balance.
type CreateBalanceTransactionParams struct {
	// Amount is negative to credit the customer and positive to debit.
	Amount      int64
	Currency    string
	Description string
	Metadata    map[string]string
}

// CreateBalanceTransaction adjusts the balance that a customer's next invoice starts from.
func (c *Client) CreateBalanceTransaction(ctx context.Context, customerID string, p CreateBalanceTransactionParams, idempotencyKey string) (BalanceTransaction, error) {
	f := form.New()
	f.SetInt("amount", p.Amount)
	f.String("currency", p.Currency)
	f.String("description", p.Description)
	f.Map("metadata", p.Metadata)
	return fetch[BalanceTransaction](ctx, c, post("/v1/customers/{id}/balance_transactions", customerID, f, idempotencyKey))
}

// ListBalanceTransactions lists the changes to a customer's balance.
func (c *Client) ListBalanceTransactions(ctx context.Context, customerID string) iter.Seq2[BalanceTransaction, error] {
	return list[BalanceTransaction](ctx, c, get("/v1/customers/{id}/balance_transactions", customerID, form.New()))
}
