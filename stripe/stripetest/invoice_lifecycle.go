package stripetest

import (
	"cmp"
	"fmt"
)

// issue stores a draft.
func (s *Simulator) issue(inv *invoice) {
	inv.timer = s.newTimer(func() { s.advanceInvoice(inv) })
	s.store(inv)
	s.invoices = append(s.invoices, inv)
	inv.customer.invoices = append(inv.customer.invoices, inv)
	s.setAutoAdvance(inv, inv.AutoAdvance)
	s.scheduleInvoice(inv)
	emit(s, inv, "invoice.created")

	if inv.subscription == nil || inv.subscription.PauseCollection == nil || !inv.subscription.live() {
		return
	}
	switch inv.subscription.PauseCollection.Behavior {
	case "void":
		s.open(inv)
		s.void(inv)
	case "mark_uncollectible":
		if s.finalize(inv); inv.Status == statusOpen {
			s.writeOff(inv)
		}
	}
}

// issueNow stores the invoice of an API call. Stripe charges it within the call, but leaves one
// that is to be sent as a draft for an hour.
func (s *Simulator) issueNow(inv *invoice, paymentBehavior string) {
	if s.issue(inv); !inv.AutoAdvance || inv.CollectionMethod == sendInvoice {
		return
	}
	switch s.finalize(inv); {
	case inv.Status != statusOpen:
	case paymentBehavior == "default_incomplete":
		s.editInvoice(inv, func() { inv.AutoAdvance, inv.NextPaymentAttempt, inv.late = false, 0, true })
		s.review(inv)
	default:
		s.attempt(inv)
	}
}

// finalize opens a draft, and marks it paid if nothing is due.
func (s *Simulator) finalize(inv *invoice) {
	if s.open(inv); inv.AmountDue == 0 {
		s.markPaid(inv, "invoice.paid", "invoice.payment_succeeded")
	} else if inv.AutoAdvance && inv.CollectionMethod == sendInvoice {
		emit(s, inv, "invoice.sent")
	}
}

// open fixes a draft's amounts. What is not due stays on the customer's balance.
func (s *Simulator) open(inv *invoice) {
	s.editInvoice(inv, func() {
		inv.applyBalance()
		inv.customer.finalized++
		inv.Status, inv.StatusTransitions.FinalizedAt, inv.EffectiveAt = statusOpen, s.now, s.now
		inv.Number = text(fmt.Sprintf("%s-%04d", inv.customer.InvoicePrefix, inv.customer.finalized))
		inv.HostedInvoiceURL = text(s.pageURL(inv))
		inv.EndingBalance = new(inv.Total + inv.StartingBalance - inv.AmountDue)
		inv.AutomaticallyFinalizesAt, inv.NextPaymentAttempt = 0, 0
		inv.setDueDate(s.now)
		s.setAutoAdvance(inv, inv.AutoAdvance)

		kind := "applied_to_invoice"
		if *inv.EndingBalance > 0 {
			kind = "invoice_too_small"
		}
		s.moveBalanceFor(inv, kind, *inv.EndingBalance-inv.StartingBalance)
		if inv.AmountDue > 0 {
			s.openPayment(inv)
		}
	})
	emit(s, inv, "invoice.finalized")
}

// settle takes an invoice out of collection.
func (s *Simulator) settle(inv *invoice, status string, at *unix, events ...string) {
	s.editInvoice(inv, func() {
		inv.Status, *at = status, s.now
		s.setAutoAdvance(inv, false)
		if status == statusPaid {
			inv.Attempted, inv.AmountRemaining = true, 0
			if !inv.outOfBand || s.config.OutOfBandFillsAmountPaid {
				inv.AmountPaid = inv.AmountDue
			}
			if inv.outOfBand {
				inv.AmountPaidOffStripe = inv.AmountDue
			}
		}
	})
	emit(s, inv, events...)
	s.review(inv)
}

func (s *Simulator) markPaid(inv *invoice, events ...string) {
	s.settle(inv, statusPaid, &inv.StatusTransitions.PaidAt, events...)
}

func (s *Simulator) writeOff(inv *invoice) {
	s.settle(inv, statusUncollectible, &inv.StatusTransitions.MarkedUncollectibleAt, "invoice.marked_uncollectible")
}

// void also gives back the balance that the invoice had taken.
func (s *Simulator) void(inv *invoice) {
	if inv.payment != nil {
		s.cancelPayment(inv)
	}
	s.moveBalanceFor(inv, "unapplied_from_invoice", inv.StartingBalance-*inv.EndingBalance)
	s.settle(inv, statusVoid, &inv.StatusTransitions.VoidedAt, "invoice.voided")
}

// collect charges a card, which may be nil, for an invoice. On a failure, onFailure edits the
// invoice before the event is made.
func (s *Simulator) collect(inv *invoice, pm *card, onFailure func()) bool {
	payment := inv.payment
	if pm != nil && s.chargeCard(payment.intent, pm) {
		inv.AttemptCount = max(inv.AttemptCount, 1)
		payment.Status, payment.AmountPaid, payment.StatusTransitions.PaidAt = statusPaid, new(inv.AmountDue), s.now
		s.markPaid(inv, "invoice.paid", "invoice.payment_succeeded")
		emit(s, payment, "invoice_payment.paid")
		return true
	}
	s.editInvoice(inv, func() {
		inv.Attempted, inv.AttemptCount = true, max(inv.AttemptCount, 1)
		inv.late = inv.late || inv.CollectionMethod == chargeAutomatically
		if onFailure != nil {
			onFailure()
		}
	})
	emit(s, inv, "invoice.payment_failed")
	s.review(inv)
	return false
}

type finalizeParams struct {
	AutoAdvance *bool `form:"auto_advance"`
}

func (s *Simulator) finalizeInvoice(id string, p finalizeParams) (*invoice, error) {
	inv, err := find[*invoice](s, "invoice", id, "")
	if err != nil {
		return nil, err
	}
	if inv.Status != statusDraft {
		return nil, invalid("", "This invoice is already finalized, you can't re-finalize a non-draft invoice.")
	}
	assign(&inv.AutoAdvance, p.AutoAdvance)
	s.finalize(inv)
	return inv, nil
}

type payParams struct {
	OffSession    bool   `form:"off_session"`
	PaidOutOfBand bool   `form:"paid_out_of_band"`
	PaymentMethod string `form:"payment_method"`
}

func (s *Simulator) payInvoice(id string, p payParams) (*invoice, error) {
	inv, err := s.invoiceIn(id, "pay", statusOpen, statusUncollectible)
	if err != nil {
		return nil, err
	}
	if p.PaidOutOfBand {
		if p.PaymentMethod != "" {
			return nil, exclusive("paid_out_of_band", "payment_method")
		}
		inv.outOfBand = true
		s.cancelPayment(inv)
		s.markPaid(inv, "invoice.paid")
		return inv, nil
	}
	pm := inv.card()
	if p.PaymentMethod != "" {
		if pm, err = s.ownCard(inv.customer, p.PaymentMethod, "payment_method"); err != nil {
			return nil, err
		}
	}
	if pm == nil {
		return nil, noCard()
	}
	if !s.collect(inv, pm, nil) {
		return nil, cardDeclined()
	}
	return inv, nil
}

func (s *Simulator) voidInvoice(id string, _ noParams) (*invoice, error) {
	inv, err := s.invoiceIn(id, "void", statusOpen, statusUncollectible)
	if err == nil {
		s.void(inv)
	}
	return inv, err
}

func (s *Simulator) writeOffInvoice(id string, _ noParams) (*invoice, error) {
	inv, err := s.invoiceIn(id, "mark as uncollectible", statusOpen)
	if err == nil {
		s.writeOff(inv)
	}
	return inv, err
}

// PayHostedInvoice pays an invoice as its customer would on Stripe's page, with a good card that
// is not saved.
func (s *Simulator) PayHostedInvoice(invoiceID string) error {
	s.enter()
	defer s.mu.Unlock()
	return s.payHosted(invoiceID)
}

func (s *Simulator) payHosted(id string) error {
	inv, err := s.invoiceIn(id, "pay", statusOpen, statusUncollectible)
	if err == nil {
		s.collect(inv, s.newCard(Succeeds), nil)
	}
	return err
}

// AddInvoice makes and finalises a one-off invoice that is due in 30 days and that Stripe does not
// collect, and returns its ID. The currency is by default the customer's, or else "usd".
func (s *Simulator) AddInvoice(customerID string, amount int64, currency string) (string, error) {
	s.enter()
	defer s.mu.Unlock()
	c, err := s.customer(customerID, "")
	if err != nil {
		return "", err
	}
	if currency, err = parseCurrency(cmp.Or(currency, string(c.Currency), "usd")); err != nil {
		return "", err
	}
	if err := c.checkCurrency(currency); err != nil {
		return "", err
	}
	s.setCurrency(c, currency)
	inv := s.newInvoice(c, currency, "manual")
	inv.CollectionMethod, inv.daysUntilDue = sendInvoice, 30
	l := line{Amount: amount, Currency: currency, Description: "One-off charge", Period: period{Start: s.now, End: s.now}, Quantity: 1}
	l.Parent.Type, l.Parent.InvoiceItemDetails = "invoice_item_details", &lineDetails{InvoiceItem: text(s.newID("ii"))}
	s.setLines(inv, []line{l})
	s.issue(inv)
	s.finalize(inv)
	return inv.ID, nil
}

// EmitOverdue sends invoice.overdue for an open invoice, as an Automation set up in the Dashboard
// would. Stripe never sends it otherwise.
func (s *Simulator) EmitOverdue(invoiceID string) error {
	s.enter()
	defer s.mu.Unlock()
	inv, err := s.invoiceIn(invoiceID, "report as overdue", statusOpen)
	if err == nil {
		emit(s, inv, "invoice.overdue")
	}
	return err
}
