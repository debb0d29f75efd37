package stripe

import (
	"context"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// CreateInvoiceParams describes an invoice that belongs to no subscription.
type CreateInvoiceParams struct {
	Customer         string
	Currency         string
	Description      string
	CollectionMethod CollectionMethod
	// DaysUntilDue is required with [SendInvoice], and refused otherwise.
	DaysUntilDue *int64
	// AutomaticTax and DefaultTaxRates exclude each other.
	AutomaticTax    bool
	DefaultTaxRates []string
	Metadata        map[string]string
	// PendingItems puts the customer's pending invoice items on it.
	PendingItems bool
}

// CreateInvoice creates a draft, which Stripe leaves alone until it is finalized.
// It does not take the customer's discount.
func (c *Client) CreateInvoice(ctx context.Context, p CreateInvoiceParams, idempotencyKey string) (Invoice, error) {
	f := form.New()
	f.String("customer", p.Customer)
	f.String("currency", p.Currency)
	f.String("description", p.Description)
	f.String("collection_method", string(p.CollectionMethod))
	f.IntPtr("days_until_due", p.DaysUntilDue)
	f.Sub("automatic_tax").Flag("enabled", p.AutomaticTax)
	f.Strings("default_tax_rates", p.DefaultTaxRates...)
	f.Map("metadata", p.Metadata)
	f.SetBool("auto_advance", false)
	if p.PendingItems {
		f.Set("pending_invoice_items_behavior", "include")
	} else {
		f.Set("pending_invoice_items_behavior", "exclude")
	}
	f.Set("discounts", "")
	return c.fetchInvoice(ctx, post("/v1/invoices", "", f, idempotencyKey))
}

// NewInvoiceLine is an amount to put on an invoice. No discount comes off it.
type NewInvoiceLine struct {
	Description string
	// Amount is always sent. It may be negative only without a Product.
	Amount   int64
	Currency string
	Period   Period
	// Product, if set, gives the line that product's tax code. Stripe then makes
	// a one-time price for the line, in Currency and with TaxBehavior.
	Product     string
	TaxBehavior string
	Metadata    map[string]string
}

func (l NewInvoiceLine) encode(f form.Form) {
	f.String("description", l.Description)
	f.SetBool("discountable", false)
	f.Sub("period").Int("start", l.Period.Start)
	f.Sub("period").Int("end", l.Period.End)
	f.Map("metadata", l.Metadata)
	if l.Product == "" {
		f.SetInt("amount", l.Amount)
		return
	}
	price := f.Sub("price_data")
	price.Set("product", l.Product)
	price.String("currency", l.Currency)
	price.SetInt("unit_amount", l.Amount)
	price.String("tax_behavior", l.TaxBehavior)
	f.SetInt("quantity", 1)
}

// AddInvoiceLines adds lines to a draft, all or none. An invoice holds at most 250.
func (c *Client) AddInvoiceLines(ctx context.Context, id string, lines []NewInvoiceLine, idempotencyKey string) (Invoice, error) {
	f := form.New()
	for i, line := range lines {
		line.encode(f.Index("lines", i))
	}
	return c.fetchInvoice(ctx, post("/v1/invoices/{id}/add_lines", id, f, idempotencyKey).require(len(lines) > 0, "there are no lines to add"))
}

// DeleteInvoice deletes a draft that belongs to no subscription.
func (c *Client) DeleteInvoice(ctx context.Context, id string) error {
	_, err := fetch[deletion](ctx, c, del("/v1/invoices/{id}", id, form.New()))
	return err
}
