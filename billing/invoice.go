package billing

import (
	"cmp"
	"slices"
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
	// Attempt is set while it is unpaid, once a card has been tried.
	Attempt CardAttempt `json:"attempt,omitzero"`
	// Lines holds the first lines, while the invoice is unpaid, to say what it is for.
	Lines []Line `json:"lines,omitempty"`
	// Billed holds all lines, if Itemized says that they have been read.
	Billed   []InvoiceLine `json:"billed,omitempty"`
	Itemized bool          `json:"itemized,omitempty"`
	// Own marks an invoice that Purser made. Subscription is then the one whose change it bills.
	Own bool `json:"own,omitempty"`
	// CreditedBeforePayment is what credit notes have taken off AmountDue.
	CreditedBeforePayment int64 `json:"credited_before_payment,omitempty"`
	// ClosedAt is when it was voided.
	ClosedAt Time `json:"closed_at,omitempty"`

	Collection Collection `json:"collection,omitzero"`
}

// InvoiceLine is a line of an invoice in full, or an item that waits to become one.
type InvoiceLine struct {
	Description string `json:"description,omitempty"`
	// Amount is before Discount comes off and Tax is added.
	Amount   int64 `json:"amount"`
	Discount int64 `json:"discount,omitempty"`
	Tax      int64 `json:"tax,omitempty"`

	Price    PriceID `json:"price,omitempty"`
	Quantity int64   `json:"quantity,omitempty"`
	From     Time    `json:"from,omitempty"`
	Until    Time    `json:"until,omitempty"`
	// Product is set on Purser's own lines.
	Product string `json:"product,omitempty"`
	// Proration says that it is for part of a period, and Unused that it credits that time.
	Proration bool `json:"proration,omitempty"`
	Unused    bool `json:"unused,omitempty"`
	// Item is the invoice item that one of Stripe's lines came from.
	Item string `json:"item,omitempty"`
}

// cost is what the line adds to the invoice's total.
func (l InvoiceLine) cost() int64 { return l.Amount - l.Discount + l.Tax }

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
	// PageOpenedAt is when the tenant was last sent to Stripe's page for it.
	PageOpenedAt Time `json:"page_opened_at,omitempty"`
	// WaitedAt is when a payment last began processing, or failed at that. The grace then counts from ClockFrom.
	WaitedAt  Time `json:"waited_at,omitempty"`
	ClockFrom Time `json:"clock_from,omitempty"`
	// FailedAt is when every way to pay had failed.
	FailedAt Time `json:"failed_at,omitempty"`
	WarnedAt Time `json:"warned_at,omitempty"`
	// RefundOffset is how much of its refunds the first release took off credits for unused time.
	RefundOffset int64 `json:"refund_offset,omitempty"`
	// CreditNotes is what notes made after payment gave back, other than by refunds.
	CreditNotes int64 `json:"credit_notes,omitempty"`
	// TopUp is the one that pays it, and Prepaid what smaller ones have taken off it.
	TopUp   PaymentHash `json:"top_up,omitempty"`
	Prepaid int64       `json:"prepaid,omitempty"`
	// Held is what top-ups that Stripe would not take off it hold for it, while it is open.
	Held int64 `json:"held,omitempty"`
	// Orphaned says that it stays written off, as its customer has been deleted.
	Orphaned bool `json:"orphaned,omitempty"`
	// Asked says that it has been seen open, so that no pause has held it back.
	Asked bool `json:"asked,omitempty"`
	// Bounced says that Stripe voided it because a payment that was processing failed.
	Bounced bool `json:"bounced,omitempty"`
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

// Remaining is what there is to ask for. Stripe knows nothing of sats that are held for the
// invoice, so a card is charged AmountRemaining.
func (i *Invoice) Remaining() Money {
	rest := Money{Amount: i.AmountRemaining, Currency: i.Currency}
	if i.Status == InvoiceOpen && i.Collection.Held < rest.Amount {
		rest.Amount -= i.Collection.Held
	}
	return rest
}

func (i *Invoice) stripeCollects() bool { return i.Method == ChargeAutomatically && i.AutoAdvance }

// Settled reports whether the invoice can no longer change.
func (i *Invoice) Settled() bool {
	return i.Status == InvoicePaid || i.Status == InvoiceVoid || i.Collection.Orphaned
}

func (i *Invoice) title() string { return cmp.Or(i.Number, string(i.ID)) }

// forgiven is what someone's credit notes took off the invoice while it was open.
func (i *Invoice) forgiven() int64 { return max(0, i.CreditedBeforePayment-i.Collection.Prepaid) }
