package app

import (
	"context"
	"errors"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/wallet"
)

// WalletsThatExpire says what to use in place of a wallet that ignores the expiry asked for.
const WalletsThatExpire = "Use Alby Hub on LDK, LND or CLN; LNbits on LND, CLN, Eclair or phoenixd; Coinos; or Electrum. " +
	"A card must wait until a bolt11 has expired, or both could be paid."

// checkWallet notices a system wallet that can never be used, before an invoice does.
func (s *Server) checkWallet(ctx context.Context) {
	const trialMsat = 100_000
	system := s.app.SystemWallet()
	if system == nil || s.app.Simulated {
		return
	}
	_, err := system.MakeInvoice(ctx, trialMsat, "Availability check", s.app.Settings.BillingPolicy().Bolt11Life)
	if errors.Is(err, wallet.ErrExpiryIgnored) {
		s.app.Logger.Error("the wallet in NWC_URL ignores the expiry asked for, so tenants can pay by card only. "+WalletsThatExpire, zap.Error(err))
	}
}
