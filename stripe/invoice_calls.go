package stripe

import (
	"context"
	"iter"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// GetInvoice reads an invoice.
func (c *Client) GetInvoice(ctx context.Context, id string) (Invoice, error) {
	return c.fetchInvoice(ctx, get("/v1/invoices/{id}", id, form.New()))
}

// ListInvoicesParams filters invoices. The zero value lists those of every customer.
type ListInvoicesParams struct {
	Customer string
	Status   InvoiceStatus
}

// ListInvoices lists invoices.
func (c *Client) ListInvoices(ctx context.Context, p ListInvoicesParams) iter.Seq2[Invoice, error] {
	f := form.New()
	f.String("customer", p.Customer)
	f.String("status", string(p.Status))
	f.Strings("expand", "data.payments")
	return list[Invoice](ctx, c, get("/v1/invoices", "", f))
}

// ListInvoiceLines lists all lines of an invoice, in the invoice's order.
func (c *Client) ListInvoiceLines(ctx context.Context, invoiceID string) iter.Seq2[InvoiceLine, error] {
	return list[InvoiceLine](ctx, c, get("/v1/invoices/{id}/lines", invoiceID, form.New()))
}

// FinalizeInvoiceParams says what follows finalization.
type FinalizeInvoiceParams struct {
	// AutoAdvance is always sent. If false, Stripe does not collect or send reminders.
	AutoAdvance bool
}

// FinalizeInvoice opens a draft. One with nothing due comes back paid.
func (c *Client) FinalizeInvoice(ctx context.Context, id string, p FinalizeInvoiceParams, idempotencyKey string) (Invoice, error) {
	f := form.New()
	f.SetBool("auto_advance", p.AutoAdvance)
	return c.fetchInvoice(ctx, post("/v1/invoices/{id}/finalize", id, f, idempotencyKey))
}

// UpdateInvoiceParams describes changes to an invoice.
type UpdateInvoiceParams struct {
	// AutoAdvance turns Stripe's own collection on or off.
	AutoAdvance *bool
}

// UpdateInvoice changes an invoice.
func (c *Client) UpdateInvoice(ctx context.Context, id string, p UpdateInvoiceParams, idempotencyKey string) (Invoice, error) {
	f := form.New()
	f.BoolPtr("auto_advance", p.AutoAdvance)
	return c.fetchInvoice(ctx, post("/v1/invoices/{id}", id, f, idempotencyKey))
}

// PayInvoiceParams says how to pay an invoice.
type PayInvoiceParams struct {
	// PaymentMethod, if empty, is the default of the invoice, subscription or customer.
	PaymentMethod string
}

// PayInvoice charges the customer now. A failed charge is [ErrDeclined].
func (c *Client) PayInvoice(ctx context.Context, id string, p PayInvoiceParams, idempotencyKey string) (Invoice, error) {
	f := form.New()
	f.String("payment_method", p.PaymentMethod)
	return c.fetchInvoice(ctx, post("/v1/invoices/{id}/pay", id, f, idempotencyKey))
}

// PayInvoiceOutOfBand marks an invoice as paid in full outside Stripe. It charges no one.
func (c *Client) PayInvoiceOutOfBand(ctx context.Context, id, idempotencyKey string) (Invoice, error) {
	f := form.New()
	f.SetBool("paid_out_of_band", true)
	return c.fetchInvoice(ctx, post("/v1/invoices/{id}/pay", id, f, idempotencyKey))
}

// VoidInvoice cancels a finalized invoice for good.
func (c *Client) VoidInvoice(ctx context.Context, id, idempotencyKey string) (Invoice, error) {
	return c.fetchInvoice(ctx, post("/v1/invoices/{id}/void", id, form.New(), idempotencyKey))
}

// PreviewInvoiceParams says which invoice to preview.
type PreviewInvoiceParams struct {
	Customer     string
	Subscription string
	// Items and ProrationBehavior describe a change to pretend was made.
	Items             []ItemChange
	ProrationBehavior ProrationBehavior
}

// PreviewInvoice returns the next invoice as it would be, with all its lines.
func (c *Client) PreviewInvoice(ctx context.Context, p PreviewInvoiceParams, idempotencyKey string) (Invoice, error) {
	f := form.New()
	f.String("customer", p.Customer)
	f.String("subscription", p.Subscription)
	details := f.Sub("subscription_details")
	ok := encodeItemChanges(details, p.Items)
	details.String("proration_behavior", string(p.ProrationBehavior))
	preview, err := c.fetchInvoice(ctx, post("/v1/invoices/create_preview", "", f, idempotencyKey).require(ok, needQuantity))
	if err != nil || !preview.HasMoreLines {
		return preview, err
	}
	if preview.Lines, err = Collect(c.ListInvoiceLines(ctx, preview.ID)); err != nil {
		return Invoice{}, err
	}
	preview.HasMoreLines = false
	return preview, nil
}

func (c *Client) fetchInvoice(ctx context.Context, r request) (Invoice, error) {
	r.params.Strings("expand", "payments")
	return fetch[Invoice](ctx, c, r)
}
