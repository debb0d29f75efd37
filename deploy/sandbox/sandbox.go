// Package sandbox surrounds a Purser instance with simulators: Stripe, a Nostr relay,
// Lightning wallets, a bitcoin price and a mail server, all on loopback and on one billing clock that
// can be moved. It is what purser demo runs against. See docs/sandbox.md.
package sandbox

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nbd-wtf/go-nostr"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/mail/mailtest"
	"github.com/purser-billing/purser/billing/meters"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/store"
	"github.com/purser-billing/purser/stripe/stripetest"
	"github.com/purser-billing/purser/wallet/rate/ratetest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

var errDetached = errors.New("no instance is attached to the sandbox")

// Config sets up the simulators. The zero value works.
type Config struct {
	// Stripe is used as it is, except for its clock.
	Stripe stripetest.Config
	// Clock stands in for real time as what billing time is counted from.
	Clock func() time.Time
	// WalletSeed decides the wallets' keys and payment hashes. The default is Stripe's seed.
	WalletSeed uint64
}

// Sandbox is safe for concurrent use.
type Sandbox struct {
	Stripe   *stripetest.Simulator
	Relay    *wallettest.Relay
	Network  *wallettest.Network
	Exchange *ratetest.Exchange
	Mail     *mailtest.Server
	// SystemWallet receives the payments. Set its faults with [Sandbox.SetWalletFaults].
	SystemWallet *wallettest.Wallet

	stripeURL, rateURL string
	robotSecret        string
	rateServer         *http.Server

	base      func() time.Time
	offset    atomic.Int64 // nanoseconds that billing time is ahead
	advancing chan struct{}
	instance  atomic.Pointer[Instance]

	mu     sync.Mutex
	prices []stripetest.Price
	// cued counts the network's payments that have been dealt with.
	cued int
	// notifying says that the system wallet would announce a payment.
	notifying bool
}

// Instance is the running Purser that a sandbox drives.
type Instance struct {
	// WebhookURL is where Stripe is to send its events.
	WebhookURL string
	NATS       *nats.Conn
	Log        *events.Log
	Inbox      *events.Inbox
	Store      *store.Store
	Workers    Workers
	// Meters may be nil. Readings then lead to a notice only a minute later.
	Meters *meters.Reader
}

// Workers are told what they would otherwise notice a moment later.
type Workers interface {
	Nudge()
	Cue(ctx context.Context, hash billing.PaymentHash) error
}

// New starts the simulators. Stripe has no prices until [Sandbox.Stock].
func New(config Config) (_ *Sandbox, err error) {
	s := &Sandbox{Exchange: ratetest.New(), robotSecret: nostr.GeneratePrivateKey(), advancing: make(chan struct{}, 1), notifying: true}
	if s.base = config.Clock; s.base == nil {
		s.base = time.Now
	}
	config.Stripe.Now = s.Now
	s.Stripe = stripetest.New(config.Stripe)
	s.rateServer = &http.Server{Handler: s.Exchange, ReadHeaderTimeout: 10 * time.Second}
	if s.Relay, err = wallettest.NewRelay(); err != nil {
		return nil, err
	}
	s.Network = wallettest.NewNetwork(wallettest.Options{Now: s.Now, Seed: cmp.Or(config.WalletSeed, config.Stripe.Seed), Relays: []*wallettest.Relay{s.Relay}})
	s.SystemWallet = s.Network.NewWallet(0)
	if err := s.listen(); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Sandbox) listen() (err error) {
	if s.Mail, err = mailtest.NewServer(mailtest.Options{}); err != nil {
		return err
	}
	if s.stripeURL, err = s.Stripe.Listen(); err != nil {
		return err
	}
	socket, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	s.rateURL = "http://" + socket.Addr().String()
	go func() { _ = s.rateServer.Serve(socket) }() // it ends with Close
	return nil
}

// Close stops the simulators. Their books stay readable.
func (s *Sandbox) Close() {
	_ = s.Stripe.Close()
	_ = s.rateServer.Close()
	s.Relay.Close()
	if s.Mail != nil {
		s.Mail.Close()
	}
}

// Variables returns the settings that lead Purser to the simulators.
func (s *Sandbox) Variables() map[string]string {
	return map[string]string{
		"STRIPE_API_BASE":             s.stripeURL,
		"STRIPE_SECRET_KEY":           s.Stripe.SecretKey(),
		"STRIPE_WEBHOOK_SECRET":       s.Stripe.WebhookSecret(),
		"STRIPE_PRICE_BASIC":          priceBasic,
		"STRIPE_PRICE_GROWTH":         priceGrowth,
		"NWC_URL":                     s.SystemWallet.URL(),
		"PURSER_PRICE_URL":            s.rateURL,
		"PURSER_ALLOW_PRIVATE_RELAYS": "true",
		"SMTP_URL":                    "smtp://" + s.Mail.Addr() + "?tls=off",
		"MAIL_FROM":                   "billing@relays.example",
		"ROBOT_SECRET":                s.robotSecret,
		"ROBOT_OUTBOX_RELAYS":         s.Relay.URL(),
		"ROBOT_INDEXER_RELAYS":        s.Relay.URL(),
		"ROBOT_MESSAGING_RELAYS":      s.Relay.URL(),
	}
}

// Attach makes the sandbox drive an instance, in place of any earlier one.
func (s *Sandbox) Attach(instance Instance) {
	s.instance.Store(&instance)
	s.Stripe.SetWebhookEndpoint(instance.WebhookURL)
}

func (s *Sandbox) attached() (*Instance, error) {
	if instance := s.instance.Load(); instance != nil {
		return instance, nil
	}
	return nil, errDetached
}

// Now returns billing time. It runs at the pace of real time, ahead of it by what has been advanced.
func (s *Sandbox) Now() time.Time { return s.base().Add(s.Offset()).Round(0) }

// Offset is how far billing time is ahead of real time.
func (s *Sandbox) Offset() time.Duration { return time.Duration(s.offset.Load()) }

// SetWalletFaults replaces a wallet's faults. For the system wallet it also decides whether
// [Sandbox.Settle] has a payment noticed at once, or leaves it to the worker's next look.
func (s *Sandbox) SetWalletFaults(wallet *wallettest.Wallet, faults ...wallettest.Fault) {
	s.changeWallet(wallet, func() { wallet.SetFaults(faults...) })
}

// SetWalletProfile is [Sandbox.SetWalletFaults] for the real wallet that a wallet behaves like.
func (s *Sandbox) SetWalletProfile(wallet *wallettest.Wallet, profile wallettest.Profile) {
	s.changeWallet(wallet, func() { wallet.SetProfile(profile) })
}

func (s *Sandbox) changeWallet(wallet *wallettest.Wallet, change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
	if wallet != s.SystemWallet {
		return
	}
	if !s.notifying {
		s.cued = len(s.Network.Payments())
	}
	s.notifying = !slices.ContainsFunc([]wallettest.Fault{wallettest.NoNotifications, wallettest.Silent, wallettest.Down}, wallet.Has)
}
