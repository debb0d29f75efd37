package stripetest

import (
	"cmp"
	"slices"
)

// Outcome is what happens when a card is charged.
type Outcome string

// The outcomes.
const (
	Succeeds Outcome = "succeeds"
	Declines Outcome = "declines"
	// RequiresAction always needs the cardholder, who comes by [Simulator.PayHostedInvoice].
	RequiresAction Outcome = "requires-action"
	// ChallengedOnSession is a card set up for 3-D Secure. It pays when a charge says off_session, and else needs the cardholder.
	ChallengedOnSession Outcome = "challenged-on-session"
	// Processing leaves a payment pending until [Simulator.SetCardOutcome] makes it succeed or decline.
	Processing Outcome = "processing"
)

func (o Outcome) check() error {
	if !slices.Contains([]Outcome{Succeeds, Declines, RequiresAction, ChallengedOnSession, Processing}, o) {
		return invalid("outcome", "The outcome must be %s, %s, %s, %s or %s.", Succeeds, Declines, RequiresAction, ChallengedOnSession, Processing)
	}
	return nil
}

// testCards are Stripe's tokens. Each attachment makes a new payment method.
var testCards = map[string]Outcome{
	"pm_card_visa": Succeeds, "pm_card_chargeCustomerFail": Declines, "pm_card_authenticationRequired": RequiresAction,
	"pm_card_authenticationRequiredSetupForOffSession": ChallengedOnSession,
}

// presence is where the cardholder is during a charge.
type presence int

const (
	onSession presence = iota
	offSession
	authenticated // on a page of Stripe's, and through any challenge
)

func presenceOf(isOffSession bool) presence {
	if isOffSession {
		return offSession
	}
	return onSession
}

// answer is how a charge of the card would end: never [ChallengedOnSession].
func (pm *card) answer(holder presence) Outcome {
	switch challenged := pm.outcome == RequiresAction || pm.outcome == ChallengedOnSession; {
	case !challenged:
		return pm.outcome
	case holder == authenticated || holder == offSession && pm.outcome == ChallengedOnSession:
		return Succeeds
	}
	return RequiresAction
}

// fails reports whether a charge of the card would be neither paid nor on its way.
func (pm *card) fails(holder presence) bool {
	answer := pm.answer(holder)
	return answer == Declines || answer == RequiresAction
}

func (pm *card) decline() *apiError {
	err := cardDeclined()
	err.DeclineCode, err.PaymentMethod = cmp.Or(pm.declineCode, err.DeclineCode), copyOf(pm)
	return err
}

type card struct {
	header
	AllowRedisplay string   `json:"allow_redisplay"`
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

	outcome     Outcome
	declineCode string
	pending     []*charge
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

// SetCardOutcome changes what happens when a card is charged. Stripe cannot know, so there is no
// event, except that [Succeeds] and [Declines] also end the card's payments that are processing.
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
	s.setOutcome(pm, outcome, "")
	return nil
}

// DeclineCard makes a card decline with a reason such as insufficient_funds or stolen_card.
func (s *Simulator) DeclineCard(cardID, declineCode string) error {
	s.enter()
	defer s.mu.Unlock()
	pm, err := find[*card](s, "PaymentMethod", cardID, "")
	if err == nil {
		s.setOutcome(pm, Declines, declineCode)
	}
	return err
}

func (s *Simulator) setOutcome(pm *card, outcome Outcome, declineCode string) {
	if pm.outcome, pm.declineCode = outcome, declineCode; outcome != Succeeds && outcome != Declines {
		return
	}
	pending := pm.pending
	pm.pending = nil
	for _, ch := range pending {
		s.endCharge(ch, pm, outcome)
		if inv := ch.intent.invoice; inv != nil {
			s.endProcessing(inv, outcome)
		}
	}
}

func (s *Simulator) newCard(outcome Outcome) *card {
	pm := &card{header: s.newHeader("pm", "payment_method"), Metadata: metadata{}, Type: "card", AllowRedisplay: "unspecified", outcome: outcome}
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
