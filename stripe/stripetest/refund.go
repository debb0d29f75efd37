package stripetest

type refund struct {
	header
	Amount        int64    `json:"amount"`
	Charge        string   `json:"charge"`
	Currency      string   `json:"currency"`
	Customer      text     `json:"customer"`
	FailureReason text     `json:"failure_reason"`
	Metadata      metadata `json:"metadata"`
	PaymentIntent string   `json:"payment_intent"`
	Reason        text     `json:"reason"`
	Status        string   `json:"status"`

	charge *charge
	ofNote bool // made by a credit note
}

// chargeParams name a charge, directly or by its payment intent.
type chargeParams struct {
	Charge        string `form:"charge"`
	PaymentIntent string `form:"payment_intent"`
}

// namedCharge returns nil for a payment intent that was never tried.
func (s *Simulator) namedCharge(p chargeParams) (*charge, error) {
	if p.PaymentIntent == "" {
		return find[*charge](s, "charge", p.Charge, "charge")
	}
	if p.Charge != "" {
		return nil, exclusive("charge", "payment_intent")
	}
	pi, err := find[*paymentIntent](s, "payment_intent", p.PaymentIntent, "payment_intent")
	if err != nil {
		return nil, err
	}
	return pi.charge, nil
}

type refundParams struct {
	chargeParams
	Amount   *int64              `form:"amount"`
	Metadata clearable[metadata] `form:"metadata"`
	Reason   text                `form:"reason" enum:"duplicate fraudulent requested_by_customer"`
}

func (s *Simulator) createRefund(_ string, p refundParams) (*refund, error) {
	if p.chargeParams == (chargeParams{}) {
		return nil, missing("payment_intent")
	}
	ch, err := s.namedCharge(p.chargeParams)
	if err != nil {
		return nil, err
	}
	return s.refundCharge(ch, p)
}

func (s *Simulator) refundCharge(ch *charge, p refundParams) (*refund, error) {
	if ch == nil || !ch.Paid {
		return nil, invalid("", "This payment does not have a successful charge to refund.")
	}
	left := ch.Amount - ch.AmountRefunded
	amount := left
	assign(&amount, p.Amount)
	switch {
	case ch.dispute != nil && !ch.dispute.IsChargeRefundable:
		return nil, invalid("", "Charge %s has been charged back; cannot issue a refund.", ch.ID).withCode("charge_disputed")
	case left == 0:
		return nil, invalid("", "Charge %s has already been refunded.", ch.ID).withCode("charge_already_refunded")
	case amount == 0:
		return nil, invalid("amount", "This value must be greater than or equal to 1.").withCode("parameter_invalid_integer")
	case amount > left:
		return nil, invalid("amount", "Refund amount (%d) is greater than unrefunded amount on charge (%d).", amount, left).withCode("amount_too_large")
	}
	r := &refund{
		header: s.newHeader("re", "refund"), Amount: amount, Charge: ch.ID, Currency: ch.Currency, Metadata: newMetadata(p.Metadata),
		PaymentIntent: ch.PaymentIntent, Reason: p.Reason, Status: statusSucceeded, Customer: ch.Customer, charge: ch,
	}
	if s.holdRefunds {
		r.Status = statusPending
	}
	before := copyOf(ch)
	ch.AmountRefunded, ch.Refunded, ch.refunds = ch.AmountRefunded+amount, amount == left, append(ch.refunds, r)
	s.store(r)
	enlist(&s.refunds, r)
	emit(s, r, "refund.created")
	emitUpdate(s, before, ch, "charge.refunded")
	return r, nil
}

// HoldRefunds sets whether new refunds stay pending, until [Simulator.SettleRefund] or [Simulator.FailRefund].
func (s *Simulator) HoldRefunds(hold bool) {
	s.enter()
	defer s.mu.Unlock()
	s.holdRefunds = hold
}

// SettleRefund has a pending refund succeed.
func (s *Simulator) SettleRefund(refundID string) error {
	return s.endRefund(refundID, statusSucceeded)
}

// FailRefund has the bank send a refund back, even one that had succeeded. It no longer counts on its charge.
func (s *Simulator) FailRefund(refundID string) error { return s.endRefund(refundID, statusFailed) }

func (s *Simulator) endRefund(id, status string) error {
	s.enter()
	defer s.mu.Unlock()
	r, err := find[*refund](s, "refund", id, "")
	if err != nil {
		return err
	}
	if r.Status == status || r.Status == statusFailed {
		return invalid("", "The refund has already %s.", r.Status)
	}
	before := copyOf(r)
	if r.Status = status; status == statusFailed {
		r.FailureReason, r.charge.AmountRefunded, r.charge.Refunded = "expired_or_canceled_card", r.charge.AmountRefunded-r.Amount, false
		emit(s, r, "refund.failed")
	}
	emitUpdate(s, before, r, "refund.updated")
	emitUpdate(s, before, r, "charge.refund.updated")
	return nil
}

type listRefundsParams struct {
	listParams
	chargeParams
}

func (s *Simulator) listRefunds(_ string, p listRefundsParams) (list[*refund], error) {
	refunds := s.refunds
	if p.chargeParams != (chargeParams{}) {
		ch, err := s.namedCharge(p.chargeParams)
		if err != nil {
			return list[*refund]{}, err
		}
		if refunds = nil; ch != nil {
			refunds = ch.refunds
		}
	}
	return page(s, "/v1/refunds", refunds, p.listParams, nil)
}
