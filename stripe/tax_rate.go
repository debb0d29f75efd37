package stripe

import (
	"context"
	"encoding/json"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// TaxRate is a tax that is applied by hand, not by Stripe Tax.
type TaxRate struct {
	ID string `json:"id"`
}

// CreateTaxRateParams describes a new tax rate.
type CreateTaxRateParams struct {
	DisplayName string
	Percentage  json.Number
	// Inclusive is always sent. If true, the tax is part of the price.
	Inclusive bool
}

// CreateTaxRate creates a tax rate.
func (c *Client) CreateTaxRate(ctx context.Context, p CreateTaxRateParams, idempotencyKey string) (TaxRate, error) {
	f := form.New()
	f.String("display_name", p.DisplayName)
	f.String("percentage", p.Percentage.String())
	f.SetBool("inclusive", p.Inclusive)
	return fetch[TaxRate](ctx, c, post("/v1/tax_rates", "", f, idempotencyKey))
}

// ArchiveTaxRate keeps a tax rate off new subscriptions and invoices. Those that have it keep it.
func (c *Client) ArchiveTaxRate(ctx context.Context, id, idempotencyKey string) (TaxRate, error) {
	f := form.New()
	f.SetBool("active", false)
	return fetch[TaxRate](ctx, c, post("/v1/tax_rates/{id}", id, f, idempotencyKey))
}
