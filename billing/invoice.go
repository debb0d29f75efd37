package billing

import (
	"slices"
	"time"
)

// InvoiceStatus is Stripe's status of an invoice.
type InvoiceStatus string

// The statuses.
const (
	InvoiceDraft         InvoiceStatus = "draft"
	InvoiceOpen          InvoiceStatus = "open"
	InvoicePaid          InvoiceStatus = "paid"
	InvoiceVoid          InvoiceStatus = "void"
	InvoiceUncollectible InvoiceStatus = "uncollectible"
)

const reasonRenewal = "subscription_cycle"

// Invoice is a Stripe invoice, and how its collection stands.
type Invoice struct {
	ID           InvoiceID        `json:"id"`
	Number       string           `json:"number,omitempty"`
	Status       InvoiceStatus    `json:"status"`
	Subscription SubscriptionID   `json:"subscription,omitempty"`
	Reason       string           `json:"reason,omitempty"`
	Method       CollectionMethod `json:"method"`
	AutoAdvance  bool             `json:"auto_advance,omitempty"`
	// Attempts counts Stripe's tries with a card.
	Attempts        int64    `json:"attempts,omitempty"`
	Currency        Currency `json:"currency"`
	Subtotal        int64    `json:"subtotal,omitempty"`
	Total           int64    `json:"total,omitempty"`
	AmountDue       int64    `json:"amount_due,omitempty"`
	AmountPaid      int64    `json:"amount_paid,omitempty"`
	AmountRemaining int64    `json:"amount_remaining,omitempty"`
	Created         Time     `json:"created"`
	FinalizedAt     Time     `json:"finalized_at,omitempty"`
	DueAt           Time     `json:"due_at,omitempty"`
	PaidAt          Time     `json:"paid_at,omitempty"`
	PeriodStart     Time     `json:"period_start,omitempty"`
	PeriodEnd       Time     `json:"period_end,omitempty"`
	// Prorations sums the lines for changes within a period.
	Prorations int64 `json:"prorations,omitempty"`
	// CardPayment is the payment intent or charge that paid it through Stripe.
	CardPayment string `json:"card_payment,omitempty"`
	// Lines holds the first lines, while the invoice is unpaid, to say what it is for.
	Lines []Line `json:"lines,omitempty"`

	Collection Collection `json:"collection,omitzero"`
}

// Line is a line of an invoice.
type Line struct {
	Description string `json:"description"`
	Amount      int64  `json:"amount"`
}

// Collection is what Purser knows about an invoice and Stripe does not.
type Collection struct {
	// Seq is the event that first showed the invoice.
	Seq    uint64 `json:"seq,omitempty"`
	ReadAt Time   `json:"read_at,omitempty"`
	// Inherited invoices date from before an import. The former service may have
	// collected them, so they are charged only once the tenant adds a way to pay.
	Inherited    bool     `json:"inherited,omitempty"`
	FirstTriedAt Time     `json:"first_tried_at,omitempty"`
	Wallet       Attempt  `json:"wallet,omitzero"`
	Card         Attempt  `json:"card,omitzero"`
	Bolt11s      []Bolt11 `json:"bolt11s,omitempty"`
	// FailedAt is when every way to pay had failed.
	FailedAt Time `json:"failed_at,omitempty"`
	WarnedAt Time `json:"warned_at,omitempty"`
	// RefundOffset is how much of its refunds has been taken off credits for unused time.
	RefundOffset int64 `json:"refund_offset,omitempty"`
	// Overdue says that Stripe has called it so.
	Overdue bool `json:"overdue,omitempty"`
}

// Invoice returns the tenant's invoice of that ID, or nil.
func (t *Tenant) Invoice(id InvoiceID) *Invoice {
	for _, invoice := range slices.Backward(t.Invoices) {
		if invoice.ID == id {
			return invoice
		}
	}
	return nil
}

// Owing reports whether the tenant still has to pay the invoice. It does not once
// the sats have arrived, whether or not Stripe has heard.
func (i *Invoice) Owing() bool {
	return i.Status == InvoiceOpen && i.AmountRemaining > 0 && i.LightningPayment() == nil
}

// Remaining is what there is to collect.
func (i *Invoice) Remaining() Money { return Money{Amount: i.AmountRemaining, Currency: i.Currency} }

func (i *Invoice) stripeCollects() bool { return i.Method == ChargeAutomatically && i.AutoAdvance }

// Settled reports whether the invoice can no longer change.
func (i *Invoice) Settled() bool { return i.Status == InvoicePaid || i.Status == InvoiceVoid }

// charges is the total before any credit for earlier decreases.
func (i *Invoice) charges() int64 {
	if i.Reason != reasonRenewal {
		return i.Total
	}
	return i.Total - min(0, i.Prorations)
}

// fallsShort reports whether the time on an invoice has not been paid for in full.
func (t *Tenant) fallsShort(i *Invoice) bool {
	return i.charges() > 0 && i.Status != InvoicePaid || t.refundNotOffset(i) > 0
}

// invoicesThisPeriod lists the subscription's invoices for time that is still running.
func (t *Tenant) invoicesThisPeriod() []*Invoice {
	start := t.Subscription.PeriodStart().Add(-time.Minute)
	return slices.DeleteFunc(slices.Clone(t.Invoices), func(i *Invoice) bool {
		return i.Subscription != t.Subscription.ID || i.Created < start
	})
}
