//go:build interop

package interop_test

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/purser-billing/purser/deploy/interop"
	"github.com/purser-billing/purser/wallet"
)

func connect(t *testing.T, nwcURL string) *wallet.Client {
	t.Helper()
	parsed, err := wallet.ParseURL(nwcURL)
	if err != nil {
		t.Fatal(err)
	}
	client := wallet.New(parsed, wallet.Options{AllowPrivateRelays: true, ReadTimeout: time.Minute})
	t.Cleanup(client.Close)
	return client
}

func TestInteropCollectsThroughAlbyWalletServices(t *testing.T) {
	for _, cipher := range []interop.Cipher{interop.NIP04, interop.NIP44} {
		t.Run(string(cipher), func(t *testing.T) {
			const owed, held = 5_000_000, 8_000_000
			peers := interop.Start(t)
			systemURL, tenantURL := peers.NewWallet(cipher, 0), peers.NewWallet(cipher, held)
			system, tenant := connect(t, systemURL), connect(t, tenantURL)
			collect := func(outcome wallet.Outcome, status wallet.Status) wallet.Invoice {
				t.Helper()
				invoice, err := system.MakeInvoice(t.Context(), owed, "Relay hosting, café plan", 10*time.Minute)
				if err != nil {
					t.Fatal(err)
				}
				if payment := tenant.Pay(t.Context(), invoice.Bolt11); payment.Outcome != outcome {
					t.Errorf("payment is %+v, want %s", payment, outcome)
				}
				if lookup, err := system.Lookup(t.Context(), invoice.PaymentHash, invoice.ExpiresAt); err != nil || lookup.Status != status {
					t.Errorf("look-up is %+v, %v; want %s", lookup, err, status)
				}
				return invoice
			}

			if info, err := tenant.Info(t.Context()); err != nil || !info.Can("pay_invoice") {
				t.Errorf("info is %+v, %v", info, err)
			}
			paid := collect(wallet.Proven, wallet.Paid)
			collect(wallet.Refused, wallet.Unpaid) // The balance covers only one.
			if again := tenant.Pay(t.Context(), paid.Bolt11); again.Outcome != wallet.Unknown || again.Code != "INTERNAL" {
				t.Errorf("paying again gave %+v", again)
			}

			used := []interop.Cipher{cipher}
			want := []interop.Books{
				{BalanceMsat: owed, PaidMsat: []int64{}, Ciphers: used},
				{BalanceMsat: held - owed, PaidMsat: []int64{owed}, Ciphers: used},
			}
			if diff := cmp.Diff(want, []interop.Books{peers.Books(systemURL), peers.Books(tenantURL)}); diff != "" {
				t.Error(diff)
			}
		})
	}
}
