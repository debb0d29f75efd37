package stripe

import (
	"context"
	"encoding/json"
	"iter"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// CreditNote lowers an invoice after it was finalized.
type CreditNote struct {
	ID       string `json:"id"`
	Customer string `json:"customer"`
	Invoice  string `json:"invoice"`
	// Status is issued or void.
	Status string `json:"status"`
	// Amount is the sum of PrePaymentAmount, which came off what was still due,
	// and PostPaymentAmount, which went back to the customer.
	Amount            int64 `json:"amount"`
	PrePaymentAmount  int64 `json:"pre_payment_amount"`
	PostPaymentAmount int64 `json:"post_payment_amount"`
	// Refunded is the part of PostPaymentAmount that is also among the payment's
	// refunds. The rest went to the balance, or was returned outside Stripe.
	Refunded int64             `json:"-"`
	Metadata map[string]string `json:"metadata"`
}

// UnmarshalJSON reads Stripe's form of a credit note.
func (n *CreditNote) UnmarshalJSON(data []byte) error {
	type plain CreditNote
	wire := struct {
		*plain
		Customer *ref `json:"customer"`
		Invoice  *ref `json:"invoice"`
		Refunds  []struct {
			Amount int64 `json:"amount_refunded"`
		} `json:"refunds"`
	}{plain: (*plain)(n), Customer: (*ref)(&n.Customer), Invoice: (*ref)(&n.Invoice)}
	err := json.Unmarshal(data, &wire)
	n.Refunded = 0
	for _, refund := range wire.Refunds {
		n.Refunded += refund.Amount
	}
	return err
}

// ListCreditNotesParams filters credit notes. The zero value lists all.
type ListCreditNotesParams struct {
	Customer string
	Invoice  string
}

// ListCreditNotes lists credit notes, void ones too.
func (c *Client) ListCreditNotes(ctx context.Context, p ListCreditNotesParams) iter.Seq2[CreditNote, error] {
	f := form.New()
	f.String("customer", p.Customer)
	f.String("invoice", p.Invoice)
	return list[CreditNote](ctx, c, get("/v1/credit_notes", "", f))
}

// CreateCreditNoteParams describes a note that lowers what is due on an open invoice.
type CreateCreditNoteParams struct {
	Invoice string
	// Amount is refused if it is more than is still due.
	Amount   int64
	Memo     string
	Metadata map[string]string
}

// CreateCreditNote issues a credit note, and mails it to no one.
func (c *Client) CreateCreditNote(ctx context.Context, p CreateCreditNoteParams, idempotencyKey string) (CreditNote, error) {
	f := form.New()
	f.String("invoice", p.Invoice)
	f.SetInt("amount", p.Amount)
	f.String("memo", p.Memo)
	f.Map("metadata", p.Metadata)
	f.Set("email_type", "none")
	return fetch[CreditNote](ctx, c, post("/v1/credit_notes", "", f, idempotencyKey))
}
