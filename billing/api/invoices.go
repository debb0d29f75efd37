package api

import (
	"context"
	"slices"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/fromstripe"
	"github.com/purser-billing/purser/stripe"
)

type invoiceView struct {
	ID                billing.InvoiceID        `json:"id"`
	Tenant            billing.TenantID         `json:"tenant"`
	Customer          *billing.CustomerID      `json:"customer"`
	Subscription      *billing.SubscriptionID  `json:"subscription"`
	Number            *string                  `json:"number"`
	Status            billing.InvoiceStatus    `json:"status" enum:"draft,open,paid,void,uncollectible"`
	BillingReason     *string                  `json:"billing_reason"`
	CollectionMethod  billing.CollectionMethod `json:"collection_method"`
	Currency          billing.Currency         `json:"currency"`
	Subtotal          int64                    `json:"subtotal"`
	Total             int64                    `json:"total"`
	AmountDue         int64                    `json:"amount_due"`
	AmountPaid        int64                    `json:"amount_paid" doc:"On either rail"`
	AmountRemaining   int64                    `json:"amount_remaining"`
	Created           billing.Time             `json:"created"`
	DueDate           *billing.Time            `json:"due_date"`
	PeriodStart       *billing.Time            `json:"period_start" doc:"Of the time that the invoice pays for"`
	PeriodEnd         *billing.Time            `json:"period_end"`
	StatusTransitions transitionsView          `json:"status_transitions"`

	Rail             *billing.Rail                  `json:"rail" doc:"How it was paid: card, lightning or other"`
	CardPayment      *string                        `json:"card_payment" doc:"Stripe's payment intent or charge"`
	LightningPayment optional[lightningPaymentView] `json:"lightning_payment" doc:"Set once the sats have arrived, which can be before Stripe has heard"`
	SuspendsAt       *billing.Time                  `json:"suspends_at" doc:"When the grace for it ends, once every way to pay has failed"`
}

type transitionsView struct {
	FinalizedAt *billing.Time `json:"finalized_at"`
	PaidAt      *billing.Time `json:"paid_at"`
}

type lightningPaymentView struct {
	PaymentHash billing.PaymentHash `json:"payment_hash"`
	AmountMsat  int64               `json:"amount_msat"`
	Rate        string              `json:"rate" doc:"The price of a bitcoin in the invoice's currency"`
	RateSource  string              `json:"rate_source"`
	PaidAt      billing.Time        `json:"paid_at"`
}

func (v invoiceView) cursor() string { return string(v.ID) }

func (s *Server) viewInvoice(t *billing.Tenant, in *billing.Invoice) invoiceView {
	received, rail := in.Received()
	view := invoiceView{
		ID: in.ID, Tenant: t.ID, Customer: orNull(t.Customer.ID), Subscription: orNull(in.Subscription),
		Number: orNull(in.Number), Status: in.Status, BillingReason: orNull(in.Reason), CollectionMethod: in.Method,
		Currency: in.Currency, Subtotal: in.Subtotal, Total: in.Total,
		AmountDue: in.AmountDue, AmountPaid: max(in.AmountPaid, received.Amount), AmountRemaining: in.Remaining().Amount,
		Created: in.Created, DueDate: orNull(in.DueAt), PeriodStart: orNull(in.PeriodStart), PeriodEnd: orNull(in.PeriodEnd),
		StatusTransitions: transitionsView{FinalizedAt: orNull(in.FinalizedAt), PaidAt: orNull(in.PaidAt)},
		Rail:              orNull(rail), CardPayment: orNull(in.CardPayment),
	}
	if t.Suspension.Unpaid == 0 {
		view.SuspendsAt = orNull(t.Deadline(in, s.config.Policy))
	}
	if paid := in.LightningPayment(); paid != nil {
		view.LightningPayment.value = &lightningPaymentView{
			PaymentHash: paid.Hash, AmountMsat: paid.AmountMsat, Rate: paid.Rate, RateSource: paid.RateSource, PaidAt: paid.PaidAt,
		}
	}
	return view
}

type invoiceFilter struct {
	Status billing.InvoiceStatus `query:"status" enum:"draft,open,paid,void,uncollectible"`
}

// listInvoices filters after it has found the cursor, whose invoice may have been paid meanwhile.
func (s *Server) listInvoices(_ context.Context, c *call, filter *invoiceFilter) (page[invoiceView], error) {
	tenant := c.state.Tenant
	all := views(tenant.Invoices, func(in *billing.Invoice) invoiceView { return s.viewInvoice(tenant, in) })
	slices.Reverse(all)
	rest, err := afterCursor(all, c.paging)
	rest = slices.DeleteFunc(rest, func(v invoiceView) bool { return filter.Status != "" && v.Status != filter.Status })
	return firstPage(rest, c.paging), err
}

type invoicePath struct {
	ID billing.InvoiceID `path:"id"`
}

// invoice finds an invoice that the caller may see, and makes the call one about its tenant.
func (s *Server) invoice(ctx context.Context, c *call, id billing.InvoiceID) (*billing.Invoice, error) {
	owners, err := s.config.Store.Owners(ctx, string(id))
	if err != nil {
		return nil, err
	}
	if tenant, known := owners[string(id)]; known {
		if refusal := c.actFor(string(tenant)); refusal != nil {
			return nil, refusal
		}
		if err := s.loadTenant(ctx, c); err != nil {
			return nil, err
		}
		if invoice := c.state.Tenant.Invoice(id); invoice != nil {
			return invoice, nil
		}
	}
	return nil, fail(billing.CodeNotFound, "there is no such invoice")
}

func (s *Server) getInvoice(ctx context.Context, c *call, in *invoicePath) (invoiceView, error) {
	invoice, err := s.invoice(ctx, c, in.ID)
	if err != nil {
		return invoiceView{}, err
	}
	return s.viewInvoice(c.state.Tenant, invoice), nil
}

type lineView struct {
	ID          string     `json:"id"`
	Description string     `json:"description"`
	Amount      int64      `json:"amount" doc:"Negative for a credit"`
	Currency    string     `json:"currency"`
	Quantity    int64      `json:"quantity"`
	Price       *string    `json:"price"`
	Proration   bool       `json:"proration"`
	Period      periodView `json:"period"`
}

type periodView struct {
	Start int64 `json:"start"`
	End   int64 `json:"end"`
}

func (v lineView) cursor() string { return v.ID }

func viewLine(line stripe.InvoiceLine) lineView {
	billed := fromstripe.Line(line)
	return lineView{
		ID: line.ID, Description: line.Description, Amount: line.Amount, Currency: line.Currency,
		Quantity: billed.Quantity, Price: orNull(string(billed.Price)), Proration: billed.Proration, Period: periodView(line.Period),
	}
}

func (s *Server) listInvoiceLines(ctx context.Context, c *call, in *invoicePath) (page[lineView], error) {
	if _, err := s.invoice(ctx, c, in.ID); err != nil {
		return page[lineView]{}, err
	}
	var lines []stripe.InvoiceLine
	if err := s.askStripe(ctx, func(ctx context.Context) (err error) {
		lines, err = stripe.Collect(s.config.Stripe.ListInvoiceLines(ctx, string(in.ID)))
		return err
	}); err != nil {
		return page[lineView]{}, err
	}
	return pageOf(views(lines, viewLine), c.paging)
}

type bolt11View struct {
	Bolt11      string              `json:"bolt11"`
	ExpiresAt   billing.Time        `json:"expires_at"`
	AmountMsat  int64               `json:"amount_msat"`
	PaymentHash billing.PaymentHash `json:"payment_hash"`
}

func (s *Server) getBolt11(ctx context.Context, c *call, in *invoicePath) (bolt11View, error) {
	invoice, err := s.invoice(ctx, c, in.ID)
	if err != nil {
		return bolt11View{}, err
	}
	if invoice.Owing() && invoice.ShownBolt11(s.now()) == nil {
		if _, err := s.submit(ctx, c, billing.RequestBolt11{Invoice: in.ID}); err != nil {
			return bolt11View{}, err
		}
		invoice = c.state.Tenant.Invoice(in.ID)
	}
	switch shown := invoice.ShownBolt11(s.now()); {
	case !invoice.Owing():
		return bolt11View{}, fail(billing.CodeInvoiceNotOpen, "the invoice is not open")
	case shown == nil:
		return bolt11View{}, fail(billing.CodeUnavailable, "the bolt11 has just expired or gone to the wallet; ask again")
	default:
		return bolt11View{Bolt11: shown.Bolt11, ExpiresAt: shown.ExpiresAt, AmountMsat: shown.AmountMsat, PaymentHash: shown.Hash}, nil
	}
}
