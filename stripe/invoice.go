package stripe

import "encoding/json"

// InvoiceStatus is where an invoice is in its life.
type InvoiceStatus string

// The usual course of an invoice. It may also become void, or uncollectible, which can still be paid.
const (
	InvoiceDraft InvoiceStatus = "draft"
	InvoiceOpen  InvoiceStatus = "open"
	InvoicePaid  InvoiceStatus = "paid"
)

// Invoice is what a customer owes for a period or a change.
type Invoice struct {
	ID       string `json:"id"`
	Customer string `json:"customer"`
	// Subscription is empty for a one-off invoice.
	Subscription     string           `json:"-"`
	Number           string           `json:"number"`
	Status           InvoiceStatus    `json:"status"`
	BillingReason    string           `json:"billing_reason"`
	CollectionMethod CollectionMethod `json:"collection_method"`
	// AutoAdvance is whether Stripe finalizes and collects it by itself.
	AutoAdvance  bool   `json:"auto_advance"`
	AttemptCount int64  `json:"attempt_count"`
	Currency     string `json:"currency"`
	Subtotal     int64  `json:"subtotal"`
	Total        int64  `json:"total"`
	// AmountDue is Total net of the customer's balance.
	AmountDue int64 `json:"amount_due"`
	// AmountPaid may be zero after a payment out of band: trust Status.
	AmountPaid        int64             `json:"amount_paid"`
	AmountRemaining   int64             `json:"amount_remaining"`
	Created           int64             `json:"created"`
	DueDate           int64             `json:"due_date"`
	StatusTransitions StatusTransitions `json:"status_transitions"`
	// PeriodStart and PeriodEnd look back, to when its items were gathered.
	// The time that is being paid for is on the lines.
	PeriodStart int64 `json:"period_start"`
	PeriodEnd   int64 `json:"period_end"`
	// PaymentIntent or Charge names the payment that Stripe collected. Both are
	// empty if there is none, as when the invoice was paid out of band.
	PaymentIntent string `json:"-"`
	Charge        string `json:"-"`
	// Lines holds the first lines. If HasMoreLines is set,
	// [Client.ListInvoiceLines] gives them all.
	Lines        []InvoiceLine `json:"-"`
	HasMoreLines bool          `json:"-"`
}

// StatusTransitions holds when an invoice was finalized and paid.
type StatusTransitions struct {
	FinalizedAt int64 `json:"finalized_at"`
	PaidAt      int64 `json:"paid_at"`
}

type invoicePayment struct {
	Status  string `json:"status"`
	Payment struct {
		PaymentIntent ref `json:"payment_intent"`
		Charge        ref `json:"charge"`
	} `json:"payment"`
}

// UnmarshalJSON reads Stripe's form of an invoice.
func (in *Invoice) UnmarshalJSON(data []byte) error {
	type plain Invoice
	wire := struct {
		*plain
		Customer *ref `json:"customer"`
		Parent   struct {
			SubscriptionDetails struct {
				Subscription ref `json:"subscription"`
			} `json:"subscription_details"`
		} `json:"parent"`
		Lines    page[InvoiceLine]    `json:"lines"`
		Payments page[invoicePayment] `json:"payments"`
	}{plain: (*plain)(in), Customer: (*ref)(&in.Customer)}
	if err := json.Unmarshal(data, &wire); err != nil {
		return err
	}
	in.Subscription = string(wire.Parent.SubscriptionDetails.Subscription)
	in.Lines, in.HasMoreLines = wire.Lines.Data, wire.Lines.HasMore
	for _, p := range wire.Payments.Data {
		if p.Status == "paid" && (p.Payment.PaymentIntent != "" || p.Payment.Charge != "") {
			in.PaymentIntent, in.Charge = string(p.Payment.PaymentIntent), string(p.Payment.Charge)
			break
		}
	}
	return nil
}

// InvoiceLine is one line of an invoice.
type InvoiceLine struct {
	ID          string `json:"id"`
	Description string `json:"description"`
	// Amount is negative for a credit.
	Amount    int64  `json:"amount"`
	Currency  string `json:"currency"`
	Quantity  int64  `json:"quantity"`
	Period    Period `json:"period"`
	Price     string `json:"-"`
	Proration bool   `json:"-"`
}

// Period is a span of time.
type Period struct {
	Start int64 `json:"start"`
	End   int64 `json:"end"`
}

// UnmarshalJSON reads Stripe's form of an invoice line.
func (l *InvoiceLine) UnmarshalJSON(data []byte) error {
	type plain InvoiceLine
	type origin struct {
		Proration bool `json:"proration"`
	}
	wire := struct {
		*plain
		Parent struct {
			InvoiceItem      origin `json:"invoice_item_details"`
			SubscriptionItem origin `json:"subscription_item_details"`
		} `json:"parent"`
		Pricing struct {
			PriceDetails struct {
				Price ref `json:"price"`
			} `json:"price_details"`
		} `json:"pricing"`
	}{plain: (*plain)(l)}
	err := json.Unmarshal(data, &wire)
	l.Price = string(wire.Pricing.PriceDetails.Price)
	l.Proration = wire.Parent.InvoiceItem.Proration || wire.Parent.SubscriptionItem.Proration
	return err
}
