package stripetest

import "fmt"

// issue stores a draft.
func (s *Simulator) issue(inv *invoice) {
	inv.timer = s.newTimer(func() { s.advanceInvoice(inv) })
	s.store(inv)
	enlist(&s.invoices, inv)
	inv.customer.invoices = append(inv.customer.invoices, inv)
	s.setAutoAdvance(inv, inv.AutoAdvance)
	s.scheduleInvoice(inv)
	s.recordItems(inv.customer, inv.lines)
	for _, l := range inv.lines {
		if l.receipt != nil {
			*l.receipt = creditedItems{Invoice: inv.ID, InvoiceLineItems: []string{l.ID}}
		}
	}
	for _, d := range inv.Discounts {
		if d.coupon.once() {
			s.dropDiscount(inv.customer, d.discount)
		}
	}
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
func (s *Simulator) issueNow(inv *invoice, p settingsParams) {
	if s.issue(inv); !inv.AutoAdvance || inv.CollectionMethod == sendInvoice {
		return
	}
	switch s.finalize(inv); {
	case inv.Status != statusOpen:
	case p.PaymentBehavior == "default_incomplete":
		s.editInvoice(inv, func() { inv.AutoAdvance, inv.NextPaymentAttempt, inv.late = false, 0, true })
		s.review(inv)
	default:
		s.attempt(inv, presenceOf(p.OffSession))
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
func (s *Simulator) collect(inv *invoice, pm *card, holder presence, onFailure func()) Outcome {
	outcome := Declines
	if pm != nil {
		outcome = s.chargeCard(inv.payment.intent, pm, holder)
	}
	switch outcome {
	case Succeeds:
		s.collected(inv)
	case Processing:
		s.editInvoice(inv, func() { inv.Attempted, inv.AttemptCount, inv.NextPaymentAttempt = true, max(inv.AttemptCount, 1), 0 })
		if sub := inv.subscription; sub != nil && sub.Status == statusIncomplete {
			s.editSubscription(sub, func() { sub.Status = statusActive })
		}
	default:
		s.missed(inv, onFailure)
		if outcome == RequiresAction {
			emit(s, inv, "invoice.payment_action_required")
		}
	}
	return outcome
}

func (s *Simulator) collected(inv *invoice) {
	payment := inv.payment
	inv.AttemptCount = max(inv.AttemptCount, 1)
	payment.Status, payment.AmountPaid, payment.StatusTransitions.PaidAt = statusPaid, new(inv.AmountDue), s.now
	s.markPaid(inv, "invoice.paid", "invoice.payment_succeeded")
	emit(s, payment, "invoice_payment.paid")
}

func (s *Simulator) missed(inv *invoice, edit func()) {
	s.editInvoice(inv, func() {
		inv.Attempted, inv.AttemptCount = true, max(inv.AttemptCount, 1)
		inv.late = inv.late || inv.CollectionMethod == chargeAutomatically
		if edit != nil {
			edit()
		}
	})
	emit(s, inv, "invoice.payment_failed")
	s.review(inv)
}

// endProcessing follows a payment that was pending. If it was the first of a subscription that
// Stripe collects and it failed, the invoice is voided and the subscription stays active.
func (s *Simulator) endProcessing(inv *invoice, outcome Outcome) {
	switch {
	case outcome == Succeeds:
		s.collected(inv)
	case inv.BillingReason == "subscription_create" && inv.CollectionMethod == chargeAutomatically:
		emit(s, inv, "invoice.payment_failed")
		s.void(inv)
	default:
		s.missed(inv, func() { s.planRetry(inv) })
		if inv.ownAttempts > len(retryGaps) {
			s.abandon(inv)
		}
	}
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
	OffSession    *bool  `form:"off_session"`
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
	switch s.collect(inv, pm, presenceOf(p.OffSession == nil || *p.OffSession), nil) {
	case Declines:
		return nil, pm.decline()
	case RequiresAction:
		return nil, needsAction("invoice")
	default:
		return inv, nil
	}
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

// PayHostedInvoice pays an invoice as its customer would on Stripe's page: by authenticating the
// card that waits for that, or else with a good card that is not saved.
func (s *Simulator) PayHostedInvoice(invoiceID string) error {
	s.enter()
	defer s.mu.Unlock()
	return s.payHosted(invoiceID)
}

func (s *Simulator) payHosted(id string) error {
	inv, err := s.invoiceIn(id, "pay", statusOpen, statusUncollectible)
	if err != nil {
		return err
	}
	pm, waits := s.objects[string(inv.payment.intent.PaymentMethod)].(*card)
	if !waits || pm.answer(authenticated) != Succeeds {
		pm = s.newCard(Succeeds)
	}
	s.collect(inv, pm, authenticated, nil)
	return nil
}

// EmitOverdue sends invoice.overdue for an open invoice, as an Automation set up in the Dashboard
// would. Stripe never sends it otherwise.
func (s *Simulator) EmitOverdue(invoiceID string) error {
	s.enter()
	defer s.mu.Unlock()
	inv, err := find[*invoice](s, "invoice", invoiceID, "")
	if err != nil {
		return err
	}
	if inv.Status != statusOpen {
		return invalid("", "An invoice whose status is %s is not overdue.", inv.Status)
	}
	emit(s, inv, "invoice.overdue")
	return nil
}
