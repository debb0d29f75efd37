package stripetest

import "slices"

// Outcome is what happens when a card is charged.
type Outcome string

// The outcomes.
const (
	Succeeds Outcome = "succeeds"
	Declines Outcome = "declines"
)

func (o Outcome) check() error {
	if o != Succeeds && o != Declines {
		return invalid("outcome", "The outcome must be %s or %s.", Succeeds, Declines)
	}
	return nil
}

// testCards are Stripe's tokens. Each attachment makes a new payment method.
var testCards = map[string]Outcome{"pm_card_visa": Succeeds, "pm_card_chargeCustomerFail": Declines}

type card struct {
	header
	BillingDetails struct{} `json:"billing_details"`
	Card           struct {
		Brand    string `json:"brand"`
		Country  string `json:"country"`
		ExpMonth int    `json:"exp_month"`
		ExpYear  int    `json:"exp_year"`
		Funding  string `json:"funding"`
		Last4    string `json:"last4"`
	} `json:"card"`
	Customer text     `json:"customer"`
	Metadata metadata `json:"metadata"`
	Type     string   `json:"type"`

	outcome Outcome
}

// AttachCard attaches a new card to a customer and returns its ID. As at Stripe, that does not
// make it the default.
func (s *Simulator) AttachCard(customerID string, outcome Outcome) (string, error) {
	s.enter()
	defer s.mu.Unlock()
	c, err := s.customer(customerID, "")
	if err != nil {
		return "", err
	}
	if err := outcome.check(); err != nil {
		return "", err
	}
	return s.attach(c, s.newCard(outcome)).ID, nil
}

// SetCardOutcome changes what happens when a card is charged. Stripe cannot know, so there is no event.
func (s *Simulator) SetCardOutcome(cardID string, outcome Outcome) error {
	s.enter()
	defer s.mu.Unlock()
	pm, err := find[*card](s, "PaymentMethod", cardID, "")
	if err != nil {
		return err
	}
	if err := outcome.check(); err != nil {
		return err
	}
	pm.outcome = outcome
	return nil
}

func (s *Simulator) newCard(outcome Outcome) *card {
	pm := &card{header: s.newHeader("pm", "payment_method"), Metadata: metadata{}, Type: "card", outcome: outcome}
	pm.Card.Brand, pm.Card.Country, pm.Card.Funding, pm.Card.Last4 = "visa", "US", "credit", "4242"
	pm.Card.ExpMonth, pm.Card.ExpYear = 12, s.now.time().Year()+4
	if outcome == Declines {
		pm.Card.Last4 = "0341"
	}
	s.store(pm)
	return pm
}

func (s *Simulator) attach(c *customer, pm *card) *card {
	pm.Customer = text(c.ID)
	c.cards = append(c.cards, pm)
	emit(s, pm, "payment_method.attached")
	return pm
}

// detach also clears the card wherever it was a default.
func (s *Simulator) detach(c *customer, pm *card) {
	attached := copyOf(pm)
	pm.Customer = ""
	c.cards = slices.DeleteFunc(c.cards, func(other *card) bool { return other == pm })
	emitUpdate(s, attached, pm, "payment_method.detached")
	if c.InvoiceSettings.DefaultPaymentMethod == text(pm.ID) {
		s.setDefaultCard(c, "")
	}
	for _, sub := range c.subscriptions {
		if sub.live() && sub.DefaultPaymentMethod == text(pm.ID) {
			s.editSubscription(sub, func() { sub.DefaultPaymentMethod = "" })
		}
	}
}

func (s *Simulator) setDefaultCard(c *customer, id string) {
	before := copyOf(c)
	c.InvoiceSettings.DefaultPaymentMethod = text(id)
	emitUpdate(s, before, c, "customer.updated")
}

// ownCard finds a card that is attached to c.
func (s *Simulator) ownCard(c *customer, id, param string) (*card, error) {
	pm, err := find[*card](s, "PaymentMethod", id, param)
	if err == nil && pm.Customer != text(c.ID) {
		return nil, invalid(param, "The customer does not have a payment method with the ID %s. "+
			"The payment method must be attached to the customer.", id)
	}
	return pm, err
}

func (s *Simulator) checkDefaultCard(c *customer, id *text, param string) error {
	if id == nil || *id == "" {
		return nil
	}
	_, err := s.ownCard(c, string(*id), param)
	return err
}

// defaultCard is the first of the preferred cards that is attached, else the customer's default, else nil.
func (c *customer) defaultCard(preferred ...text) *card {
	for _, id := range append(preferred, c.InvoiceSettings.DefaultPaymentMethod) {
		if i := slices.IndexFunc(c.cards, func(pm *card) bool { return text(pm.ID) == id }); i >= 0 {
			return c.cards[i]
		}
	}
	return nil
}

type attachParams struct {
	Customer string `form:"customer,required"`
}

func (s *Simulator) attachCard(id string, p attachParams) (*card, error) {
	c, err := s.customer(p.Customer, "customer")
	if err != nil {
		return nil, err
	}
	if outcome, ok := testCards[id]; ok {
		return s.attach(c, s.newCard(outcome)), nil
	}
	if id == "pm_card_chargeDeclined" {
		return nil, cardDeclined()
	}
	pm, err := find[*card](s, "PaymentMethod", id, "")
	switch {
	case err != nil:
		return nil, err
	case pm.Customer == "":
		return nil, invalid("", "This PaymentMethod was previously used without being attached to a Customer "+
			"or was detached from a Customer, and may not be used again.")
	case pm.Customer != text(c.ID):
		return nil, invalid("", "The payment method you provided has already been attached to a customer.")
	}
	return pm, nil
}

func (s *Simulator) detachCard(id string, _ noParams) (*card, error) {
	pm, err := find[*card](s, "PaymentMethod", id, "")
	if err != nil {
		return nil, err
	}
	c, err := s.customer(string(pm.Customer), "")
	if err != nil {
		return nil, invalid("", "The payment method you provided is not attached to a customer so detachment is impossible.")
	}
	s.detach(c, pm)
	return pm, nil
}

type cardFilter struct {
	pageParams
	Type string `form:"type" enum:"card link sepa_debit us_bank_account"`
}

type listCardsParams struct {
	cardFilter
	Customer string `form:"customer"`
}

func (s *Simulator) listCards(_ string, p listCardsParams) (list[*card], error) {
	if p.Customer == "" {
		return listOf[*card]("/v1/payment_methods", nil), nil
	}
	return s.pageCards("/v1/payment_methods", p.Customer, "customer", p.cardFilter)
}

func (s *Simulator) listCustomerCards(id string, p cardFilter) (list[*card], error) {
	return s.pageCards("/v1/customers/"+id+"/payment_methods", id, "", p)
}

func (s *Simulator) pageCards(url, customerID, param string, p cardFilter) (list[*card], error) {
	c, err := s.customer(customerID, param)
	if err != nil {
		return list[*card]{}, err
	}
	return page(s, url, c.cards, listParams{pageParams: p.pageParams}, func(pm *card) bool { return matches(p.Type, pm.Type) })
}
