package stripe

import (
	"context"
	"encoding/json"
	"iter"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// BalanceTransaction is a change to a customer's balance.
type BalanceTransaction struct {
	ID       string `json:"id"`
	Customer string `json:"customer"`
	// Type is "adjustment" for those made through [Client.CreateBalanceTransaction].
	Type string `json:"type"`
	// Amount is negative for a credit to the customer.
	Amount        int64             `json:"amount"`
	Currency      string            `json:"currency"`
	EndingBalance int64             `json:"ending_balance"`
	Description   string            `json:"description"`
	Created       int64             `json:"created"`
	Metadata      map[string]string `json:"metadata"`
}

// UnmarshalJSON reads Stripe's form of a customer balance transaction.
func (t *BalanceTransaction) UnmarshalJSON(data []byte) error {
	type plain BalanceTransaction
	return json.Unmarshal(data, &struct {
		*plain
		Customer *ref `json:"customer"`
	}{(*plain)(t), (*ref)(&t.Customer)})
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
