package worker

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/stripe"
)

var errNoPage = errors.New("Stripe has no page for the invoice")

// cardAttempt reads how the latest try to charge an unpaid invoice stands.
func (s *step) cardAttempt(ctx context.Context, invoice stripe.Invoice) (billing.CardAttempt, error) {
	if invoice.AttemptCount == 0 || invoice.OpenPaymentIntent == "" {
		return billing.CardAttempt{}, nil
	}
	read, err := s.stripe.LatestCardAttempt(ctx, invoice)
	if errors.Is(err, stripe.ErrForbidden) {
		return billing.CardAttempt{}, nil // Stripe itself refuses a second payment while one is processing
	}
	attempt := billing.CardAttempt{Card: billing.CardID(read.PaymentMethod), Charge: read.Charge, Decline: read.DeclineCode}
	switch read.State {
	case stripe.CardProcessing, stripe.CardSucceeded: // the invoice will follow a payment that has just succeeded
		attempt.State = billing.CardProcessing
	case stripe.CardNeedsHolder:
		attempt.State, attempt.Decline = billing.CardNeedsHolder, billing.DeclineNeedsHolder
	case stripe.CardFailed:
		attempt.State = billing.CardFailed
	}
	return attempt, err
}

func declineCode(failure *stripe.Error) string {
	switch {
	case failure.NeedsCardholder():
		return billing.DeclineNeedsHolder
	case errors.Is(failure, stripe.ErrDeclined):
		return cmp.Or(failure.DeclineCode, failure.Code)
	}
	return ""
}

// markDonationCards finds, among the cards that have not been judged, those whose first charge
// was for no invoice. Stripe keeps no other trace of what a card was given for.
func (s *step) markDonationCards(ctx context.Context, customer stripe.Customer, cards []billing.Card) error {
	unjudged := func(card billing.Card) bool {
		return string(card.ID) != customer.DefaultPaymentMethod && (s.tenant.Card(card.ID) == nil || s.tenant.Ledger == nil)
	}
	if !slices.ContainsFunc(cards, unjudged) {
		return nil
	}
	first := map[billing.CardID]string{}
	for charge, err := range s.stripe.ListCharges(ctx, customer.ID) { // newest first
		if err != nil {
			return unlessForbidden(err)
		}
		first[billing.CardID(charge.PaymentMethod)] = charge.PaymentIntent
	}
	for i, card := range cards {
		if !unjudged(card) || first[card.ID] == "" {
			continue
		}
		_, err := s.stripe.InvoiceOfPayment(ctx, first[card.ID])
		if cards[i].Donation = errors.Is(err, stripe.ErrNotFound); err != nil && !cards[i].Donation {
			return unlessForbidden(err)
		}
	}
	return nil
}

func unlessForbidden(err error) error {
	if errors.Is(err, stripe.ErrForbidden) {
		return nil
	}
	return err
}

func (s *step) openInvoicePage(ctx context.Context, open billing.OpenInvoicePage) (billing.WriteDone, error) {
	read, err := s.stripe.GetInvoice(ctx, string(open.Invoice))
	if err == nil && read.HostedURL == "" {
		err = errors.Join(errNoPage, stripe.ErrRefused)
	}
	return s.sessionDone(read.ID, read.HostedURL), err
}
