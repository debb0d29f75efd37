package billing

import (
	"cmp"
	"slices"

	"github.com/purser-billing/purser/billing/internal/wording"
)

// DeclineNeedsHolder is Stripe's code for a payment that the cardholder must confirm.
const DeclineNeedsHolder = "authentication_required"

// finalDeclines are those after which card networks forbid another try.
var finalDeclines = []string{
	"lost_card", "stolen_card", "pickup_card", "incorrect_number",
	"revocation_of_authorization", "revocation_of_all_authorizations", "stop_payment_order",
}

// Bar is why a card is not charged until the tenant chooses it.
type Bar string

// The bars. The operator lifts the second too, by resolving the dispute's item.
const (
	BarDonation Bar = "donation"
	BarDisputed Bar = "disputed"
	BarDeclined Bar = "declined"
)

// Barred says why the card is not charged, or "" if it may be.
func (c Card) Barred() Bar {
	switch {
	case c.Disputed:
		return BarDisputed
	case slices.Contains(finalDeclines, c.Decline):
		return BarDeclined
	case c.Donation:
		return BarDonation
	}
	return ""
}

// FailingCard returns the card that should have paid, if it has [Card.Trouble], or else nil.
func (t *Tenant) FailingCard() *Card {
	if card := cmp.Or(t.PreferredCard(), t.Card(t.defaultCard())); card != nil && card.Trouble() != "" {
		return card
	}
	return nil
}

// Trouble says in our own words why the card did not pay, or "" if nothing is wrong with it.
func (c Card) Trouble() string {
	switch {
	case c.Disputed:
		return "an earlier payment with it was disputed"
	case c.Barred() == BarDeclined:
		return "your bank declined it, and it will not be tried again"
	case c.DeclinedAt == 0:
		return ""
	}
	return wording.CardDecline(c.Decline)
}
