package billing

import (
	"cmp"
	"slices"

	"github.com/purser-billing/purser/billing/internal/usage"

	"github.com/purser-billing/purser/billing/internal/ledger"
	"github.com/purser-billing/purser/billing/internal/period"
)

// importedInvoice stands for what was paid to the service that the tenant was imported from.
const importedInvoice = "import"

// compare sets what was served against what was billed.
func (s State) compare() ledger.Difference {
	return s.Tenant.Ledger.Compare(s.billed(), s.currency().step())
}

// billed gives the ledger the invoices, oldest first, and after them the items that wait for one.
func (s State) billed() (billed []ledger.Invoice) {
	t := s.Tenant
	if len(t.Imported) > 0 {
		billed = append(billed, ledger.Invoice{ID: importedInvoice, Created: t.Imported[0].From, Status: ledger.Paid, Lots: t.Imported})
	}
	waiting := slices.Clone(t.PendingItems)
	for _, invoice := range t.Invoices {
		billed = append(billed, s.lotsOf(invoice))
		waiting = slices.DeleteFunc(waiting, func(item InvoiceLine) bool {
			return slices.ContainsFunc(invoice.Billed, func(line InvoiceLine) bool { return line.Item == item.Item })
		})
	}
	for _, item := range waiting {
		if lot, ok := s.lot(item); ok {
			billed = append(billed, ledger.Invoice{ID: item.Item, Created: lot.From, Lots: []ledger.Lot{lot}, Pending: true})
		}
	}
	return billed
}

func (s State) lotsOf(invoice *Invoice) ledger.Invoice {
	t := s.Tenant
	billed := ledger.Invoice{ID: string(invoice.ID), Created: int64(invoice.Created), Returned: t.returned(invoice) + invoice.forgiven()}
	held, waived := t.heldBack(invoice)
	switch abandoned := invoice.Collection.Bounced || t.abandoned(invoice); {
	case abandoned && !waived:
		return ledger.Invoice{ID: billed.ID, Status: ledger.Forgiven}
	case invoice.Status == InvoicePaid:
		billed.Status = ledger.Paid
	case held || invoice.Status == InvoiceVoid || invoice.Status == InvoiceUncollectible:
		billed.Status = ledger.Forgiven
	}
	for _, line := range invoice.Billed {
		lot, ok := s.lot(line)
		if waived && lot.Kind == ledger.Renewal {
			lot = lot.Waive()
		}
		if ok && (!held || lot.Kind == ledger.Waived) {
			billed.Lots = append(billed.Lots, lot)
		}
	}
	return billed
}

// lot reads a line, unless it is for something else than a plan's time. Stripe's lines
// for a trial are left out, as they are free for every plan.
func (s State) lot(line InvoiceLine) (ledger.Lot, bool) {
	lot := ledger.Lot{
		Product: line.Product, Quantity: line.Quantity, Amount: line.cost(), Own: line.Product != "",
		Span: period.Span{From: int64(line.From), Until: int64(line.Until)},
	}
	if line.Product == "" && line.Price != "" && (line.Amount != 0 || line.Proration) {
		lot.Product = s.productOf(line.Price, line.From)
	}
	if line.Proration {
		lot.Kind = ledger.Part
	} else {
		// A subscription from Checkout may have no trial, and renew in the tenant's.
		lot.FreeUntil = s.Tenant.Terms.TrialUntil(lot.Product, lot.From)
	}
	if line.Amount < 0 || line.Unused {
		lot.Quantity = -lot.Quantity
	}
	price := s.Tenant.Terms.PriceAt(lot.Product, lot.From)
	_, isUsage := usage.KeyOf(lot.Product)
	unvalued := price.ID != "" && price.Months == 0
	return lot, lot.Product != "" && lot.Quantity != 0 && !lot.Empty() && !unvalued && !isUsage
}

// heldBack reports whether a pause has kept Stripe from asking for an invoice, and whether
// the tenant is let off its renewals for that.
func (t *Tenant) heldBack(invoice *Invoice) (held, waived bool) {
	asked := invoice.Collection.Asked || invoice.Status == InvoiceOpen || invoice.Status == InvoicePaid || invoice.AutoAdvance
	if asked || t.underFormat1Rules() || invoice.Own || invoice.Subscription == "" {
		return false, false
	}
	return t.Terms.HeldBack(int64(cmp.Or(invoice.FinalizedAt, invoice.Created)))
}

// abandoned reports a draft for a renewal that nothing will finalise, as its subscription has ended.
func (t *Tenant) abandoned(invoice *Invoice) bool {
	live := t.Subscription != nil && t.Subscription.ID == invoice.Subscription || slices.Contains(t.SecondSubscriptions, invoice.Subscription)
	return invoice.Status == InvoiceDraft && !invoice.Own && !live && invoice.Reason == reasonRenewal && invoice.Total != invoice.Prorations
}

// ReadPendingItems lists what waits at Stripe for the customer's next invoice.
type ReadPendingItems struct {
	atStripe
	Customer CustomerID
}

// PendingItemsRead records the answer to [ReadPendingItems].
type PendingItemsRead struct {
	AsOf  uint64        `json:"as_of"`
	Items []InvoiceLine `json:"items,omitempty"`
}

func (r PendingItemsRead) apply(f *fold) {
	f.recovered(ServiceStripe)
	f.satisfy(hintPendingItems, "", r.AsOf)
	if len(r.Items) < len(f.PendingItems) {
		f.InvoicesListed = false // they may have gone on an invoice that is not known yet
	}
	f.PendingItems = r.Items
}

// onFreshBooks acts on the ledger's word only once all that was billed has been read.
// Webhooks get lost, and an invoice that is missed would be billed again.
func (d *decider) onFreshBooks(write Write) *Decision {
	switch {
	case d.coolingOff(write):
		return nil
	case d.Subscription != nil && !d.fresh(d.SubscriptionsReadAt):
		return d.readSubscriptions(d.ChangedSeq)
	case !d.InvoicesListed:
		return d.do(ReadInvoices{Customer: d.Customer.ID}, d.ChangedSeq)
	}
	return d.do(write, d.ChangedSeq)
}

// booksKnown reports whether the ledger is open and no news is waiting.
func (d *decider) booksKnown() bool {
	return d.Ledger != nil && !d.Held && d.Pending == nil && !d.stale()
}

// closeLedger takes settled time out of the comparison, which keeps it small.
func (d *decider) closeLedger() *Decision {
	if !d.booksKnown() {
		return nil
	}
	s := d.state()
	closing, due := d.Ledger.Closing(s.billed(), s.currency().step(), int64(d.now))
	if !due || len(s.charges(d.now)) > 0 {
		return nil
	}
	return d.record(LedgerClosed{Closing: closing}, 0)
}

// LedgerClosed records that the time before an instant is settled.
type LedgerClosed struct{ ledger.Closing }

func (c LedgerClosed) apply(f *fold) {
	if f.Ledger != nil {
		f.Ledger.Close(c.Closing)
		f.Terms.Forget(c.Since)
	}
}

// restartLedger ends the cover of what was billed before a subscription began.
func (t *Tenant) restartLedger(at Time, sub SubscriptionID) {
	var earlier []string
	for _, invoice := range t.Invoices {
		if invoice.Created == at && (invoice.Subscription != sub || sub == "") {
			earlier = append(earlier, string(invoice.ID))
		}
	}
	t.Ledger.Restart(int64(at), earlier...)
}
