package wallet_test

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/purser-billing/purser/wallet"
	"github.com/purser-billing/purser/wallet/wallettest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	priceMsat = 5_000_000
	richSats  = 1_000_000
	lifetime  = 10 * time.Minute
	patience  = time.Minute // for what must happen, however busy the machine
)

var epoch = time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)

// world is a network with a billing clock. Without relays its clients use the direct transport.
type world struct {
	*wallettest.Network
	t       testing.TB
	relays  []*wallettest.Relay
	elapsed atomic.Int64
	opts    wallet.Options
}

func newWorld(t testing.TB, relays int) *world {
	t.Helper()
	w := &world{t: t}
	for range relays {
		relay, err := wallettest.NewRelay()
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(relay.Close)
		w.relays = append(w.relays, relay)
	}
	w.Network = wallettest.NewNetwork(wallettest.Options{Now: w.now, Relays: w.relays})
	w.opts = wallet.Options{Now: w.now, AllowPrivateRelays: true, ReadTimeout: patience, PayTimeout: patience}
	if relays == 0 {
		w.opts.Transport = w.Direct
	}
	return w
}

func onBothTransports(t *testing.T, name string, test func(*testing.T, *world)) {
	t.Helper()
	for relays, transport := range []string{"direct", "relay"} {
		t.Run(name+"/"+transport, func(t *testing.T) {
			t.Parallel()
			test(t, newWorld(t, relays))
		})
	}
}

func (w *world) now() time.Time          { return epoch.Add(time.Duration(w.elapsed.Load())) }
func (w *world) advance(d time.Duration) { w.elapsed.Add(int64(d)) }

func (w *world) connect(rawURL string) *wallet.Client {
	w.t.Helper()
	u, err := wallet.ParseURL(rawURL)
	if err != nil {
		w.t.Fatal(err)
	}
	client := wallet.New(u, w.opts)
	w.t.Cleanup(client.Close)
	return client
}

func (w *world) wallet(faults ...wallettest.Fault) (*wallettest.Wallet, *wallet.Client) {
	simulated := w.NewWallet(richSats, faults...)
	return simulated, w.connect(simulated.URL())
}

func (w *world) invoiceFrom(payee *wallet.Client) wallet.Invoice {
	w.t.Helper()
	invoice, err := payee.MakeInvoice(w.t.Context(), priceMsat, "Hosting", lifetime)
	if err != nil {
		w.t.Fatal(err)
	}
	return invoice
}

// invoice comes by the direct transport, as signing is slow under the race detector.
func (w *world) invoice() wallet.Invoice {
	w.t.Helper()
	u, err := wallet.ParseURL(w.NewWallet(0, wallettest.NoInfoEvent, wallettest.NoNotifications).URL())
	if err != nil {
		w.t.Fatal(err)
	}
	return w.invoiceFrom(wallet.New(u, wallet.Options{Now: w.now, Transport: w.Direct}))
}

// untilRequested is a context that ends once a wallet has been asked to pay. Tests of
// silence use it in place of a short timeout, which a busy machine could miss.
func (w *world) untilRequested(payer *wallettest.Wallet) context.Context {
	ctx, cancel := context.WithCancel(w.t.Context())
	go func() {
		defer cancel()
		for payer.Requests("pay_invoice") == 0 && ctx.Err() == nil {
			time.Sleep(time.Millisecond)
		}
	}()
	return ctx
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("still waiting for %s", what)
		}
	}
}

// canned is a transport that gives one reply to everything.
type canned string

func (c canned) Exchange(context.Context, string, []byte) ([]byte, error) { return []byte(c), nil }
func (c canned) Close()                                                   {}

func (c canned) Listen(_ context.Context, deliver func([]byte)) error {
	deliver([]byte(c))
	return nil
}

func answering(t testing.TB, reply string) *wallet.Client {
	t.Helper()
	u, err := wallet.ParseURL(exampleURL)
	if err != nil {
		t.Fatal(err)
	}
	return wallet.New(u, wallet.Options{
		Now:       func() time.Time { return epoch },
		Transport: func(wallet.URL) wallet.Transport { return canned(reply) },
	})
}
