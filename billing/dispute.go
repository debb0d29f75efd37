package billing

import (
	"fmt"
	"slices"
	"time"
)

// Dispute is a cardholder's objection to a payment.
type Dispute struct {
	ID string `json:"id"`
	// Invoice is empty for a payment that was for none, such as a donation.
	Invoice InvoiceID `json:"invoice,omitempty"`
	Payment string    `json:"payment,omitempty"`
	Card    CardID    `json:"card,omitempty"`
	// Status is Stripe's, or "unknown" if the key may not read disputes.
	Status string `json:"status"`
	Money  Money  `json:"money"`
	At     Time   `json:"at,omitempty"`
}

// Lost reports whether the money has gone back for good.
func (d Dispute) Lost() bool { return d.Status == "lost" }

// disputeNews is how long after it was opened a dispute that is first read is still worth telling.
const disputeNews = 120 * 24 * time.Hour

func (f *fold) observeDispute(dispute Dispute) {
	known := find(f.Disputes, func(d Dispute) bool { return d.ID == dispute.ID })
	isNews := known == nil && f.now().Sub(dispute.At) < disputeNews || known != nil && dispute.Lost() && !known.Lost()
	if known == nil {
		f.Disputes = append(f.Disputes, dispute)
	} else {
		known.Status, known.Money = dispute.Status, dispute.Money
	}
	if !isNews {
		return
	}
	if known == nil {
		f.barDisputedCard(dispute)
	}
	message := fmt.Sprintf("The cardholder disputes payment %s of %s. Answer in Stripe's Dashboard. "+
		"The card is not charged again until you resolve this, or the tenant chooses it.", dispute.Payment, dispute.Money)
	if dispute.Lost() {
		message = fmt.Sprintf("The dispute over payment %s is lost, and %s has gone back to the card.", dispute.Payment, dispute.Money)
	}
	if earlier := find(f.Attention, Attention{Kind: AttentionDispute, Subject: dispute.ID}.about); earlier != nil {
		f.drop(earlier.ID)
	}
	f.raise(Attention{Kind: AttentionDispute, Subject: dispute.ID, Message: message})
}

// barDisputedCard follows the news of a dispute.
func (f *fold) barDisputedCard(dispute Dispute) {
	if card := f.Card(dispute.Card); card != nil {
		card.Disputed = true
	}
}

// trustCardAgain lifts a dispute's bar, unless another dispute over that card still waits for the operator.
func (f *fold) trustCardAgain(disputeID string) {
	resolved := find(f.Disputes, func(d Dispute) bool { return d.ID == disputeID })
	if resolved == nil || f.Card(resolved.Card) == nil {
		return
	}
	card := f.Card(resolved.Card)
	card.Disputed = card.Disputed && slices.ContainsFunc(f.Disputes, func(d Dispute) bool {
		return d.ID != disputeID && d.Card == card.ID && slices.ContainsFunc(f.Attention, Attention{Kind: AttentionDispute, Subject: d.ID}.about)
	})
}
