package stripe

import (
	"context"
	"encoding/json"
	"iter"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// BalanceTransaction is a change to a customer's balance.
type BalanceTransaction struct {
	ID string `json:"id"`
	// Type is adjustment for one made by hand or through the API. Stripe's own are
	// applied_to_invoice, unapplied_from_invoice, invoice_too_small, credit_note and others.
	Type        string `json:"type"`
	Description string `json:"description"`
	// Amount is negative for credit and positive for debt.
	Amount     int64             `json:"amount"`
	Currency   string            `json:"currency"`
	Invoice    string            `json:"invoice"`
	CreditNote string            `json:"credit_note"`
	Created    int64             `json:"created"`
	Metadata   map[string]string `json:"metadata"`
}

// UnmarshalJSON reads Stripe's form of a balance transaction.
func (t *BalanceTransaction) UnmarshalJSON(data []byte) error {
	type plain BalanceTransaction
	return json.Unmarshal(data, &struct {
		*plain
		Invoice    *ref `json:"invoice"`
		CreditNote *ref `json:"credit_note"`
	}{(*plain)(t), (*ref)(&t.Invoice), (*ref)(&t.CreditNote)})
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
