package worker

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/wallet"
	"github.com/purser-billing/purser/wallet/rate"
)

// errorPatience is how long after a bolt11 has lapsed a wallet's own error about it may still pass.
const errorPatience = time.Hour

func (s *step) issueBolt11(ctx context.Context, issue billing.IssueBolt11) (billing.Body, error) {
	bolt11, err := s.makeBolt11(ctx, issue.Money, issue.Description, issue.Life)
	return billing.Bolt11Issued{Invoice: issue.Invoice, Bolt11: bolt11}, err
}

func (s *step) makeBolt11(ctx context.Context, worth billing.Money, description string, life time.Duration) (none billing.Bolt11, _ error) {
	price, err := s.rates.Price(ctx, string(worth.Currency))
	if err != nil {
		return none, err
	}
	amountMsat, err := rate.Msat(worth.Amount, worth.Currency.Exponent(), price)
	if err != nil {
		return none, err
	}
	var invoice wallet.Invoice
	s.park(func() { invoice, err = s.system.MakeInvoice(ctx, amountMsat, description, life) })
	if err != nil {
		return none, fmt.Errorf("system wallet: %w", err)
	}
	if s.stripe.Live() && invoice.Network != "bc" {
		return none, fmt.Errorf("the system wallet is on the test network %q, whose coins must not pay real invoices", invoice.Network)
	}
	return billing.Bolt11{
		Bolt11: invoice.Bolt11, Hash: billing.PaymentHash(invoice.PaymentHash), ExpiresAt: billing.At(invoice.ExpiresAt),
		AmountMsat: invoice.AmountMsat, Amount: worth.Amount, Rate: price.Decimal(), RateSource: price.Source,
	}, nil
}

func (s *step) lookUpBolt11(ctx context.Context, lookUp billing.LookUpBolt11) (billing.Body, error) {
	answer, err := s.askSystemWallet(ctx, lookUp)
	if err != nil {
		return nil, fmt.Errorf("system wallet: %w", err)
	}
	checked := billing.Bolt11Checked{AsOf: s.tenant.Seq, At: s.decidedAt, Hash: lookUp.Hash}
	switch received := answer.ReceivedMsat(lookUp.Asked.Msat); {
	case received > 0:
		checked.Paid, checked.Received = true, otherThan(lookUp.Asked, received)
	case answer.Status == wallet.Unpaid, answer.Forgotten && lookUp.Lapsed:
	default:
		checked.Unclear, checked.Answer = !lookUp.Lapsed, answer.Reason
	}
	return checked, nil
}

// askSystemWallet turns what asking again will not mend into an unclear answer, which a person
// can settle. As an error it would hold up the invoice for good.
func (s *step) askSystemWallet(ctx context.Context, lookUp billing.LookUpBolt11) (answer wallet.Lookup, err error) {
	if s.system == nil {
		return wallet.Lookup{Status: wallet.Unclear, Forgotten: true, Reason: "NWC_URL is off"}, nil
	}
	s.park(func() { answer, err = s.system.Lookup(ctx, string(lookUp.Hash), lookUp.ExpiresAt.UTC()) })
	cause, answered := errors.AsType[*wallet.Error](err)
	if answered && (cause.Code == "INTERNAL" || cause.Code == "OTHER") && s.decidedAt > lookUp.ExpiresAt.Add(s.policy.Bolt11Margin+errorPatience) {
		return wallet.Lookup{Status: wallet.Unclear, Forgotten: true, Reason: fmt.Sprintf("the wallet keeps answering %v", cause)}, nil
	}
	return answer, err
}

// otherThan values what was received at the rate of what was asked, rounded down.
// It returns zero if they are the same.
func otherThan(asked billing.Sats, receivedMsat int64) billing.Sats {
	if receivedMsat == asked.Msat || receivedMsat == 0 {
		return billing.Sats{}
	}
	worth := new(big.Int).Mul(big.NewInt(asked.Worth), big.NewInt(receivedMsat))
	return billing.Sats{Msat: receivedMsat, Worth: worth.Div(worth, big.NewInt(asked.Msat)).Int64()}
}

// amountProved asks how much came for a bolt11 whose preimage a wallet has shown, since that does
// not say. If the system wallet does not say either, the preimage stands for the whole amount.
func (s *step) amountProved(ctx context.Context, pay billing.PayFromWallet) billing.Sats {
	for _, b := range s.tenant.Invoice(pay.Invoice).Collection.Bolt11s {
		if b.Hash == pay.Hash {
			answer, _ := s.askSystemWallet(ctx, billing.LookUpBolt11{Hash: b.Hash, ExpiresAt: b.ExpiresAt})
			return otherThan(billing.Sats{Msat: b.AmountMsat, Worth: b.Amount}, answer.ReceivedMsat(b.AmountMsat))
		}
	}
	return billing.Sats{}
}

// checkLightning issues a bolt11 that no one will see, since only that shows that
// the system wallet can.
func (s *step) checkLightning(ctx context.Context, check billing.CheckLightning) (billing.Body, error) {
	_, err := s.issueBolt11(ctx, billing.IssueBolt11{Money: check.Money, Description: "Availability check", Life: s.policy.Bolt11Life})
	return billing.LightningChecked{}, err
}

func (s *step) payFromWallet(ctx context.Context, pay billing.PayFromWallet) (billing.Body, error) {
	// A connection that is gone is the tenant's to mend. One that cannot be opened is ours.
	raw, err := s.vault.Get(ctx, string(s.tenant.ID), string(pay.Wallet))
	if err != nil && !errors.Is(err, events.ErrNoSecret) {
		return nil, fmt.Errorf("open the tenant's wallet URL: %w", err)
	}
	if _, err := s.intend(ctx, pay); err != nil {
		return nil, err
	}
	url, err := wallet.ParseURL(raw)
	if err != nil {
		return billing.WalletAnswered{Outcome: billing.WalletRefused, Message: "the connection is missing; connect the wallet again"}, nil //nolint:nilerr // it is the outcome
	}
	if s.stale() {
		return nil, errStale
	}

	client := wallet.New(url, s.tenantWallets)
	defer client.Close()
	var payment wallet.Payment
	s.park(func() { payment = client.Pay(ctx, pay.Bolt11) })

	answer := billing.WalletAnswered{Outcome: billing.WalletUnknown, Message: payment.Reason}
	switch payment.Outcome {
	case wallet.Proven:
		answer.Outcome, answer.Received = billing.WalletProved, s.amountProved(ctx, pay)
	case wallet.Claimed:
		answer.Outcome = billing.WalletClaimed
	case wallet.Refused:
		answer.Outcome = billing.WalletRefused
	case wallet.Unknown:
	}
	return answer, nil
}
