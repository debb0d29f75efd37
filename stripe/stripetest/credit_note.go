package stripetest

import "slices"

const statusIssued = "issued"

type noteRefund struct {
	AmountRefunded int64  `json:"amount_refunded"`
	Refund         string `json:"refund"`
	Type           string `json:"type"`
}

type creditNote struct {
	header
	Amount                     int64        `json:"amount"`
	Currency                   string       `json:"currency"`
	Customer                   string       `json:"customer"`
	CustomerBalanceTransaction text         `json:"customer_balance_transaction"`
	Invoice                    string       `json:"invoice"`
	Memo                       text         `json:"memo"`
	Metadata                   metadata     `json:"metadata"`
	OutOfBandAmount            *int64       `json:"out_of_band_amount"`
	PostPaymentAmount          int64        `json:"post_payment_amount"`
	PrePaymentAmount           int64        `json:"pre_payment_amount"`
	Reason                     text         `json:"reason"`
	Refunds                    []noteRefund `json:"refunds"`
	Status                     string       `json:"status"`
	Total                      int64        `json:"total"`
	Type                       string       `json:"type"`
	VoidedAt                   unix         `json:"voided_at"`

	invoice            *invoice
	refunded, credited int64
}

type noteLine struct {
	Amount          *int64 `form:"amount"`
	Description     text   `form:"description"`
	InvoiceLineItem string `form:"invoice_line_item"`
	Quantity        *int64 `form:"quantity"`
	Type            string `form:"type,required" enum:"custom_line_item invoice_line_item"`
	UnitAmount      int64  `form:"unit_amount"`
}

// value is what the line credits. That of an invoice line carries its share of discounts and tax.
func (p noteLine) value(inv *invoice) (int64, error) {
	quantity := int64(1)
	if assign(&quantity, p.Quantity); quantity > maxQuantity || p.UnitAmount > maxUnitAmount {
		return 0, invalid("lines", "The quantity or the unit amount is too large.")
	}
	if p.Type == "custom_line_item" {
		return p.UnitAmount * quantity, nil
	}
	i := slices.IndexFunc(inv.lines, func(l line) bool { return l.ID == p.InvoiceLineItem })
	if i < 0 {
		return 0, noSuch("invoice line item", p.InvoiceLineItem, "lines[][invoice_line_item]")
	}
	l := inv.lines[i]
	part, whole := quantity, l.Quantity
	if p.Amount != nil {
		part, whole = *p.Amount, l.Amount
	}
	if (p.Amount == nil) == (p.Quantity == nil) || part < 1 || part > whole {
		return 0, invalid("lines", "Credit a line by either an amount or a quantity, and by no more than it has.")
	}
	return share(l.net()+l.tax(taxExclusive), part, whole), nil
}

type creditNoteParams struct {
	Amount          int64               `form:"amount"`
	CreditAmount    int64               `form:"credit_amount"`
	EmailType       string              `form:"email_type" enum:"credit_note none"`
	Invoice         string              `form:"invoice,required"`
	Lines           []noteLine          `form:"lines"`
	Memo            text                `form:"memo"`
	Metadata        clearable[metadata] `form:"metadata"`
	OutOfBandAmount int64               `form:"out_of_band_amount"`
	Reason          text                `form:"reason" enum:"duplicate fraudulent order_change product_unsatisfactory"`
	RefundAmount    int64               `form:"refund_amount"`
}

func (p creditNoteParams) total(inv *invoice) (int64, error) {
	if p.Amount != 0 && p.Lines != nil {
		return 0, exclusive("amount", "lines")
	}
	total := p.Amount
	for _, l := range p.Lines {
		value, err := l.value(inv)
		if err != nil {
			return 0, err
		}
		total += value
	}
	return total, nil
}

// creditable is the total less what credit notes and refunds of their own have taken.
func (inv *invoice) creditable() int64 {
	left := inv.Total - inv.PrePaymentCredit - inv.PostPaymentCredit
	if ch := inv.charge(); ch != nil {
		for _, r := range ch.refunds {
			if !r.ofNote && r.Status != statusFailed {
				left -= r.Amount
			}
		}
	}
	return left
}

func (s *Simulator) planCreditNote(p creditNoteParams) (*creditNote, error) {
	inv, err := find[*invoice](s, "invoice", p.Invoice, "invoice")
	if err != nil {
		return nil, err
	}
	amount, err := p.total(inv)
	before := min(amount, inv.AmountRemaining)
	switch {
	case err != nil:
		return nil, err
	case inv.Status != statusOpen && inv.Status != statusPaid:
		return nil, invalid("invoice", "You can only create a credit note for an open or paid invoice.")
	case inv.processing():
		return nil, paymentPending()
	case amount < 1 || amount > inv.creditable():
		return nil, invalid("amount", "The credit note amount must be positive and no more than the invoice's remaining creditable amount (%d).", inv.creditable())
	case p.RefundAmount+p.CreditAmount+p.OutOfBandAmount != amount-before:
		return nil, invalid("amount", "The sum of credit amount, refund amount and out of band amount must equal the credit note's post-payment amount (%d).", amount-before)
	}
	note := &creditNote{
		header: s.newHeader("cn", "credit_note"), Amount: amount, Currency: inv.Currency, Customer: inv.Customer, Invoice: inv.ID,
		Memo: p.Memo, Metadata: newMetadata(p.Metadata), OutOfBandAmount: unlessZero(p.OutOfBandAmount), PostPaymentAmount: amount - before,
		PrePaymentAmount: before, Reason: p.Reason, Refunds: []noteRefund{}, Status: statusIssued, Total: amount, Type: "mixed",
		invoice: inv, refunded: p.RefundAmount, credited: p.CreditAmount,
	}
	switch before {
	case 0:
		note.Type = "post_payment"
	case amount:
		note.Type = "pre_payment"
	}
	return note, nil
}

func (s *Simulator) createCreditNote(_ string, p creditNoteParams) (*creditNote, error) {
	note, err := s.planCreditNote(p)
	if err != nil {
		return nil, err
	}
	inv := note.invoice
	if note.refunded > 0 {
		r, err := s.refundCharge(inv.charge(), refundParams{Amount: &note.refunded})
		if err != nil {
			return nil, err
		}
		r.ofNote, note.Refunds = true, []noteRefund{{AmountRefunded: r.Amount, Refund: r.ID, Type: "refund"}}
	}
	if note.credited > 0 {
		t := &balanceTransaction{
			Amount: -note.credited, CreditNote: text(note.ID), Currency: inv.Currency, Invoice: text(inv.ID), Metadata: metadata{}, Type: "credit_note",
		}
		s.moveBalance(inv.customer, t)
		note.CustomerBalanceTransaction = text(t.ID)
	}
	s.store(note)
	enlist(&s.creditNotes, note)
	inv.customer.creditNotes = append(inv.customer.creditNotes, note)
	emit(s, note, "credit_note.created")
	s.editInvoice(inv, func() {
		inv.PostPaymentCredit += note.PostPaymentAmount
		inv.lowerDue(note.PrePaymentAmount)
	})
	if inv.Status == statusOpen && inv.AmountRemaining == 0 {
		s.cancelPayment(inv)
		s.markPaid(inv, "invoice.paid")
	}
	return note, nil
}

// lowerDue takes a credit note's amount off an open invoice, or puts a negative one back.
func (inv *invoice) lowerDue(amount int64) {
	if amount == 0 {
		return
	}
	inv.PrePaymentCredit, inv.AmountDue, inv.AmountRemaining = inv.PrePaymentCredit+amount, inv.AmountDue-amount, inv.AmountRemaining-amount
	inv.payment.AmountRequested, inv.payment.intent.Amount = inv.AmountDue, inv.AmountDue
}

func (s *Simulator) voidCreditNote(id string, _ noParams) (*creditNote, error) {
	note, err := find[*creditNote](s, "credit note", id, "")
	switch {
	case err != nil:
		return nil, err
	case note.Status != statusIssued || note.invoice.Status != statusOpen:
		return nil, invalid("", "You can only void an issued credit note of an open invoice.")
	case note.invoice.processing():
		return nil, paymentPending()
	}
	note.Status, note.VoidedAt = statusVoid, s.now
	emit(s, note, "credit_note.voided")
	s.editInvoice(note.invoice, func() { note.invoice.lowerDue(-note.PrePaymentAmount) })
	return note, nil
}

type listCreditNotesParams struct {
	listParams
	Customer string `form:"customer"`
	Invoice  string `form:"invoice"`
}

func (s *Simulator) listCreditNotes(_ string, p listCreditNotesParams) (list[*creditNote], error) {
	notes := s.creditNotes
	if p.Customer != "" {
		c, err := find[*customer](s, "customer", p.Customer, "customer")
		if err != nil {
			return list[*creditNote]{}, err
		}
		notes = c.creditNotes
	}
	if p.Invoice != "" {
		inv, err := find[*invoice](s, "invoice", p.Invoice, "invoice")
		if err != nil {
			return list[*creditNote]{}, err
		}
		notes = inv.customer.creditNotes
	}
	return page(s, "/v1/credit_notes", notes, p.listParams, func(note *creditNote) bool {
		return matches(p.Customer, note.Customer) && matches(p.Invoice, note.Invoice)
	})
}
