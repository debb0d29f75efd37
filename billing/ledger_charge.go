package billing

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/purser-billing/purser/billing/internal/ledger"
	"github.com/purser-billing/purser/billing/internal/period"
	"github.com/purser-billing/purser/billing/internal/terms"
)

// maxCharges keeps an invoice within the 250 lines that Stripe allows, and its request small.
const maxCharges = 100

// Charge is a line for one of Purser's own invoices.
type Charge struct {
	Description string `json:"description"`
	terms.Charge
}

// invoiceUnbilledTime bills what Stripe does not: served time that is not a whole period,
// and overage that no renewal takes. That takes three writes, each of which follows from what Stripe holds: an empty draft,
// its lines, and finalising it.
func (d *decider) invoiceUnbilledTime() *Decision {
	s := d.state()
	if !d.booksKnown() || d.catalog.unpriced(d.Plans) != "" || d.Subscription == nil && len(d.subscribed().items) > 0 {
		return nil
	}
	for product := range d.Ledger.Serving() {
		if horizon := s.horizon(product, d.now); d.Subscription == nil || horizon != s.itemOf(product).PeriodEnd {
			d.reached(horizon) // no renewal will say that it is time for the next period
		}
	}
	charges := append(s.charges(d.now), d.overageOfItsOwn()...)
	charges = charges[:min(len(charges), maxCharges)]
	if _, paused := d.Terms.Paused(); len(charges) == 0 && d.InDebt && !d.Comped && (!paused || d.pausedByOwner()) {
		// Any invoice takes up a debt on the balance, but there may never be another.
		charges = []Charge{{Description: "Credit that was taken back after it had been spent"}}
	}
	// Prorations that a cancellation at Stripe has left behind would wait for ever.
	stranded := d.Subscription == nil && !d.Comped && slices.ContainsFunc(d.PendingItems, func(item InvoiceLine) bool { return item.Proration })
	draft := find(d.Invoices, func(i *Invoice) bool { return i.Own && i.Status == InvoiceDraft && len(i.Billed) == 0 })
	switch {
	case len(charges) == 0 && draft != nil:
		return d.do(DeleteDraft{Invoice: (*draft).ID}, d.ChangedSeq)
	case len(charges) == 0 && !stranded:
		return nil
	case d.Customer.ID == "":
		return d.createCustomer(d.ChangedSeq)
	case draft != nil:
		tax := cmp.Or(d.Terms.Tax(), &terms.Tax{})
		return d.onFreshBooks(AddCharges{Invoice: (*draft).ID, Currency: (*draft).Currency, Charges: charges, AutomaticTax: tax.Automatic})
	}
	write := DraftInvoice{Customer: d.Customer.ID, Currency: s.currency(), DaysUntilDue: d.policy.daysUntilDue(), Tax: d.Terms.Tax()}
	if d.Subscription != nil {
		write.Subscription = d.Subscription.ID
	}
	write.PendingItems = len(charges) == 0
	return d.onFreshBooks(write)
}

// charges prices the served time that is on no invoice, as far ahead as it can be billed.
func (s State) charges(now Time) (charges []Charge) {
	t := s.Tenant
	if t.Comped || s.trialDays(s.bill()) > 0 || t.Subscription == nil && t.mayHaveTrial() && s.hadTrialPlan() {
		return nil // a trial that has yet to begin will cover this time
	}
	billed := s.billed()
	valuation := s.valuation(billed)
	var priced []terms.Charge
	for _, stretch := range t.Ledger.Compare(billed, valuation.Step).Unbilled {
		stretch.Until = min(stretch.Until, int64(s.horizon(stretch.Product, now)))
		priced = append(priced, t.Terms.Charges(stretch.Product, stretch.Quantity, stretch.Span, valuation)...)
	}
	priced = priced[:min(len(priced), maxCharges)]
	t.Terms.TakeAmountsOff(priced, valuation)
	for _, charge := range priced {
		charges = append(charges, s.described(s.describe(charge.Product, charge.Quantity, charge.Span), charge))
	}
	return charges
}

func (s State) described(description string, charge terms.Charge) Charge {
	if charge.Discount != 0 {
		description += fmt.Sprintf(", less a discount of %s", Money{charge.Discount, s.currency()})
	}
	return Charge{Description: description, Charge: charge}
}

func (s State) valuation(billed []ledger.Invoice) terms.Valuation {
	valuation := terms.Valuation{Step: s.currency().step()}
	if discount := s.Tenant.Customer.Discount; discount != nil {
		valuation.Fallback = new(discount.agreed())
	}
	for _, invoice := range billed {
		for _, lot := range invoice.Lots {
			valuation.Billed = append(valuation.Billed, lot.Span)
		}
	}
	return valuation
}

// horizon is how far a product is billed in advance: as the terms allow, and never past Stripe's own renewal.
func (s State) horizon(product string, now Time) Time {
	until := Time(s.Tenant.Terms.BillableUntil(product, int64(now)))
	if renewal := s.itemOf(product).PeriodEnd; renewal != 0 {
		return min(until, renewal)
	}
	return until
}

// itemOf returns the zero item for a product that is on no subscription.
func (s State) itemOf(product string) Item {
	return s.Tenant.Subscription.item(PriceID(s.Tenant.Terms.LatestPrice(product).ID))
}

func (s State) describe(product string, quantity int64, span period.Span) string {
	return fmt.Sprintf("%d × %s, %s", quantity, s.Catalog.ProductTitle(product), describeSpan(span))
}

func describeSpan(span period.Span) string {
	layout := "2 Jan 2006"
	if Time(span.Until).Sub(Time(span.From)) < 2*day {
		layout = "2 Jan 2006 15:04"
	}
	return Time(span.From).UTC().Format(layout) + " to " + Time(span.Until).UTC().Format(layout)
}

// DraftInvoice makes an empty invoice that belongs to no subscription at Stripe, and so
// has none of its discounts, pauses or limits.
type DraftInvoice struct {
	atStripe
	Customer     CustomerID `json:"customer"`
	Currency     Currency   `json:"currency"`
	DaysUntilDue int64      `json:"days_until_due"`
	Tax          *terms.Tax `json:"tax,omitempty"`
	// Subscription is the one whose change it bills, if any.
	Subscription SubscriptionID `json:"subscription,omitempty"`
	// PendingItems has it take what waits for an invoice, and so not be empty.
	PendingItems bool `json:"pending_items,omitempty"`
}

func (DraftInvoice) subject() Hint     { return Hint{Kind: hintInvoices} }
func (w DraftInvoice) variant() string { return string(mustJSON(w)) }

// done counts it as a refusal if Stripe left the items pending, or drafts would be made without end.
func (w DraftInvoice) done(f *fold, result WriteDone) {
	if w.PendingItems && len(result.Invoice.Billed) == 0 {
		f.Refusals = append(f.Refusals, Refusal{
			Write: label(w), Count: 2, Until: f.now().Add(day), Message: "the prorations of an ended subscription are still pending",
		})
	}
}

// AddCharges puts the lines on a draft: one of Purser's, or for overage a renewal's.
type AddCharges struct {
	atStripe
	Invoice  InvoiceID `json:"invoice"`
	Currency Currency  `json:"currency"`
	Charges  []Charge  `json:"charges"`
	// AutomaticTax has the executor fill in Taxable, by price, before recording the intent.
	AutomaticTax bool                `json:"automatic_tax,omitempty"`
	Taxable      map[PriceID]Taxable `json:"taxable,omitempty"`
}

// Taxable is what Stripe needs to work out a line's tax by itself.
type Taxable struct {
	Product  string `json:"product"`
	Behavior string `json:"behavior,omitempty"`
}

func (w AddCharges) subject() Hint { return invoiceHint(w.Invoice) }

func (c Charge) billedBy(l InvoiceLine) bool {
	return l.Product == c.Product && l.Quantity == c.Quantity && int64(l.From) == c.From && int64(l.Until) == c.Until
}

// ShownBy reports whether an invoice that was read back has had the write.
func (w AddCharges) ShownBy(read Invoice) bool {
	return read.Own && len(read.Billed) > 0 || len(w.Charges) > 0 && slices.ContainsFunc(read.Billed, w.Charges[0].billedBy)
}

// done stops the tenant if a line does not read back as what it bills, or that time
// would be billed again without end.
func (w AddCharges) done(f *fold, _ WriteDone) {
	f.InDebt = false
	for _, charge := range w.Charges {
		if charge.Product != "" && !slices.ContainsFunc(f.Invoice(w.Invoice).Billed, charge.billedBy) {
			f.park(fmt.Sprintf("draft %s lacks the line %q", w.Invoice, charge.Description))
		}
	}
}

// DeleteDraft removes an empty draft of Purser's that is no longer needed.
type DeleteDraft struct {
	atStripe
	Invoice InvoiceID `json:"invoice"`
}

func (w DeleteDraft) subject() Hint { return invoiceHint(w.Invoice) }

func (w DeleteDraft) done(f *fold, _ WriteDone) {
	f.Invoices = slices.DeleteFunc(f.Invoices, func(i *Invoice) bool { return i.ID == w.Invoice })
}
