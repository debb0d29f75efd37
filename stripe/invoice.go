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
	AmountPaid      int64 `json:"amount_paid"`
	AmountRemaining int64 `json:"amount_remaining"`
	// StartingBalance is the customer's before finalization: negative for credit, positive for debt.
	StartingBalance int64 `json:"starting_balance"`
	// PrePaymentCreditNotes came off AmountDue. PostPaymentCreditNotes went back after payment.
	PrePaymentCreditNotes  int64 `json:"pre_payment_credit_notes_amount"`
	PostPaymentCreditNotes int64 `json:"post_payment_credit_notes_amount"`
	// HostedURL is Stripe's page for paying it. It expires, so read it when it is wanted.
	HostedURL         string            `json:"hosted_invoice_url"`
	Metadata          map[string]string `json:"metadata"`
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
	// OpenPaymentIntent is the payment that Stripe has yet to collect: see [Client.LatestCardAttempt].
	OpenPaymentIntent string `json:"-"`
	// Lines holds the first lines. If HasMoreLines is set,
	// [Client.ListInvoiceLines] gives them all.
	Lines        []InvoiceLine `json:"-"`
	HasMoreLines bool          `json:"-"`
}

// StatusTransitions holds when an invoice was finalized, paid and voided.
type StatusTransitions struct {
	FinalizedAt int64 `json:"finalized_at"`
	PaidAt      int64 `json:"paid_at"`
	VoidedAt    int64 `json:"voided_at"`
}

type subscriptionParent struct {
	Details struct {
		Subscription ref `json:"subscription"`
	} `json:"subscription_details"`
}

type invoicePayment struct {
	Status    string `json:"status"`
	IsDefault bool   `json:"is_default"`
	Invoice   ref    `json:"invoice"`
	Payment   struct {
		PaymentIntent ref `json:"payment_intent"`
		Charge        ref `json:"charge"`
	} `json:"payment"`
}

// UnmarshalJSON reads Stripe's form of an invoice.
func (in *Invoice) UnmarshalJSON(data []byte) error {
	type plain Invoice
	wire := struct {
		*plain
		Customer *ref                 `json:"customer"`
		Parent   subscriptionParent   `json:"parent"`
		Lines    page[InvoiceLine]    `json:"lines"`
		Payments page[invoicePayment] `json:"payments"`
	}{plain: (*plain)(in), Customer: (*ref)(&in.Customer)}
	if err := json.Unmarshal(data, &wire); err != nil {
		return err
	}
	in.Subscription = string(wire.Parent.Details.Subscription)
	in.Lines, in.HasMoreLines = wire.Lines.Data, wire.Lines.HasMore
	for _, p := range wire.Payments.Data {
		if p.Status == "open" && p.IsDefault {
			in.OpenPaymentIntent = string(p.Payment.PaymentIntent)
		}
		if p.Status == "paid" && (p.Payment.PaymentIntent != "" || p.Payment.Charge != "") {
			in.PaymentIntent, in.Charge = string(p.Payment.PaymentIntent), string(p.Payment.Charge)
			break
		}
	}
	return nil
}
