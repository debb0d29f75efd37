package billing

// FinalizeInvoice opens a draft, with Stripe's own collection turned off.
type FinalizeInvoice struct {
	atStripe
	Invoice InvoiceID `json:"invoice"`
}

func (w FinalizeInvoice) subject() Hint       { return invoiceHint(w.Invoice) }
func (FinalizeInvoice) done(*fold, WriteDone) {}

// finalizeDrafts does not wait out Stripe's hour.
func (d *decider) finalizeDrafts() *Decision {
	for _, invoice := range d.Invoices {
		if invoice.Status != InvoiceDraft || !d.finalizes(invoice) {
			continue
		}
		if decision := d.do(FinalizeInvoice{Invoice: invoice.ID}, invoice.Collection.Seq); decision != nil {
			return decision
		}
	}
	return nil
}

// finalizes leaves alone what Stripe collects, what the operator is drafting by hand,
// and what a pause holds back.
func (d *decider) finalizes(draft *Invoice) bool {
	held, _ := d.heldBack(draft)
	switch sub := d.Subscription; {
	case draft.Own:
		return len(draft.Billed) > 0
	case draft.Subscription == "" || held || d.Held && draft.Created <= d.ImportedAt:
		return false
	case sub != nil && sub.ID == draft.Subscription:
		return draft.Method == SendInvoice && !sub.Paused
	}
	// An ended subscription leaves a draft for its last changes.
	return !d.abandoned(draft) && draft.Created > d.ImportedAt && len(d.SecondSubscriptions) == 0
}
