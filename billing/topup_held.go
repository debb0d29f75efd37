package billing

// TopUpHeld records that what is left of a top-up waits for an invoice that Stripe will not take
// it off. Stripe refuses a credit note above an invoice's total, which a debt that is carried over
// from the balance is no part of. Only the rest is then asked by Lightning. If the invoice is
// paid in another way, withdrawn or written off, the top-up is free again.
type TopUpHeld struct {
	Invoice InvoiceID   `json:"invoice"`
	Hash    PaymentHash `json:"hash"`
}

func (h TopUpHeld) apply(f *fold) {
	if topUp, invoice := f.TopUp(h.Hash), f.Invoice(h.Invoice); topUp != nil && invoice != nil {
		topUp.HeldFor = invoice.ID
		invoice.Collection.Held = f.heldFor(invoice.ID)
	}
}

func (t *Tenant) heldFor(invoice InvoiceID) (held int64) {
	for _, topUp := range t.TopUps {
		if topUp.HeldFor == invoice {
			held += topUp.left()
		}
	}
	return held
}

// heldBeside returns what held top-ups must add for a bolt11 to pay its invoice, and whether
// they can. They may have gone to the balance since a write-off.
func (t *Tenant) heldBeside(b Bolt11, invoice *Invoice) (needed int64, enough bool) {
	if invoice.Collection.Held == 0 {
		return 0, true
	}
	needed = max(0, invoice.AmountRemaining-b.Amount)
	return needed, needed <= t.heldFor(invoice.ID)
}

// spendHeld takes what an invoice was paid with from the top-ups that were held for it.
func (f *fold) spendHeld(invoice InvoiceID, amount int64) {
	for i := range f.TopUps {
		if topUp := &f.TopUps[i]; topUp.HeldFor == invoice {
			spent := min(amount, topUp.left())
			topUp.Applied, topUp.Marked, amount = topUp.Applied+spent, topUp.Marked+spent, amount-spent
		}
	}
}
