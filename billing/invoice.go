package billing

import (
	"cmp"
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

// Rail is the way money came.
type Rail string

// The rails. Other is an invoice that someone marked paid at Stripe.
const (
	RailCard      Rail = "card"
	RailLightning Rail = "lightning"
	RailOther     Rail = "other"
)

// Payment is money received for an invoice.
type Payment struct {
	Tenant  TenantID
	Invoice InvoiceID
	Rail    Rail
	Money
	At Time
}

// Received returns what was paid on the invoice, and how. Stripe may report zero
// as paid on an invoice paid out of band, so the amount due stands in.
func (i *Invoice) Received() (Money, Rail) {
	received := Money{Currency: i.Currency}
	if i.Status != InvoicePaid {
		return received, ""
	}
	received.Amount = cmp.Or(i.AmountPaid, i.AmountDue)
	switch {
	case received.Amount == 0:
		return received, ""
	case i.CardPayment != "":
		return received, RailCard
	case i.LightningPayment() != nil:
		return received, RailLightning
	}
	return received, RailOther
}

// TotalPaid sums the paid invoices by currency, before refunds.
func (t *Tenant) TotalPaid() map[Currency]int64 {
	total := map[Currency]int64{}
	for _, invoice := range t.Invoices {
		if received, _ := invoice.Received(); received.Amount > 0 {
			total[received.Currency] += received.Amount
		}
	}
	return total
}

// ReadInvoices reads one of the customer's invoices, or all of them.
type ReadInvoices struct {
	atStripe
	Customer CustomerID
	Only     InvoiceID
}

// InvoicesRead records the answer to [ReadInvoices].
type InvoicesRead struct {
	AsOf uint64    `json:"as_of"`
	Only InvoiceID `json:"only,omitempty"`
	// Invoices leaves out those of a full listing that were paid or void already.
	Invoices []Invoice `json:"invoices"`
	// More says that the listing goes on in the next fact.
	More bool `json:"more,omitempty"`
	// Gone lists unsettled invoices that Stripe no longer has.
	Gone []InvoiceID `json:"gone,omitempty"`
}

// Settled reports whether the invoice can no longer change.
func (i *Invoice) Settled() bool { return i.Status == InvoicePaid || i.Status == InvoiceVoid }

func (r InvoicesRead) apply(f *fold) {
	f.recovered(ServiceStripe)
	for _, read := range r.Invoices {
		invoice := f.observeInvoice(read)
		if hint := f.hintFor(hintInvoices, string(read.ID)); hint != nil && hint.Overdue && hint.Seq <= r.AsOf {
			invoice.Collection.Overdue = invoice.Status == InvoiceOpen
		}
	}
	for _, id := range r.Gone {
		if invoice := f.Invoice(id); invoice != nil && invoice.Status != InvoiceDraft {
			invoice.Status = InvoiceVoid
		} else {
			f.Invoices = slices.DeleteFunc(f.Invoices, func(i *Invoice) bool { return i.ID == id })
		}
	}
	f.dropEmptyCredits()
	if !r.More {
		f.satisfy(hintInvoices, string(r.Only), r.AsOf)
	}
}

func (f *fold) observeInvoice(read Invoice) *Invoice {
	invoice := f.Invoice(read.ID)
	if invoice == nil {
		invoice = &Invoice{ID: read.ID, Collection: Collection{Seq: f.event.Seq, Inherited: read.Created <= f.ImportedAt}}
		i := len(f.Invoices)
		for i > 0 && f.Invoices[i-1].Created > read.Created {
			i--
		}
		f.Invoices = slices.Insert(f.Invoices, i, invoice)
		f.index(string(read.ID))
	}
	before := *invoice
	*invoice = read
	invoice.Collection = before.Collection
	invoice.Collection.ReadAt = f.now()
	if invoice.Status == InvoiceDraft {
		invoice.Collection.Inherited = false // no one can have collected a draft
	}
	if invoice.Settled() {
		invoice.Lines = nil
	}

	if invoice.stripeCollects() && invoice.Owing() && invoice.Attempts > before.Attempts {
		f.noteStripesDecline(invoice)
	}
	switch {
	case invoice.Status == before.Status:
	case invoice.Owing() && before.Status != InvoiceUncollectible:
		f.announceInvoice(subjectInvoiceDue, invoice, invoice.Remaining(), "")
	case invoice.Status == InvoiceVoid && before.Status != InvoiceOpen && invoice.Prorations < 0 && !invoice.Collection.Inherited:
		// A pause has voided it, and with it the credit for an earlier decrease.
		f.owe(&Credit{Money: Money{Amount: -invoice.Prorations, Currency: invoice.Currency}})
	case invoice.Status == InvoicePaid:
		f.notePaid(invoice, before.Status != "" || !invoice.Collection.Inherited)
	}
	return invoice
}

func (f *fold) notePaid(invoice *Invoice, isNews bool) {
	received, rail := invoice.Received()
	if received.Amount == 0 {
		return
	}
	f.effects.Payments = append(f.effects.Payments, Payment{
		Tenant: f.ID, Invoice: invoice.ID, Rail: rail, Money: received, At: cmp.Or(invoice.PaidAt, f.now()),
	})
	if isNews {
		f.announceInvoice(subjectInvoicePaid, invoice, received, rail)
	}
}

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
