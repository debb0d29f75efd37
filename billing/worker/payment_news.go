package worker

import (
	"context"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/journal"
)

// listenForPayments turns the system wallet's notifications into cues. Without them
// a payment is noticed at the next poll.
func (w *Worker) listenForPayments(ctx context.Context) {
	if w.config.SystemWallet == nil {
		return
	}
	_ = w.config.SystemWallet.Notifications(ctx, func(hash string) {
		if err := w.Cue(ctx, billing.PaymentHash(hash)); err != nil && ctx.Err() == nil {
			w.config.Logger.Debug("payment notification dropped", zap.Error(err))
		}
	})
}

// Cue has a bolt11 looked up at once, because it may have been paid. A hash that is
// no tenant's is ignored.
func (w *Worker) Cue(ctx context.Context, hash billing.PaymentHash) error {
	owners, err := w.config.Store.Owners(ctx, string(hash))
	tenant := owners[string(hash)]
	if err != nil || tenant == "" {
		return err
	}
	_, err = journal.Append(ctx, w.config.Log, billing.Event{
		ID: "cue:" + string(hash), Time: w.now(), Tenant: tenant, Body: billing.PaymentCue{Hash: hash},
	})
	return err
}
