package wallet_test

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/wallet"
	"github.com/purser-billing/purser/wallet/wallettest"
)

func TestPayOutcomes(t *testing.T) {
	silences := []wallettest.Fault{wallettest.SilentOnPay, wallettest.SilentAfterPay, wallettest.Late}
	for _, c := range []struct {
		fault    wallettest.Fault
		want     wallet.Outcome
		code     string
		payments int
	}{
		{"none", wallet.Proven, "", 1},
		{wallettest.ClaimsPaid, wallet.Claimed, "", 0},
		{wallettest.BadPreimage, wallet.Claimed, "", 1},
		{wallettest.EmptyPreimage, wallet.Claimed, "", 1},
		{wallettest.QuotaExceeded, wallet.Refused, "QUOTA_EXCEEDED", 0},
		{wallettest.Restricted, wallet.Refused, "RESTRICTED", 0},
		{wallettest.Unauthorized, wallet.Refused, "UNAUTHORIZED", 0},
		{wallettest.RateLimited, wallet.Refused, "RATE_LIMITED", 0},
		{wallettest.Internal, wallet.Unknown, "INTERNAL", 0},
		{wallettest.InternalAfterPay, wallet.Unknown, "INTERNAL", 1},
		{wallettest.PaymentFailed, wallet.Unknown, "PAYMENT_FAILED", 0},
		{wallettest.PaymentFailedAfterPay, wallet.Unknown, "PAYMENT_FAILED", 1},
		{wallettest.Malformed, wallet.Unknown, "", 0},
		{wallettest.MalformedAfterPay, wallet.Unknown, "", 1},
		{wallettest.BadCiphertext, wallet.Unknown, "", 1},
		{wallettest.SilentOnPay, wallet.Unknown, "", 0},
		{wallettest.SilentAfterPay, wallet.Unknown, "", 1},
		{wallettest.Late, wallet.Unknown, "", 0},
	} {
		onBothTransports(t, string(c.fault), func(t *testing.T, w *world) {
			invoice := w.invoice()
			payer, client := w.wallet(c.fault)
			ctx := t.Context()
			if slices.Contains(silences, c.fault) {
				ctx = w.untilRequested(payer)
			}
			got := client.Pay(ctx, invoice.Bolt11)
			if got.Outcome != c.want || got.Code != c.code || (got.Reason == "") != (c.want == wallet.Proven) {
				t.Errorf("got %+v", got)
			}
			if payments, requests := len(w.Payments()), payer.Requests("pay_invoice"); payments != c.payments || requests != 1 {
				t.Errorf("%d payments from %d requests", payments, requests)
			}
		})
	}
}

func TestPayRefusesWhatCannotBeSent(t *testing.T) {
	onBothTransports(t, "", func(t *testing.T, w *world) {
		invoice := w.invoice()
		payer, client := w.wallet()
		refused := func(ctx context.Context, bolt11, want string) {
			t.Helper()
			got := client.Pay(ctx, bolt11)
			if got.Outcome != wallet.Refused || !strings.Contains(got.Reason, want) || strings.Contains(got.Reason, "Token") {
				t.Errorf("got %+v, want %q", got, want)
			}
		}
		cancelled, cancel := context.WithCancel(t.Context())
		cancel()

		refused(t.Context(), "lnbc1", "invalid bolt11")
		refused(cancelled, invoice.Bolt11, "not sent")
		payer.SetFaults(wallettest.Down)
		refused(t.Context(), invoice.Bolt11, "not sent")
		payer.SetFaults()
		client.Close()
		refused(t.Context(), invoice.Bolt11, "not sent")
		w.advance(lifetime)
		refused(t.Context(), invoice.Bolt11, "expired")
		if n := payer.Requests("pay_invoice"); n != 0 {
			t.Errorf("%d requests arrived", n)
		}
	})
}

func TestPayDoesNotReachAPrivateRelayByDefault(t *testing.T) {
	w := newWorld(t, 1)
	invoice := w.invoice()
	_, before := w.relays[0].Connections()
	w.opts.AllowPrivateRelays = false
	_, client := w.wallet()
	got := client.Pay(t.Context(), invoice.Bolt11)
	if _, after := w.relays[0].Connections(); got.Outcome != wallet.Refused || !strings.Contains(got.Reason, "not a public address") || after != before {
		t.Errorf("got %+v after %d connections", got, after-before)
	}
}

func TestPayGivesUpAtItsTimeout(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 1)
	invoice := w.invoice()
	w.opts.PayTimeout = 100 * time.Millisecond
	_, client := w.wallet(wallettest.SilentOnPay)
	got := client.Pay(t.Context(), invoice.Bolt11)
	for got.Outcome == wallet.Refused && w.opts.PayTimeout < patience { // too busy a machine to send in time
		w.opts.PayTimeout *= 4
		_, client = w.wallet(wallettest.SilentOnPay)
		got = client.Pay(t.Context(), invoice.Bolt11)
	}
	if got.Outcome != wallet.Unknown || got.Reason != wallet.ErrSilent.Error() {
		t.Errorf("got %+v", got)
	}
}

func TestADropAfterSendingIsUnknown(t *testing.T) {
	w := newWorld(t, 1)
	invoice := w.invoice()
	payer, client := w.wallet(wallettest.PaysTwice)
	if _, err := client.Info(t.Context()); err != nil {
		t.Fatal(err)
	}
	_, before := w.relays[0].Connections()
	w.relays[0].DropBeforeOK(23194)
	result := make(chan wallet.Payment, 1)
	go func() { result <- client.Pay(t.Context(), invoice.Bolt11) }()
	eventually(t, "a new connection", func() bool { _, total := w.relays[0].Connections(); return total > before })
	w.relays[0].SetDown(true)

	if got := <-result; got.Outcome != wallet.Unknown || len(w.Payments()) != 1 || payer.Requests("pay_invoice") != 1 {
		t.Errorf("got %+v and %d payments", got, len(w.Payments()))
	}
}
