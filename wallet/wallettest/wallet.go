package wallettest

import (
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/purser-billing/purser/wallet/internal/cipher"
	"github.com/purser-billing/purser/wallet/nostrconn"
)

// nowhere stands in the URLs of a network without relays. The name can never resolve.
const nowhere = "wss://relay.invalid"

// Wallet is one NIP-47 connection to a simulated wallet.
type Wallet struct {
	network *Network
	id      string
	key     nostrconn.Key
	client  nostrconn.Key
	ciphers cipher.Pair

	// Guarded by network.mu.
	balanceMsat int64
	profile     Profile
	faults      []Fault
	requests    map[string]int
	seenEvents  map[string]bool
	listeners   []*listener
}

// NewWallet adds a wallet. IDs are "wallet-1", "wallet-2" and so on.
func (n *Network) NewWallet(balanceSats int64, faults ...Fault) *Wallet {
	w := &Wallet{network: n, balanceMsat: balanceSats * msatPerSat, requests: map[string]int{}, seenEvents: map[string]bool{}}
	n.update(func(time.Time) {
		w.id = "wallet-" + strconv.Itoa(len(n.byID)+1)
		w.key, w.client = n.randomKey(), n.randomKey()
		w.ciphers = cipher.NewPair(w.key, w.client.Public())
		n.byID[w.id], n.byKey[w.key.Public()] = w, w
	})
	w.SetFaults(faults...)
	return w
}

// ID names the wallet in the network's books.
func (w *Wallet) ID() string { return w.id }

// URL returns the wallet's connection URL, secret included. As with some real wallets, its
// relay URLs have a path of their own.
func (w *Wallet) URL() string {
	query := url.Values{"secret": {w.client.Secret()}}
	for _, relay := range w.network.opts.Relays {
		query.Add("relay", relay.URL()+w.relayPath())
	}
	if !query.Has("relay") {
		query.Set("relay", nowhere)
	}
	return "nostr+walletconnect://" + w.key.Public() + "?" + query.Encode()
}

func (w *Wallet) relayPath() string { return "/Token-" + w.id }

// SetFaults replaces the wallet's faults. With none it behaves well, or as its profile has it.
func (w *Wallet) SetFaults(faults ...Fault) {
	w.network.update(func(now time.Time) {
		w.faults = slices.Clone(faults)
		w.syncRelays(now)
	})
}

// BalanceMsat returns what the wallet holds.
func (w *Wallet) BalanceMsat() int64 {
	w.network.mu.Lock()
	defer w.network.mu.Unlock()
	return w.balanceMsat
}

// SetBalance tops up or drains the wallet, without a payment in the books.
func (w *Wallet) SetBalance(sats int64) {
	w.network.mu.Lock()
	defer w.network.mu.Unlock()
	w.balanceMsat = sats * msatPerSat
}

// Requests returns how many distinct requests for a NIP-47 method, such as "pay_invoice",
// have reached the wallet, whether or not it acted on them.
func (w *Wallet) Requests(method string) int {
	w.network.mu.Lock()
	defer w.network.mu.Unlock()
	return w.requests[method]
}

func (w *Wallet) reserveMsat(amountMsat int64) int64 {
	if !w.has(FeeReserve) {
		return 0
	}
	return max(amountMsat/100, 10*msatPerSat)
}
