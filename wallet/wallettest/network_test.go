package wallettest

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/btcsuite/btcd/btcec/v2/ecdsa"
	"github.com/btcsuite/btcd/btcutil/bech32"
	"go.uber.org/goleak"

	"github.com/purser-billing/purser/wallet"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type fixture struct {
	*Network
	t     testing.TB
	clock time.Time
}

func newFixture(t testing.TB, opts Options) *fixture {
	f := &fixture{t: t, clock: time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)}
	opts.Now = func() time.Time { return f.clock }
	f.Network = NewNetwork(opts)
	return f
}

func (f *fixture) client(w *Wallet) *wallet.Client {
	opts := wallet.Options{Now: f.opts.Now, AllowPrivateRelays: true, ReadTimeout: time.Minute}
	if len(f.opts.Relays) == 0 {
		opts.Transport = f.Direct
	}
	client := wallet.New(must(wallet.ParseURL(w.URL())), opts)
	f.t.Cleanup(client.Close)
	return client
}

func (f *fixture) bill(payee *Wallet, sats int64, expiry time.Duration) wallet.Invoice {
	return must(f.client(payee).MakeInvoice(f.t.Context(), sats*1000, "Hosting", expiry))
}

func TestBooks(t *testing.T) {
	f := newFixture(t, Options{})
	payee, payer := f.NewWallet(0), f.NewWallet(1000)
	first, second, third := f.bill(payee, 600, time.Hour), f.bill(payee, 600, time.Hour), f.bill(payee, 1, time.Hour)
	client := f.client(payer)
	for _, step := range []struct{ bolt11, code string }{{first.Bolt11, ""}, {first.Bolt11, "INTERNAL"}, {second.Bolt11, "INSUFFICIENT_BALANCE"}} {
		if got := client.Pay(t.Context(), step.bolt11); got.Code != step.code {
			t.Errorf("got %+v, want %q", got, step.code)
		}
	}
	if err := f.Pay("LIGHTNING:" + strings.ToUpper(second.Bolt11)); err != nil {
		t.Error(err)
	}
	want := []Payment{
		{payer.ID(), payee.ID(), first.PaymentHash, "Hosting", 600_000, f.clock},
		{Outside, payee.ID(), second.PaymentHash, "Hosting", 600_000, f.clock},
	}

	f.clock = f.clock.Add(time.Hour)
	for bolt11, want := range map[string]error{first.Bolt11: ErrAlreadyPaid, third.Bolt11: errExpired, "lnbc1": errUnknownInvoice} {
		if err := f.Pay(bolt11); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
	if got := f.Payments(); !slices.Equal(got, want) || payer.BalanceMsat() != 400_000 || payee.BalanceMsat() != 1_200_000 {
		t.Errorf("payments %+v, balances %d and %d", got, payer.BalanceMsat(), payee.BalanceMsat())
	}
	if got := f.Invoices(); got[0].State != Settled || got[2].State != Expired {
		t.Errorf("invoices %+v", got)
	}
	if found, _ := f.Wallet(payer.ID()); found != payer {
		t.Error("the wallet is not found by its ID")
	}
}

func TestALateRequestPaysOnlyALiveBolt11(t *testing.T) {
	f := newFixture(t, Options{})
	payee, payer := f.NewWallet(0), f.NewWallet(1000, Late)
	short, long := f.bill(payee, 1, 10*time.Minute), f.bill(payee, 2, 24*time.Hour)
	f.client(payer).Pay(t.Context(), short.Bolt11)
	f.client(payer).Pay(t.Context(), long.Bolt11)

	due, ok := f.NextTimer()
	if !ok || due.Sub(f.clock) != 3*time.Hour || f.RunDue() != 0 {
		t.Fatalf("due at %s, %t", due, ok)
	}
	f.clock = due
	ran, payments := f.RunDue(), f.Payments()
	if _, more := f.NextTimer(); ran != 2 || more || len(payments) != 1 || payments[0].PaymentHash != long.PaymentHash {
		t.Errorf("ran %d, paid %+v", ran, payments)
	}
}

func TestFeeReserveAndPayingTwice(t *testing.T) {
	f := newFixture(t, Options{})
	invoice := f.bill(f.NewWallet(0), 5000, time.Hour)
	payer := f.NewWallet(5049, FeeReserve, PaysTwice)
	client := f.client(payer)
	for _, step := range []struct {
		sats int64
		want wallet.Outcome
	}{{5049, wallet.Refused}, {5050, wallet.Proven}, {5050, wallet.Proven}} {
		payer.SetBalance(step.sats)
		if got := client.Pay(t.Context(), invoice.Bolt11); got.Outcome != step.want {
			t.Errorf("with %d sats: %+v", step.sats, got)
		}
	}
	if n := len(f.Payments()); n != 2 {
		t.Errorf("%d payments", n)
	}
}

func TestWholeSatsRefusesFractions(t *testing.T) {
	f := newFixture(t, Options{})
	w := f.NewWallet(0)
	ask := func() string {
		request := `{"method":"make_invoice","params":{"amount":1501}}`
		return string(must(f.Direct(must(wallet.ParseURL(w.URL()))).Exchange(t.Context(), methodMake, []byte(request))))
	}
	if reply := ask(); !strings.Contains(reply, "lnbcrt15010p1") {
		t.Errorf("got %s", reply)
	}
	w.SetFaults(WholeSats)
	if reply := ask(); !strings.Contains(reply, "whole number") {
		t.Errorf("got %s", reply)
	}
}

func TestNoNotifications(t *testing.T) {
	f := newFixture(t, Options{})
	for fault, want := range map[Fault]int{"none": 1, NoNotifications: 0} {
		payee := f.NewWallet(0, fault)
		var got int
		payee.listeners = []*listener{{deliver: func([]byte) { got++ }}}
		if err := f.Pay(f.bill(payee, 1, time.Hour).Bolt11); err != nil || got != want {
			t.Errorf("%s: %d notifications, %v", fault, got, err)
		}
	}
}

func TestASeedDecidesEverything(t *testing.T) {
	story := func(seed uint64) string {
		f := newFixture(t, Options{Seed: seed})
		payee := f.NewWallet(0)
		var told strings.Builder
		for _, fault := range Faults() {
			payer := f.NewWallet(1000, must(ParseFault(string(fault))))
			fmt.Fprintln(&told, payer.URL(), f.client(payer).Pay(t.Context(), f.bill(payee, 10, time.Hour).Bolt11))
		}
		return fmt.Sprint(told.String(), f.Payments(), f.Invoices())
	}
	if first, again, other := story(1), story(1), story(2); first != again || first == other {
		t.Errorf("the same seed repeats: %t; another differs: %t", first == again, first != other)
	}
}

func TestParseFaultListsTheChoices(t *testing.T) {
	if _, err := ParseFault("slient"); err == nil || !strings.Contains(err.Error(), "silent-after-pay") {
		t.Errorf("got %v", err)
	}
}

func TestBolt11sRecoverToAKey(t *testing.T) {
	for _, relays := range [][]*Relay{nil, {startRelay(t)}} {
		f := newFixture(t, Options{Relays: relays})
		payee := f.NewWallet(0)
		prefix, words, err := bech32.DecodeNoLimit(f.bill(payee, 21, time.Hour).Bolt11)
		if err != nil {
			t.Fatal(err)
		}
		split := len(words) - 104
		digest := sha256.Sum256(append([]byte(prefix), must(bech32.ConvertBits(words[:split], 5, 8, true))...))
		signature := must(bech32.ConvertBits(words[split:], 5, 8, false))
		key, _, err := ecdsa.RecoverCompact(append([]byte{31 + signature[64]}, signature[:64]...), digest[:])
		if err != nil || (relays != nil && hex.EncodeToString(key.SerializeCompressed()[1:]) != payee.key.Public()) {
			t.Errorf("with %d relays: recovered %v, %v", len(relays), key, err)
		}
	}
}

func BenchmarkCollect(b *testing.B) {
	for name, relays := range map[string][]*Relay{"direct": nil, "relay": {startRelay(b)}} {
		f := newFixture(b, Options{Relays: relays})
		system := f.client(f.NewWallet(0))
		payers := make([]*Wallet, 2000)
		for i := range payers {
			payers[i] = f.NewWallet(1_000_000)
		}
		b.Run(name, func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				invoice := must(system.MakeInvoice(b.Context(), 1000, "", time.Hour))
				payer := f.client(payers[i%len(payers)])
				if got := payer.Pay(b.Context(), invoice.Bolt11); got.Outcome != wallet.Proven {
					b.Fatal(got)
				}
				payer.Close()
			}
		})
	}
}
