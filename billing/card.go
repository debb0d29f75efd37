package billing

import (
	"cmp"
	"slices"
)

// Card is a card attached to the customer, or another saved method such as Link.
type Card struct {
	ID       CardID `json:"id"`
	Brand    string `json:"brand,omitempty"`
	Last4    string `json:"last4,omitempty"`
	ExpMonth int64  `json:"exp_month,omitempty"`
	ExpYear  int64  `json:"exp_year,omitempty"`

	// Seq and SeenAt say when the card was first read.
	Seq    uint64 `json:"seq,omitempty"`
	SeenAt Time   `json:"seen_at,omitempty"`
	// DeclinedAt is set from a decline until the next payment.
	DeclinedAt Time `json:"declined_at,omitempty"`
	// Decline is Stripe's code for that decline, if it gave one.
	Decline string `json:"decline,omitempty"`
	// Unusable says that a subscription could not be started with the card.
	Unusable bool `json:"unusable,omitempty"`
	// Donation says that it was given for a donation, and Disputed that its holder has disputed a payment.
	Donation bool `json:"donation,omitempty"`
	Disputed bool `json:"disputed,omitempty"`
}

// Card returns the tenant's card of that ID, or nil.
func (t *Tenant) Card(id CardID) *Card {
	return find(t.Cards, func(c Card) bool { return c.ID == id })
}

// defaultCard is the card that Stripe would charge.
func (t *Tenant) defaultCard() CardID {
	if sub := t.Subscription; sub != nil && t.Wishes.Card == "" && t.Card(sub.DefaultCard) != nil {
		return sub.DefaultCard
	}
	return t.Customer.DefaultCard
}

// PreferredCard is the card to charge, or nil: the default, unless there is none, it is
// barred, or it was declined and the tenant has since attached another.
func (t *Tenant) PreferredCard() *Card {
	usable := func(c Card) bool { return c.Barred() == "" }
	current := t.Card(t.defaultCard())
	if current == nil || !usable(*current) {
		return find(t.Cards, usable)
	}
	return cmp.Or(find(t.Cards, func(c Card) bool {
		return current.DeclinedAt != 0 && usable(c) && c.DeclinedAt == 0 && (c.Seq > current.Seq || c.SeenAt > current.DeclinedAt)
	}), current)
}

func (f *fold) observeCards(read []Card) {
	cards := slices.Clone(read)
	for i := range cards {
		card := &cards[i]
		if known := f.Card(card.ID); known != nil {
			card.Seq, card.SeenAt, card.Unusable, card.Disputed = known.Seq, known.SeenAt, known.Unusable, known.Disputed
			card.DeclinedAt, card.Decline = known.DeclinedAt, known.Decline
			card.Donation = (card.Donation || known.Donation) && card.ID != f.Customer.DefaultCard // the portal can choose it too
			continue
		}
		if card.Seq, card.SeenAt = f.event.Seq, f.now(); !card.Donation {
			f.meansChanged()
		}
	}
	f.Cards = cards
}

// CardChange is something to do with a card.
type CardChange string

// The changes.
const (
	CardAttach  CardChange = "attach"
	CardDefault CardChange = "default"
	CardRemove  CardChange = "remove"
)

// RequestCardChange attaches a card, makes it the default or removes it.
// The last two take only the tenant's own cards.
type RequestCardChange struct {
	command
	Card   CardID     `json:"card"`
	Change CardChange `json:"change"`
}

func (c RequestCardChange) apply(f *fold) {
	if f.enqueue(Request{Card: &c}) {
		f.hint(Hint{Kind: hintCustomer}) // ownership is judged on a fresh reading
	}
}

func (d *decider) serveCardChange(request Request) *Decision {
	change, owned := request.Card.Change, d.Card(request.Card.Card) != nil
	switch {
	case d.stale():
		return nil
	case change == CardAttach && owned:
		return d.answer(request, Receipt{Object: string(request.Card.Card)})
	case change != CardAttach && !owned:
		return d.answer(request, Receipt{Code: CodeNotFound, Message: "the tenant has no such payment method"})
	case d.Customer.ID == "":
		return d.createCustomer(request.Seq)
	}
	return d.serve(request, ChangeCard{Customer: d.Customer.ID, Card: request.Card.Card, Change: change})
}

// ChangeCard attaches a card, makes it the default or detaches it.
type ChangeCard struct {
	atStripe
	Customer CustomerID `json:"customer"`
	Card     CardID     `json:"card"`
	Change   CardChange `json:"change"`
}

func (ChangeCard) subject() Hint     { return Hint{Kind: hintCustomer} }
func (w ChangeCard) variant() string { return string(w.Change) + string(w.Card) }

func (w ChangeCard) done(f *fold, result WriteDone) {
	switch w.Change {
	case CardAttach:
		if result.Card != nil && f.Card(result.Card.ID) == nil {
			f.observeCards(append([]Card{*result.Card}, f.Cards...))
		}
	case CardRemove:
		f.Cards = slices.DeleteFunc(f.Cards, func(c Card) bool { return c.ID == w.Card })
	case CardDefault:
		f.Customer.DefaultCard = w.Card
		if card := f.Card(w.Card); card != nil {
			// A chosen card gets its chance before any other, whatever barred it.
			card.DeclinedAt, card.Decline, card.Donation, card.Disputed = 0, "", false, false
		}
		if sub := f.Subscription; sub != nil && sub.DefaultCard != "" {
			f.Wishes.Card = w.Card // a subscription's own card would win over the customer's
			f.dropMetWishes()
		}
	}
}
