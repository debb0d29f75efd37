package billing

import (
	"github.com/purser-billing/purser/billing/internal/ledger"
	"github.com/purser-billing/purser/billing/internal/period"
)

// openLedger takes over a tenant that something else has billed so far: the first release,
// or the service that it was imported from. A new tenant's ledger is open from the start.
func (d *decider) openLedger() *Decision {
	switch {
	case d.Ledger != nil || d.Held || d.Pending != nil || d.stale():
		return nil
	case d.Customer.ID != "" && !d.Prepared:
		return d.record(LedgerPrepared{}, 0)
	case d.Customer.ID != "" && !d.fresh(d.SubscriptionsReadAt):
		return d.readSubscriptions(0)
	}
	return d.record(d.state().opening(d.now), 0)
}

// LedgerPrepared has everything read again, with the details that the ledger needs.
type LedgerPrepared struct{}

func (LedgerPrepared) apply(f *fold) { f.hintEverything() }

// LedgerOpened records that what Stripe's items hold at an instant is accounted for,
// rightly or wrongly. Only later changes are charged or credited.
type LedgerOpened struct {
	At Time `json:"at"`
	// Accounts and Grants make up for where the invoices alone would not match the items.
	Accounts map[InvoiceID]ledger.Account `json:"accounts,omitempty"`
	Grants   []ledger.Grant               `json:"grants,omitempty"`
	// Imported is time that was paid for at the former service.
	Imported []ledger.Lot `json:"imported,omitempty"`
}

func (o LedgerOpened) apply(f *fold) {
	if f.underFormat1Rules() {
		format1Fold{f}.takeUpTerms()
	}
	f.Ledger, f.Prepared, f.Imported = ledger.New(int64(o.At)), false, o.Imported
	held := map[string]int64{}
	if sub := f.Subscription; sub == nil {
		f.restartLedger(o.At, "")
	} else {
		f.restartLedger(sub.Created, sub.ID)
		for _, item := range sub.Items {
			if product := f.state().productOf(item.Price, o.At); product != "" {
				held[product] += item.Quantity
			}
		}
	}
	f.Ledger.Serve(int64(o.At), held)
	for invoice, account := range o.Accounts {
		f.Ledger.Book(string(invoice), account)
	}
	for _, grant := range o.Grants {
		f.Ledger.Grant(grant)
	}
	f.ChangedSeq = f.event.Seq
}

// opening finds what makes the comparison come out even.
func (s State) opening(now Time) LedgerOpened {
	s = s.Clone()
	opened := LedgerOpened{At: now, Accounts: map[InvoiceID]ledger.Account{}}
	f := &fold{Tenant: s.Tenant, catalog: s.Catalog, event: Event{Time: now, Format: Format}}
	opened.apply(f)
	t, sub := s.Tenant, s.Tenant.Subscription
	if sub == nil {
		f.noteService()
		opened.Imported = s.lotsUntil(Time(t.Terms.PaidThrough()), now)
	}

	for _, invoice := range t.Invoices {
		if offset := invoice.Collection.RefundOffset; offset != 0 { // a refund that has met its unused time
			opened.Accounts[invoice.ID] = ledger.Account{Unused: offset}
			t.Ledger.Book(string(invoice.ID), opened.Accounts[invoice.ID])
		}
	}
	difference := s.compare()
	for _, credit := range difference.Credits {
		if id := InvoiceID(credit.Invoice); credit.Amount != 0 {
			opened.Accounts[id] = ledger.Account{Unused: opened.Accounts[id].Unused, Credited: credit.Amount}
		}
	}
	if sub != nil && !sub.Paused {
		opened.Grants = s.grantsFor(difference, now)
	}
	return opened
}

// grantsFor covers the subscription's items that are on no invoice.
func (s State) grantsFor(difference ledger.Difference, now Time) (grants []ledger.Grant) {
	for _, stretch := range difference.Unbilled {
		stretch.Until = min(stretch.Until, int64(s.horizon(stretch.Product, now)))
		for _, charge := range s.Tenant.Terms.Charges(stretch.Product, stretch.Quantity, stretch.Span, s.valuation(nil)) {
			stretch.Span = charge.Span
			grants = append(grants, difference.GrantFor(stretch, charge.Amount))
		}
	}
	return grants
}

// lotsUntil values all that is served, from now until an instant.
func (s State) lotsUntil(until, now Time) (lots []ledger.Lot) {
	for _, stretch := range s.compare().Unbilled {
		paid := period.Span{From: int64(now), Until: int64(until)}
		for _, c := range s.Tenant.Terms.Charges(stretch.Product, stretch.Quantity, paid, s.valuation(nil)) {
			lots = append(lots, ledger.Lot{Product: c.Product, Quantity: c.Quantity, Span: c.Span, Amount: c.Amount})
		}
	}
	return lots
}
