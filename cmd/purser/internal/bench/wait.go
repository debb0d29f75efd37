//go:build bench

package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
)

// waits are the p99 of each round, in milliseconds.
type waits struct{ qrCode, restored samples }

// wait has suspended tenants pay by hand, during a month-end and after it. They do not
// pay the invoice that comes next, so the next round finds them suspended again.
func (l *lab) wait(ctx context.Context) error {
	w, err := l.newWorld(ctx)
	if err != nil {
		return err
	}
	if err := w.employ(ctx, 1, hurried()); err != nil {
		return err
	}
	if _, err := w.populate(ctx, l.Renewals, byWallet); err != nil {
		return err
	}
	payers, err := w.populate(ctx, 2*l.Payers, notAtAll)
	if err != nil {
		return err
	}
	var busy, idle waits
	for range l.Rounds {
		if err := l.waitRound(ctx, w, payers, &busy, &idle); err != nil {
			return err
		}
	}
	fmt.Printf("   %d payers during %d renewals and as many after, Stripe answering in %v\n", l.Payers, l.Renewals, stripeLatency)
	l.row(qrCodeRow, busy.qrCode.show("asking for a bolt11, at month-end: p99", "ms")/idle.qrCode.show("asking for a bolt11, idle: p99", "ms"))
	l.row(restoredRow, busy.restored.show("sats to restored, at month-end: p99", "ms")/idle.restored.show("sats to restored, idle: p99", "ms"))
	return nil
}

func (l *lab) waitRound(ctx context.Context, w *world, payers []tenant, busy, idle *waits) error {
	file := settings.DefaultFile()
	file.Stripe.RateLimit = l.RateLimit
	if err := w.employ(ctx, 1, hurried()); err != nil {
		return err
	}
	if err := w.Advance(ctx, 10*day); err != nil {
		return err
	}
	if err := w.employ(ctx, 1, file); err != nil {
		return err
	}
	if err := w.renewUnseen(ctx); err != nil {
		return err
	}
	w.Stripe.SetLatency(stripeLatency)
	defer w.Stripe.SetLatency(0)
	w.Stripe.ReleaseWebhooks()
	due := func() (int64, error) {
		backlog, err := w.store.Backlog(ctx, billing.At(w.Now()))
		return backlog.DueTenants, err
	}
	if err := await(ctx, "the renewals to queue", stripeLatency, func() (bool, error) {
		n, err := due()
		return n > int64(l.Renewals/2), err
	}); err != nil {
		return err
	}

	// The payers come within the time of one call for each renewal, well before the last is done.
	apart := time.Duration(l.Renewals) * time.Second / time.Duration(l.RateLimit*l.Payers)
	if err := w.payByHand(ctx, payers[:l.Payers], apart, busy); err != nil {
		return err
	}
	if n, err := due(); err != nil || n <= int64(l.Payers) {
		return errors.Join(err, errors.New("the payers were not done before the renewals"))
	}
	if err := w.Settle(ctx); err != nil {
		return err
	}
	return w.payByHand(ctx, payers[l.Payers:], apart, idle)
}

func (w *world) payByHand(ctx context.Context, payers []tenant, apart time.Duration, into *waits) error {
	qrCodes, restored := make(samples, len(payers)), make(samples, len(payers))
	group, ctx := errgroup.WithContext(ctx)
	for i, payer := range payers {
		group.Go(func() (err error) {
			time.Sleep(time.Duration(i) * apart)
			began := time.Now()
			bolt11, err := w.askForBolt11(ctx, payer)
			if qrCodes[i] = milliseconds(time.Since(began)); err == nil {
				restored[i], err = w.payUntilRestored(ctx, payer, bolt11)
			}
			return err
		})
	}
	err := group.Wait()
	into.qrCode.add(qrCodes.quantile(0.99))
	into.restored.add(restored.quantile(0.99))
	return err
}

// askForBolt11 gives the command that the page's button gives, through the API.
func (w *world) askForBolt11(ctx context.Context, payer tenant) (string, error) {
	before, err := w.store.Load(ctx, payer.id, 0)
	if err != nil {
		return "", err
	}
	owed := slices.IndexFunc(before.Tenant.Invoices, (*billing.Invoice).Owing)
	if owed < 0 || !before.Tenant.Suspended() {
		return "", fmt.Errorf("tenant %s is not suspended for an invoice", payer.id)
	}
	invoice := before.Tenant.Invoices[owed].ID
	if err := call(ctx, http.MethodGet, w.front.URL()+"/invoices/"+string(invoice)+"/bolt11", nil); err != nil {
		return "", err
	}
	after, err := w.store.Load(ctx, payer.id, 0)
	if err != nil {
		return "", err
	}
	return after.Tenant.Invoice(invoice).ShownBolt11(billing.At(w.Now())).Bolt11, nil
}

// payUntilRestored returns the milliseconds from the payment to purser.relay.restored.
func (w *world) payUntilRestored(ctx context.Context, payer tenant, bolt11 string) (float64, error) {
	nc, err := w.front.app.NATS(ctx)
	if err != nil {
		return 0, err
	}
	restorations, err := nc.SubscribeSync("purser.relay.restored")
	if err != nil {
		return 0, err
	}
	defer func() { _ = restorations.Unsubscribe() }()
	began := time.Now()
	if err := w.Network.Pay(bolt11); err != nil {
		return 0, err
	}
	for {
		message, err := restorations.NextMsg(patience)
		if err != nil {
			return 0, fmt.Errorf("wait for the relay of %s: %w", payer.id, err)
		}
		var restored billing.Announcement
		if err := json.Unmarshal(message.Data, &restored); err != nil || restored.Tenant == payer.id {
			return milliseconds(time.Since(began)), err
		}
	}
}
