package stripetest

const (
	statusFailed         = "failed"
	statusPending        = "pending"
	statusProcessing     = "processing"
	statusRequiresAction = "requires_action"
	statusRequiresCard   = "requires_payment_method"
)

type paymentIntent struct {
	header
	Amount           int64     `json:"amount"`
	AmountReceived   int64     `json:"amount_received"`
	Currency         string    `json:"currency"`
	Customer         text      `json:"customer"`
	LastPaymentError *apiError `json:"last_payment_error"`
	LatestCharge     text      `json:"latest_charge"`
	Metadata         metadata  `json:"metadata"`
	PaymentMethod    text      `json:"payment_method"`
	Status           string    `json:"status"`

	invoice *invoice // nil for a Checkout payment
	charge  *charge  // the latest
}

type charge struct {
	header
	Amount         int64    `json:"amount"`
	AmountCaptured int64    `json:"amount_captured"`
	AmountRefunded int64    `json:"amount_refunded"`
	BillingDetails struct{} `json:"billing_details"`
	Captured       bool     `json:"captured"`
	Currency       string   `json:"currency"`
	Customer       text     `json:"customer"`
	Disputed       bool     `json:"disputed"`
	FailureCode    text     `json:"failure_code"`
	FailureMessage text     `json:"failure_message"`
	Metadata       metadata `json:"metadata"`
	Paid           bool     `json:"paid"`
	PaymentIntent  string   `json:"payment_intent"`
	PaymentMethod  string   `json:"payment_method"`
	Refunded       bool     `json:"refunded"`
	Status         string   `json:"status"`

	intent    *paymentIntent
	paidAt    unix
	dispute   *dispute
	invoiceID string
	refunds   []*refund
}

func (s *Simulator) newPaymentIntent(customerID text, amount int64, currency string, tags metadata) *paymentIntent {
	pi := &paymentIntent{
		header: s.newHeader("pi", "payment_intent"), Amount: amount, Currency: currency, Customer: customerID,
		Metadata: tags, Status: statusRequiresCard,
	}
	s.store(pi)
	emit(s, pi, "payment_intent.created")
	return pi
}

// chargeCard tries a card, and returns how that ended.
func (s *Simulator) chargeCard(pi *paymentIntent, pm *card, holder presence) Outcome {
	outcome := pm.answer(holder)
	pi.PaymentMethod, pi.LastPaymentError = text(pm.ID), nil
	if outcome == RequiresAction {
		pi.Status = statusRequiresAction
		emit(s, pi, "payment_intent.requires_action")
		return outcome
	}
	ch := &charge{
		header: s.newHeader("ch", "charge"), Amount: pi.Amount, Currency: pi.Currency, Customer: pi.Customer,
		Metadata: pi.Metadata, PaymentIntent: pi.ID, PaymentMethod: pm.ID, Status: statusPending, intent: pi,
	}
	if pi.invoice != nil {
		ch.invoiceID = pi.invoice.ID
	}
	s.store(ch)
	enlist(&s.charges, ch)
	if c, ok := s.objects[string(pi.Customer)].(*customer); ok {
		c.charges = append(c.charges, ch)
	}
	pi.LatestCharge, pi.charge = text(ch.ID), ch
	if outcome != Processing {
		s.endCharge(ch, pm, outcome)
		return outcome
	}
	pi.Status, pm.pending = statusProcessing, append(pm.pending, ch)
	emit(s, ch, "charge.pending")
	emit(s, pi, "payment_intent.processing")
	return outcome
}

// endCharge is the one place where card money comes in.
func (s *Simulator) endCharge(ch *charge, pm *card, outcome Outcome) {
	pi := ch.intent
	if outcome == Declines {
		pi.Status, pi.PaymentMethod, pi.LastPaymentError = statusRequiresCard, "", pm.decline()
		ch.Status, ch.FailureCode, ch.FailureMessage = statusFailed, text(pi.LastPaymentError.Code), text(pi.LastPaymentError.Message)
		emit(s, ch, "charge.failed")
		emit(s, pi, "payment_intent.payment_failed")
		return
	}
	ch.Status, ch.Paid, ch.Captured, ch.AmountCaptured, ch.paidAt = statusSucceeded, true, true, ch.Amount, s.now
	pi.Status, pi.AmountReceived = statusSucceeded, pi.Amount
	emit(s, ch, "charge.succeeded")
	emit(s, pi, "payment_intent.succeeded")
}

type listChargesParams struct {
	listParams
	Customer      string `form:"customer"`
	PaymentIntent string `form:"payment_intent"`
}

func (s *Simulator) listCharges(_ string, p listChargesParams) (list[*charge], error) {
	charges := s.charges
	if p.Customer != "" {
		c, err := find[*customer](s, "customer", p.Customer, "customer")
		if err != nil {
			return list[*charge]{}, err
		}
		charges = c.charges
	}
	return page(s, "/v1/charges", charges, p.listParams, func(ch *charge) bool { return matches(p.PaymentIntent, ch.PaymentIntent) })
}

// charge is the card payment that paid the invoice, or nil.
func (inv *invoice) charge() *charge {
	if inv.payment == nil || inv.payment.Status != statusPaid {
		return nil
	}
	return inv.payment.intent.charge
}

func (inv *invoice) processing() bool {
	return inv.payment != nil && inv.payment.intent.Status == statusProcessing
}

// invoicePayment ties an invoice to the payment intent that was made when it was finalised.
type invoicePayment struct {
	header
	AmountPaid      *int64 `json:"amount_paid"`
	AmountRequested int64  `json:"amount_requested"`
	Currency        string `json:"currency"`
	Invoice         string `json:"invoice"`
	IsDefault       bool   `json:"is_default"`
	Payment         struct {
		PaymentIntent string `json:"payment_intent"`
		Type          string `json:"type"`
	} `json:"payment"`
	Status            string `json:"status"`
	StatusTransitions struct {
		CanceledAt unix `json:"canceled_at"`
		PaidAt     unix `json:"paid_at"`
	} `json:"status_transitions"`

	intent *paymentIntent
}

func (s *Simulator) openPayment(inv *invoice) {
	pi := s.newPaymentIntent(text(inv.Customer), inv.AmountDue, inv.Currency, metadata{})
	pi.invoice = inv
	inv.payment = &invoicePayment{
		header: s.newHeader("inpay", "invoice_payment"), AmountRequested: inv.AmountDue, Currency: inv.Currency,
		Invoice: inv.ID, IsDefault: true, Status: statusOpen, intent: pi,
	}
	inv.payment.Payment.PaymentIntent, inv.payment.Payment.Type = pi.ID, "payment_intent"
	s.store(inv.payment)
}

func (s *Simulator) cancelPayment(inv *invoice) {
	p := inv.payment
	p.Status, p.StatusTransitions.CanceledAt, p.intent.Status = statusCanceled, s.now, statusCanceled
	emit(s, p.intent, "payment_intent.canceled")
}

func (s *Simulator) paymentsOf(invoiceID string) list[*invoicePayment] {
	payments := listOf[*invoicePayment]("/v1/invoices/"+invoiceID+"/payments", nil)
	if inv, ok := s.objects[invoiceID].(*invoice); ok && inv.payment != nil {
		payments.Data = append(payments.Data, inv.payment)
	}
	return payments
}

type listInvoicePaymentsParams struct {
	listParams
	Invoice string `form:"invoice"`
	Status  string `form:"status" enum:"canceled open paid"`
	Payment struct {
		PaymentIntent string `form:"payment_intent"`
		Type          string `form:"type,required" enum:"payment_intent"`
	} `form:"payment"`
}

func (s *Simulator) listInvoicePayments(_ string, p listInvoicePaymentsParams) (list[*invoicePayment], error) {
	id := p.Invoice
	if id == "" && p.Payment.PaymentIntent == "" {
		return list[*invoicePayment]{}, missing("invoice")
	}
	if pi, ok := s.objects[p.Payment.PaymentIntent].(*paymentIntent); ok && id == "" && pi.invoice != nil {
		id = pi.invoice.ID
	}
	return page(s, "/v1/invoice_payments", s.paymentsOf(id).Data, p.listParams, func(ip *invoicePayment) bool {
		return matches(p.Status, ip.Status) && matches(p.Payment.PaymentIntent, ip.intent.ID)
	})
}
