package worker

import (
	"context"
	"errors"
	"fmt"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/wallet"
	"github.com/purser-billing/purser/wallet/rate"
)

var errLightningOff = errors.New("NWC_URL is off, and a bolt11 issued earlier cannot be looked up")

func (s *step) issueBolt11(ctx context.Context, issue billing.IssueBolt11) (billing.Body, error) {
	price, err := s.rates.Price(ctx, string(issue.Money.Currency))
	if err != nil {
		return nil, err
	}
	amountMsat, err := rate.Msat(issue.Money.Amount, issue.Money.Currency.Exponent(), price)
	if err != nil {
		return nil, err
	}
	var invoice wallet.Invoice
	s.park(func() { invoice, err = s.system.MakeInvoice(ctx, amountMsat, issue.Description, issue.Life) })
	if err != nil {
		return nil, fmt.Errorf("system wallet: %w", err)
	}
	if s.stripe.Live() && invoice.Network != "bc" {
		return nil, fmt.Errorf("the system wallet is on the test network %q, whose coins must not pay real invoices", invoice.Network)
	}
	return billing.Bolt11Issued{Invoice: issue.Invoice, Bolt11: billing.Bolt11{
		Bolt11: invoice.Bolt11, Hash: billing.PaymentHash(invoice.PaymentHash), ExpiresAt: billing.At(invoice.ExpiresAt),
		AmountMsat: invoice.AmountMsat, Amount: issue.Money.Amount, Rate: price.Decimal(), RateSource: price.Source,
	}}, nil
}

func (s *step) lookUpBolt11(ctx context.Context, lookUp billing.LookUpBolt11) (billing.Body, error) {
	if s.system == nil {
		return nil, errLightningOff
	}
	var answer wallet.Lookup
	var err error
	s.park(func() { answer, err = s.system.Lookup(ctx, string(lookUp.Hash), lookUp.ExpiresAt.UTC()) })
	if err != nil {
		return nil, fmt.Errorf("system wallet: %w", err)
	}
	return billing.Bolt11Checked{
		AsOf: s.tenant.Seq, At: s.decidedAt, Hash: lookUp.Hash,
		Paid: answer.Status == wallet.Paid, Unclear: answer.Status == wallet.Unclear && !lookUp.Lapsed,
	}, nil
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
		answer.Outcome = billing.WalletProved
	case wallet.Claimed:
		answer.Outcome = billing.WalletClaimed
	case wallet.Refused:
		answer.Outcome = billing.WalletRefused
	case wallet.Unknown:
	}
	return answer, nil
}
