package commands

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/wallet"
	"github.com/purser-billing/purser/wallet/nostrconn"
	"github.com/purser-billing/purser/wallet/wallettest"
)

func TestOnlyAWalletThatIsCertainlyUselessIsRefused(t *testing.T) {
	network := wallettest.NewNetwork(wallettest.Options{})
	wallets := Wallets{Submitter: &Submitter{Now: time.Now}, Options: wallet.Options{Transport: network.Direct, AllowPrivateRelays: true}}
	refusals := map[wallettest.Fault]string{wallettest.Unauthorized: "does not know", wallettest.Restricted: "may not pay"}
	for _, fault := range wallettest.Faults() {
		err := wallets.check(t.Context(), network.NewWallet(0, fault).URL())
		if want := refusals[fault]; (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", fault, err, want)
		}
	}
}

func TestAPrivateRelayIsRefusedOnSightAndAtTheDial(t *testing.T) {
	relay, err := wallettest.NewRelay()
	if err != nil {
		t.Fatal(err)
	}
	defer relay.Close()
	raw := wallettest.NewNetwork(wallettest.Options{Relays: []*wallettest.Relay{relay}}).NewWallet(0).URL()
	url, err := wallet.ParseURL(raw)
	if err != nil {
		t.Fatal(err)
	}

	wallets := Wallets{Submitter: &Submitter{Now: time.Now}}
	for name, err := range map[string]error{"check": wallets.check(t.Context(), raw), "probe": wallets.probe(t.Context(), url)} {
		if !errors.Is(err, nostrconn.ErrPrivateAddress) {
			t.Errorf("%s: got %v, want a refusal of the address", name, err)
		}
	}
	if _, total := relay.Connections(); total != 0 {
		t.Errorf("the relay got %d connections", total)
	}
	wallets.Options.AllowPrivateRelays = true
	if err := wallets.check(t.Context(), raw); err != nil {
		t.Errorf("with private relays allowed: %v", err)
	}
}
