package billing

import (
	"cmp"
	"slices"
)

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

func (r InvoicesRead) apply(f *fold) {
	f.recovered(ServiceStripe)
	for _, read := range r.Invoices {
		known := f.Invoice(read.ID)
		wasDraft := known == nil || known.Status == InvoiceDraft
		invoice := f.observeInvoice(read)
		if wasDraft && !f.format1() && f.mayHideTransaction(invoice) {
			f.hint(Hint{Kind: hintCustomer})
		}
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
	format1Fold{f}.dropEmptyCredits()
	if !r.More {
		f.satisfy(hintInvoices, string(r.Only), r.AsOf)
		f.InvoicesListed = f.InvoicesListed || r.Only == "" && !f.format1()
	}
}

// mayHideTransaction is for an invoice that Stripe finalised unseen. If it used up a transaction
// that was not known either, the balance looked unchanged, and no one looked for that transaction.
// One that leaves something due leaves no balance, which rules that out if ours is zero too.
func (t *Tenant) mayHideTransaction(invoice *Invoice) bool {
	return invoice.Status != InvoiceDraft && invoice.FromBalance() != 0 && (invoice.AmountDue == 0 || t.Balance() != 0)
}

func (f *fold) observeInvoice(read Invoice) *Invoice {
	invoice := f.Invoice(read.ID)
	if invoice == nil {
		invoice = &Invoice{ID: read.ID, Collection: Collection{Seq: f.event.Seq, Inherited: read.Created <= f.ImportedAt}}
		// The ID orders those of one second, which would otherwise follow their webhooks.
		i, _ := slices.BinarySearchFunc(f.Invoices, read, func(held *Invoice, read Invoice) int {
			return cmp.Or(cmp.Compare(held.Created, read.Created), cmp.Compare(held.ID, read.ID))
		})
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
	if !f.format1() {
		f.itemize(invoice, before)
		f.observeAttempt(invoice, before)
	}
	if invoice.Settled() {
		invoice.Lines = nil
	}

	if invoice.stripeCollects() && invoice.Owing() && invoice.Attempts > before.Attempts && invoice.Attempt.Card == "" {
		f.noteStripesDecline(invoice)
	}
	switch {
	case invoice.Status == before.Status:
	case invoice.Owing() && before.Status != InvoiceUncollectible:
		f.announceInvoice(subjectInvoiceDue, invoice, invoice.Remaining(), "")
	case invoice.Status == InvoiceVoid && f.underFormat1Rules():
		format1Fold{f}.rescueCredit(invoice, before.Status)
	case invoice.Status == InvoicePaid:
		f.notePaid(invoice, before.Status != "" || !invoice.Collection.Inherited)
		if !f.format1() {
			f.explainSuspension(invoice, before.Status)
		}
	}
	return invoice
}

// maxLines bounds [Invoice.Lines].
const maxLines = 10

// itemize keeps the lines of a finalised invoice, which are recorded only once.
func (f *fold) itemize(invoice *Invoice, before Invoice) {
	if !invoice.Itemized {
		invoice.Billed, invoice.Itemized = before.Billed, before.Itemized
	}
	if invoice.Itemized {
		invoice.Lines = nil
		for _, line := range invoice.Billed[:min(len(invoice.Billed), maxLines)] {
			invoice.Lines = append(invoice.Lines, Line{Description: line.Description, Amount: line.Amount})
		}
	}
	invoice.Collection.Asked = invoice.Collection.Asked || invoice.Status == InvoiceOpen || before.Status == InvoiceOpen
	if invoice.CardPayment != "" && (before.CardPayment == "" || !before.Itemized) {
		f.index(invoice.CardPayment) // a dispute names no customer
		f.linkReturns()
	}
	if invoice.Status == InvoiceVoid && before.Status != InvoiceVoid {
		f.releasePrepaid(invoice)
	}
	if before.Status == "" && len(f.PendingItems) > 0 {
		f.hint(Hint{Kind: hintPendingItems})
	}
}
