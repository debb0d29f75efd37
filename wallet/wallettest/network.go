// Package wallettest simulates Nostr relays, and a Lightning network of NIP-47 wallets that
// keep their own books and misbehave as real wallets do.
//
// Wallets are reached through a [Relay] on loopback, with real signatures and encryption, or
// through [Network.Direct], with neither. The same code answers both. Everything is safe for
// concurrent use. Keys follow from a seed, so they must never guard anything of value.
package wallettest

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/purser-billing/purser/wallet/nostrconn"
)

// Outside is the payer of payments made with [Network.Pay].
const Outside = "outside"

const (
	msatPerSat    = 1000
	defaultLateBy = 3 * time.Hour
)

// ErrAlreadyPaid is how the network refuses a second payment of a bolt11.
var ErrAlreadyPaid = errors.New("the bolt11 is already paid")

var (
	errUnknownInvoice      = errors.New("no wallet issued this bolt11")
	errExpired             = errors.New("the bolt11 has expired")
	errWrongAmount         = errors.New("the wallet takes only the amount asked")
	errInsufficientBalance = errors.New("insufficient balance")
)

// Options configure a [Network].
type Options struct {
	// Now is the billing clock. The default is time.Now.
	Now func() time.Time
	// Seed decides every key, preimage and random choice.
	Seed uint64
	// Relays are where the wallets listen. With none, only [Network.Direct] reaches them.
	// A relay serves one network.
	Relays []*Relay
	// LateBy is how long a [Late] wallet sits on a request. The default is 3 hours.
	LateBy time.Duration
}

// Network is a set of wallets that can pay each other, without fees.
type Network struct {
	opts Options

	mu       sync.Mutex // guards all that follows, and the wallets
	random   *rand.ChaCha8
	byID     map[string]*Wallet
	byKey    map[string]*Wallet
	invoices []*invoice
	byBolt11 map[string]*invoice
	byHash   map[string]*invoice
	payments []Payment
	late     []lateRequest // oldest first
	effects  []func()      // to run once mu is released
}

type lateRequest struct {
	due time.Time
	run func(now time.Time)
}

// NewNetwork returns a network without wallets. It starts nothing, and needs no closing.
func NewNetwork(opts Options) *Network {
	opts.LateBy = cmp.Or(opts.LateBy, defaultLateBy)
	if opts.Now == nil {
		opts.Now = time.Now
	}
	var seed [32]byte
	binary.BigEndian.PutUint64(seed[:], opts.Seed)
	n := &Network{
		opts:     opts,
		random:   rand.NewChaCha8(seed),
		byID:     map[string]*Wallet{},
		byKey:    map[string]*Wallet{},
		byBolt11: map[string]*invoice{},
		byHash:   map[string]*invoice{},
	}
	for _, relay := range opts.Relays {
		relay.attach(n)
	}
	return n
}

// update changes the books, then runs the effects of that change outside the lock.
func (n *Network) update(change func(now time.Time)) {
	now := n.opts.Now()
	n.mu.Lock()
	change(now)
	effects := n.effects
	n.effects = nil
	n.mu.Unlock()
	for _, effect := range effects {
		effect()
	}
}

// Wallet returns the wallet with that ID, if there is one.
func (n *Network) Wallet(id string) (*Wallet, bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	w, ok := n.byID[id]
	return w, ok
}

// NextTimer returns when the next request that a [Late] wallet holds is due, if there is one.
func (n *Network) NextTimer() (time.Time, bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if len(n.late) == 0 {
		return time.Time{}, false
	}
	return n.late[0].due, true
}

// RunDue runs the held requests that are due, and returns how many there were.
// Nothing else runs them.
func (n *Network) RunDue() (ran int) {
	n.update(func(now time.Time) {
		for ; ran < len(n.late) && !n.late[ran].due.After(now); ran++ {
			n.late[ran].run(now)
		}
		n.late = slices.Delete(n.late, 0, ran)
	})
	return ran
}

func (n *Network) randomBytes() []byte {
	b := make([]byte, 32)
	_, _ = n.random.Read(b) // it never fails
	return b
}

func (n *Network) randomHex() string { return hex.EncodeToString(n.randomBytes()) }

func (n *Network) randomKey() nostrconn.Key { return must(nostrconn.ParseKey(n.randomHex())) }

// must is for operations on the simulator's own, well-formed values.
func must[T any](value T, err error) T {
	if err != nil {
		panic("wallettest: " + err.Error())
	}
	return value
}
