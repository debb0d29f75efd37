package stripe

import (
	"context"
	"fmt"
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

// InvoiceOfPayment reads the invoice that a payment intent is for. One that is
// for no invoice, such as a donation, is [ErrNotFound].
func (c *Client) InvoiceOfPayment(ctx context.Context, paymentIntent string) (Invoice, error) {
	f := form.New()
	f.Sub("payment").Set("type", "payment_intent")
	f.Sub("payment").Set("payment_intent", paymentIntent)
	r := get("/v1/invoice_payments", "", f).require(paymentIntent != "", "the payment intent's ID is empty")
	payments, err := Collect(list[invoicePayment](ctx, c, r))
	if err != nil {
		return Invoice{}, err
	}
	if len(payments) == 0 {
		return Invoice{}, r.wrap(fmt.Errorf("the payment's invoice: %w", ErrNotFound))
	}
	return c.GetInvoice(ctx, string(payments[0].Invoice))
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
	// OffSession says that the cardholder is not there, which is also Stripe's default here.
	OffSession bool
}

// PayInvoice charges the customer now. A failed charge is [ErrDeclined]. One
// that is still processing is no error, and leaves the invoice open.
func (c *Client) PayInvoice(ctx context.Context, id string, p PayInvoiceParams, idempotencyKey string) (Invoice, error) {
	f := form.New()
	f.String("payment_method", p.PaymentMethod)
	f.Flag("off_session", p.OffSession)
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
	// Coupon stands in for the discounts of the subscription or customer.
	Coupon string
	// Lines, with no Subscription and no Items, previews what [Client.CreateInvoice]
	// and [Client.AddInvoiceLines] would make. Stripe may add the customer's pending items.
	Lines    []NewInvoiceLine
	Currency string
	// AutomaticTax and DefaultTaxRates apply to Lines and to Items.
	AutomaticTax    bool
	DefaultTaxRates []string
}

// PreviewInvoice returns the next invoice as it would be, with all its lines.
func (c *Client) PreviewInvoice(ctx context.Context, p PreviewInvoiceParams, idempotencyKey string) (Invoice, error) {
	f := form.New()
	f.String("customer", p.Customer)
	f.String("subscription", p.Subscription)
	details := f.Sub("subscription_details")
	ok := encodeItemChanges(details, p.Items)
	details.String("proration_behavior", string(p.ProrationBehavior))
	if len(p.Items) > 0 {
		details.Strings("default_tax_rates", p.DefaultTaxRates...)
	}
	f.String("currency", p.Currency)
	f.Sub("automatic_tax").Flag("enabled", p.AutomaticTax)
	f.Index("discounts", 0).String("coupon", p.Coupon)
	for i, line := range p.Lines {
		item := f.Index("invoice_items", i)
		line.encode(item)
		item.String("currency", line.Currency)
		item.Strings("tax_rates", p.DefaultTaxRates...)
	}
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
