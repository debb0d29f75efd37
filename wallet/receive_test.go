package wallet_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/wallet"
	"github.com/purser-billing/purser/wallet/wallettest"
)

func TestMakeInvoice(t *testing.T) {
	onBothTransports(t, "", func(t *testing.T, w *world) {
		_, client := w.wallet(wallettest.WholeSats)
		got, err := client.MakeInvoice(t.Context(), 1_234_000, strings.Repeat("é", 400), lifetime)
		if err != nil {
			t.Fatal(err)
		}
		booked := w.Invoices()[0]
		want := wallet.Invoice{
			Bolt11: booked.Bolt11, Network: "bcrt", AmountMsat: 1_234_000, PaymentHash: booked.PaymentHash,
			CreatedAt: epoch, ExpiresAt: epoch.Add(lifetime),
		}
		if got != want || booked.Description != strings.Repeat("é", 319) {
			t.Errorf("got %+v for %+v", got, booked)
		}
	})
}

func TestMakeInvoiceChecksWhatItGets(t *testing.T) {
	for fault, want := range map[wallettest.Fault]string{
		wallettest.WrongAmount:   "the bolt11 is for 5001000",
		wallettest.WrongHash:     "not the one the wallet reported",
		wallettest.IgnoresExpiry: "the bolt11's is in 24h",
		wallettest.Malformed:     "malformed",
		wallettest.Unauthorized:  "UNAUTHORIZED",
	} {
		onBothTransports(t, string(fault), func(t *testing.T, w *world) {
			_, client := w.wallet(fault)
			if got, err := client.MakeInvoice(t.Context(), priceMsat, "", lifetime); err == nil || !strings.Contains(err.Error(), want) || got.Bolt11 != "" {
				t.Errorf("got %+v, %v", got, err)
			}
		})
	}
}

func TestMakeInvoiceNoticesAWrongClock(t *testing.T) {
	for skew, ok := range map[time.Duration]bool{-61 * time.Second: false, -time.Minute: true, time.Minute: true, 61 * time.Second: false} {
		w := newWorld(t, 0)
		w.opts.Now = func() time.Time { return epoch.Add(skew) }
		_, client := w.wallet()
		if _, err := client.MakeInvoice(t.Context(), priceMsat, "", lifetime); (err == nil) != ok {
			t.Errorf("off by %s: %v", skew, err)
		}
	}
}

func TestAShortLivedBolt11MayExpireOnItsWay(t *testing.T) {
	w := newWorld(t, 0)
	w.opts.Now = func() time.Time { return epoch.Add(3 * time.Second) }
	_, client := w.wallet()
	if got, err := client.MakeInvoice(t.Context(), priceMsat, "", time.Second); err != nil || !got.ExpiresAt.Equal(epoch.Add(time.Second)) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestMakeInvoiceChecksWhatItIsGiven(t *testing.T) {
	payee, client := newWorld(t, 0).wallet()
	for amountMsat, expiry := range map[int64]time.Duration{0: lifetime, -1000: lifetime, 1500: lifetime, 1000: 0} {
		if _, err := client.MakeInvoice(t.Context(), amountMsat, "", expiry); err == nil || payee.Requests("make_invoice") != 0 {
			t.Errorf("%d msat for %s: %v", amountMsat, expiry, err)
		}
	}
}

func TestLookup(t *testing.T) {
	for fault, want := range map[wallettest.Fault][4]wallet.Status{
		// Before expiry an unpaid and a paid invoice, then the same two after it.
		"none":                   {wallet.Unpaid, wallet.Paid, wallet.Unpaid, wallet.Paid},
		wallettest.NeverExpired:  {wallet.Unpaid, wallet.Paid, wallet.Unpaid, wallet.Paid},
		wallettest.LNbitsLookups: {wallet.Unpaid, wallet.Paid, wallet.Unpaid, wallet.Paid},
	} {
		onBothTransports(t, string(fault), func(t *testing.T, w *world) {
			_, client := w.wallet(fault)
			invoices := []wallet.Invoice{w.invoiceFrom(client), w.invoiceFrom(client)}
			if err := w.Pay(invoices[1].Bolt11); err != nil {
				t.Fatal(err)
			}
			for i, status := range want {
				if i == 2 {
					w.advance(lifetime)
				}
				if got, err := client.Lookup(t.Context(), invoices[i%2].PaymentHash, invoices[i%2].ExpiresAt); got.Status != status {
					t.Errorf("case %d: got %+v, %v; want %s", i, got, err, status)
				}
			}
		})
	}
}

func TestLookupOfAHashThatIsNotOurs(t *testing.T) {
	w := newWorld(t, 0)
	invoice := w.invoice()
	simulated, client := w.wallet()
	lookup := func() (wallet.Lookup, error) {
		return client.Lookup(t.Context(), invoice.PaymentHash, invoice.ExpiresAt)
	}

	if got, err := lookup(); got.Status != wallet.Unclear {
		t.Errorf("NOT_FOUND: %+v, %v", got, err)
	}
	simulated.SetFaults(wallettest.LNbitsLookups)
	if got, err := lookup(); got.Status != wallet.Unclear || !got.Forgotten || !strings.Contains(got.Reason, "INTERNAL") {
		t.Errorf("LNbits: %+v, %v", got, err)
	}
	simulated.SetFaults(wallettest.Silent)
	if _, err := lookup(); !errors.Is(err, wallet.ErrSilent) {
		t.Errorf("silence: %v", err)
	}
	simulated.SetFaults()
	client.Pay(t.Context(), invoice.Bolt11)
	if got, err := lookup(); got.Status != wallet.Paid {
		t.Errorf("the preimage of an outgoing payment: %+v, %v", got, err)
	}
	if _, err := client.Lookup(t.Context(), "", epoch); err == nil {
		t.Error("looked up an empty hash")
	}
}

func TestInfo(t *testing.T) {
	onBothTransports(t, "", func(t *testing.T, w *world) {
		_, client := w.wallet(wallettest.Restricted)
		got, err := client.Info(t.Context())
		if err != nil || !got.Can("make_invoice") || got.Can("pay_invoice") {
			t.Errorf("got %+v, %v", got, err)
		}
	})
}
