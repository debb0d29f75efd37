package wallet_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/wallet"
	"github.com/purser-billing/purser/wallet/wallettest"
)

func (w *world) real(profile wallettest.Profile, faults ...wallettest.Fault) *wallet.Client {
	simulated, client := w.wallet(faults...)
	simulated.SetProfile(profile)
	return client
}

func (w *world) lookUp(client *wallet.Client, invoice wallet.Invoice) wallet.Lookup {
	w.t.Helper()
	lookup, err := client.Lookup(w.t.Context(), invoice.PaymentHash, invoice.ExpiresAt)
	w.must(err)
	return lookup
}

func (w *world) must(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

func TestEveryRealWalletTellsPaidFromUnpaidOrIsRefused(t *testing.T) {
	for _, profile := range wallettest.Profiles() {
		t.Run(string(profile), func(t *testing.T) {
			w := newWorld(t, 0)
			client := w.real(profile)
			_, err := client.MakeInvoice(t.Context(), priceMsat, "", lifetime)
			refused := slices.Contains([]wallettest.Profile{"lnbits-custodial", "alby-phoenixd", "alby-cashu", "alby-bark", "minibits"}, profile)
			if errors.Is(err, wallet.ErrExpiryIgnored) != refused {
				t.Fatalf("making a bolt11: %v", err)
			} else if refused {
				return
			}
			unpaid, outside, inside := w.invoiceFrom(client), w.invoiceFrom(client), w.invoiceFrom(client)
			w.advance(lifetime - 17*time.Second)
			w.must(errors.Join(w.Pay(outside.Bolt11), w.PayInside(inside.Bolt11, 0)))
			for _, wait := range []time.Duration{0, time.Minute, 48 * time.Hour} {
				w.advance(wait)
				if got := w.lookUp(client, unpaid); got.Status != wallet.Unpaid || got.ReceivedMsat(priceMsat) != 0 {
					t.Errorf("unpaid, after %s: %+v", wait, got)
				}
				for _, paid := range []wallet.Invoice{outside, inside} {
					if got := w.lookUp(client, paid); got.Status != wallet.Paid || got.ReceivedMsat(priceMsat) != priceMsat {
						t.Errorf("paid, after %s: %+v", wait, got)
					}
				}
			}
		})
	}
}

func TestAPaymentIsFoundOnALaterPageOfTheHistory(t *testing.T) {
	w := newWorld(t, 0)
	client := w.real(wallettest.LNbits)
	first := w.invoiceFrom(client)
	w.must(w.Pay(first.Bolt11))
	for range 60 {
		w.must(w.Pay(w.invoiceFrom(client).Bolt11))
	}
	w.advance(time.Hour)
	if got := w.lookUp(client, first); got.ReceivedMsat(priceMsat) != priceMsat {
		t.Errorf("got %+v", got)
	}
}

func TestWhatIsKnownWithoutTheHistory(t *testing.T) {
	for name, c := range map[string]struct {
		profile  wallettest.Profile
		fault    wallettest.Fault
		status   wallet.Status
		received int64
	}{
		"settled_at is later than created_at": {"", wallettest.LNbitsLookups, wallet.Paid, priceMsat},
		"the two are equal":                   {wallettest.LNbits, "", wallet.Unclear, 0},
		"there is no amount":                  {wallettest.Coinos, "", wallet.Paid, 0},
	} {
		w := newWorld(t, 0)
		client := w.real(c.profile, c.fault, wallettest.NoHistory)
		invoice := w.invoiceFrom(client)
		w.advance(time.Minute)
		w.must(w.PayInside(invoice.Bolt11, 0))
		w.advance(time.Hour)
		got := w.lookUp(client, invoice)
		if got.Status != c.status || got.ReceivedMsat(priceMsat) != c.received || strings.Contains(got.Reason, "RESTRICTED") != (c.received == 0) {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

func TestOnlyAChannelFeeCountsAsPaid(t *testing.T) {
	for fields, want := range map[string]int64{
		`"amount":1000`:                        1000,
		`"amount":4749000`:                     4_749_000,
		`"amount":"4750000"`:                   priceMsat,
		`"amount":2500000,"fees_paid":2500000`: priceMsat,
		`"amount":2500000,"fees_paid":1000`:    2_500_000,
		`"amount":7000000,"fees_paid":1000`:    7_000_000,
		`"amount":-1,"fees_paid":9000000`:      0,
	} {
		client := answering(t, `{"result_type":"lookup_invoice","result":{"type":"incoming","state":"settled","payment_hash":"`+exampleKey+`",`+fields+`}}`)
		if got, err := client.Lookup(t.Context(), exampleKey, epoch); err != nil || got.ReceivedMsat(priceMsat) != want {
			t.Errorf("%s: got %+v, %v; want %d", fields, got, err, want)
		}
	}
}
