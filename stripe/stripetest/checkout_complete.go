package stripetest

type setupIntent struct {
	header
	Customer           text     `json:"customer"`
	PaymentMethod      string   `json:"payment_method"`
	PaymentMethodTypes []string `json:"payment_method_types"`
	Status             string   `json:"status"`
	Usage              string   `json:"usage"`
}

// CompleteCheckout finishes an open Checkout session as its customer would, with a new card that
// succeeds. The card becomes the default of a new subscription, never of the customer.
func (s *Simulator) CompleteCheckout(sessionID string) error {
	s.enter()
	defer s.mu.Unlock()
	return s.completeCheckout(sessionID)
}

func (s *Simulator) completeCheckout(id string) error {
	session, err := s.openCheckout(id)
	if err != nil {
		return err
	}
	var c *customer // stays nil for a guest
	if session.Customer != "" {
		c, err = s.customer(string(session.Customer), "customer")
	} else if session.Mode == modeSubscription {
		c, err = s.createCustomer("", createCustomerParams{customerParams: customerParams{Email: &session.CustomerEmail}})
	}
	if err != nil {
		return err
	}
	switch session.Mode {
	case modeSubscription:
		err = s.subscribe(session, c)
	case modeSetup:
		session.SetupIntent = text(s.saveCard(c).ID)
	case modePayment:
		s.payOnce(session, c)
	}
	if err == nil {
		s.closeCheckout(session, "complete", "checkout.session.completed")
	}
	return err
}

func (s *Simulator) subscribe(session *checkout, c *customer) error {
	if err := c.checkCurrency(string(session.Currency)); err != nil {
		return err
	}
	p := createSubscriptionParams{Customer: c.ID}
	p.DefaultPaymentMethod = new(text(s.attach(c, s.checkoutCard()).ID))
	for _, li := range session.params.LineItems {
		p.Items = append(p.Items, itemParams{itemFields: itemFields{Price: li.Price, Quantity: &li.Quantity}})
	}
	for _, d := range session.params.Discounts {
		p.Discounts = clearable[[]discountParams]{given: true, value: &[]discountParams{{Coupon: d.Coupon}}}
	}
	if data := session.params.SubscriptionData; data != nil {
		p.Metadata = data.Metadata
		assign(&p.TrialPeriodDays, data.TrialPeriodDays)
	}
	sub, err := s.createSubscription("", p)
	if err != nil {
		return err
	}
	session.Customer, session.Subscription, session.Invoice = text(c.ID), text(sub.ID), sub.LatestInvoice
	session.markPaid()
	return nil
}

// checkoutCard is one given for a purchase, which Checkout does not offer again.
func (s *Simulator) checkoutCard() *card {
	pm := s.newCard(Succeeds)
	pm.AllowRedisplay = "limited"
	return pm
}

func (session *checkout) markPaid() {
	if session.PaymentStatus = statusPaid; *session.AmountTotal == 0 {
		session.PaymentStatus = "no_payment_required"
	}
}

// saveCard sets up a new card, and attaches it unless c is nil.
func (s *Simulator) saveCard(c *customer) *setupIntent {
	pm := s.newCard(Succeeds)
	if c != nil {
		s.attach(c, pm)
	}
	intent := &setupIntent{
		header: s.newHeader("seti", "setup_intent"), Customer: pm.Customer, PaymentMethod: pm.ID,
		PaymentMethodTypes: []string{"card"}, Status: statusSucceeded, Usage: "off_session",
	}
	s.store(intent)
	emit(s, intent, "setup_intent.succeeded")
	return intent
}

func (s *Simulator) payOnce(session *checkout, c *customer) {
	if session.markPaid(); *session.AmountTotal == 0 {
		return
	}
	pm, tags := s.checkoutCard(), metadata{}
	if data := session.params.PaymentIntentData; data != nil {
		if tags = newMetadata(data.Metadata); data.SetupFutureUsage != "" && c != nil {
			s.attach(c, pm)
		}
	}
	pi := s.newPaymentIntent(session.Customer, *session.AmountTotal, string(session.Currency), tags)
	s.chargeCard(pi, pm, authenticated)
	session.PaymentIntent = text(pi.ID)
}
