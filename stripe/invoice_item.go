package stripe

import (
	"context"
	"encoding/json"
	"iter"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// InvoiceItem is a charge or credit that waits for an invoice. The line that it
// becomes names it in [InvoiceLine.InvoiceItem].
type InvoiceItem struct {
	ID          string `json:"id"`
	Description string `json:"description"`
	// Amount is negative for a credit.
	Amount    int64  `json:"amount"`
	Currency  string `json:"currency"`
	Quantity  int64  `json:"quantity"`
	Period    Period `json:"period"`
	Price     string `json:"-"`
	Proration bool   `json:"proration"`
	// Subscription, if set, is the one that it came from or waits for, which may have ended.
	Subscription string `json:"-"`
}

// UnmarshalJSON reads Stripe's form of an invoice item.
func (it *InvoiceItem) UnmarshalJSON(data []byte) error {
	type plain InvoiceItem
	wire := struct {
		*plain
		Parent  subscriptionParent `json:"parent"`
		Pricing pricing            `json:"pricing"`
	}{plain: (*plain)(it)}
	err := json.Unmarshal(data, &wire)
	it.Price, it.Subscription = string(wire.Pricing.Details.Price), string(wire.Parent.Details.Subscription)
	return err
}

// ListPendingInvoiceItems lists a customer's items that are on no invoice yet.
func (c *Client) ListPendingInvoiceItems(ctx context.Context, customerID string) iter.Seq2[InvoiceItem, error] {
	f := form.New()
	f.Set("customer", customerID)
	f.SetBool("pending", true)
	return list[InvoiceItem](ctx, c, get("/v1/invoiceitems", "", f).require(customerID != "", needCustomer))
}
