package sandbox

import (
	"context"
	"fmt"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/ops"
	"github.com/purser-billing/purser/stripe/stripetest"
)

// Payment is money that moved, by the simulators' own books.
type Payment struct {
	Rail billing.Rail `json:"rail"`
	// Customer, Invoice, Amount and Currency describe a card payment.
	Customer string `json:"customer,omitempty"`
	Invoice  string `json:"invoice,omitempty"`
	Amount   int64  `json:"amount,omitempty"`
	Currency string `json:"currency,omitempty"`
	// Wallet is the payer of a Lightning payment: a wallet's ID, or "outside".
	Wallet      string `json:"wallet,omitempty"`
	Msats       int64  `json:"msats,omitempty"`
	Description string `json:"description,omitempty"`

	CreatedAt billing.Time `json:"created_at"`
}

// Payments returns the card payments and then the Lightning payments, each oldest first.
func (s *Sandbox) Payments() []Payment {
	payments := []Payment{}
	for _, p := range s.Stripe.Books().CardPayments {
		payments = append(payments, Payment{
			Rail: billing.RailCard, Customer: p.Customer, Invoice: p.Invoice, Amount: p.Amount, Currency: p.Currency, CreatedAt: billing.At(p.At),
		})
	}
	for _, p := range s.Network.Payments() {
		payments = append(payments, Payment{
			Rail: billing.RailLightning, Wallet: p.Payer, Msats: p.AmountMsat, Description: p.Description, CreatedAt: billing.At(p.At),
		})
	}
	return payments
}

// Card is a card at the simulated Stripe.
type Card struct {
	ID       string `json:"id"`
	Customer string `json:"customer"`
}

// AddCard attaches a card as Stripe's page would. The tenant and its customer are made first if need be.
func (s *Sandbox) AddCard(ctx context.Context, tenant billing.TenantID, outcome stripetest.Outcome) (Card, error) {
	instance, err := s.attached()
	if err != nil {
		return Card{}, err
	}
	operator := ops.Operator{Log: instance.Log, Store: instance.Store, Author: "sandbox", Now: s.Now}
	receipt, err := operator.Submit(ctx, tenant, billing.RequestCustomer{})
	if err != nil {
		return Card{}, fmt.Errorf("make the tenant's customer: %w", err)
	}
	id, err := s.Stripe.AttachCard(receipt.Object, outcome)
	return Card{ID: id, Customer: receipt.Object}, err
}

// Pay pays a bolt11 from an outside wallet.
func (s *Sandbox) Pay(ctx context.Context, bolt11 string) error {
	if err := s.Network.Pay(bolt11); err != nil {
		return err
	}
	if instance := s.instance.Load(); instance != nil {
		_ = s.cuePayments(ctx, instance) // the money has moved, and settling tries again
	}
	return nil
}

// cuePayments does what the system wallet's notifications do, but is done when it returns.
// A notification that comes as well is dropped by the log as a duplicate.
func (s *Sandbox) cuePayments(ctx context.Context, instance *Instance) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, payment := range s.Network.Payments()[s.cued:] {
		if s.notifying {
			if err := instance.Workers.Cue(ctx, billing.PaymentHash(payment.PaymentHash)); err != nil {
				return err
			}
		}
		s.cued++
	}
	return nil
}
