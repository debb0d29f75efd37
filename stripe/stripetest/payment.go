package stripetest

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

	invoiceID string
	refunds   []*refund
}

func (s *Simulator) newPaymentIntent(customerID text, amount int64, currency string, tags metadata) *paymentIntent {
	pi := &paymentIntent{
		header: s.newHeader("pi", "payment_intent"), Amount: amount, Currency: currency, Customer: customerID,
		Metadata: tags, Status: "requires_payment_method",
	}
	s.store(pi)
	emit(s, pi, "payment_intent.created")
	return pi
}

// chargeCard is the one place where card money moves. It reports whether it did.
func (s *Simulator) chargeCard(pi *paymentIntent, pm *card) bool {
	ch := &charge{
		header: s.newHeader("ch", "charge"), Amount: pi.Amount, Currency: pi.Currency, Customer: pi.Customer,
		Metadata: pi.Metadata, PaymentIntent: pi.ID, PaymentMethod: pm.ID,
	}
	if pi.invoice != nil {
		ch.invoiceID = pi.invoice.ID
	}
	s.store(ch)
	s.charges = append(s.charges, ch)
	if c, ok := s.objects[string(pi.Customer)].(*customer); ok {
		c.charges = append(c.charges, ch)
	}
	pi.LatestCharge = text(ch.ID)
	if pm.outcome == Declines {
		pi.LastPaymentError = cardDeclined()
		ch.Status, ch.FailureCode, ch.FailureMessage = "failed", text(pi.LastPaymentError.Code), text(pi.LastPaymentError.Message)
		emit(s, ch, "charge.failed")
		emit(s, pi, "payment_intent.payment_failed")
		return false
	}
	ch.Status, ch.Paid, ch.Captured, ch.AmountCaptured = statusSucceeded, true, true, ch.Amount
	pi.Status, pi.AmountReceived, pi.PaymentMethod, pi.LastPaymentError = statusSucceeded, pi.Amount, text(pm.ID), nil
	emit(s, ch, "charge.succeeded")
	emit(s, pi, "payment_intent.succeeded")
	return true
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
