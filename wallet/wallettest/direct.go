package wallettest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/purser-billing/purser/wallet"
)

// Direct is a value for [wallet.Options.Transport] that calls the network's wallets in the
// caller's goroutine, without sockets, signing or waiting: silence returns at once. The same
// seed, clock and calls give the same results, byte for byte.
func (n *Network) Direct(u wallet.URL) wallet.Transport {
	d := &direct{network: n, url: u}
	d.life, d.end = context.WithCancel(context.Background())
	return d
}

type direct struct {
	network *Network
	url     wallet.URL
	life    context.Context
	end     context.CancelFunc
}

// peer returns the wallet that the URL opens, or nil. The caller holds network.mu.
func (d *direct) peer() *Wallet {
	if w := d.network.byKey[d.url.WalletKey()]; w != nil && w.client.Public() == d.url.ClientKey() {
		return w
	}
	return nil
}

func (d *direct) Exchange(ctx context.Context, _ string, request []byte) (reply []byte, err error) {
	if err := errors.Join(ctx.Err(), d.life.Err()); err != nil {
		return nil, fmt.Errorf("%w: %w", wallet.ErrNotSent, err)
	}
	d.network.update(func(now time.Time) {
		w := d.peer()
		if w == nil || w.has(Down) {
			err = fmt.Errorf("%w: the wallet cannot be reached", wallet.ErrNotSent)
			return
		}
		switch reply = w.handle(request, signForFree, now, func([]byte) {}); {
		case reply == nil:
			err = wallet.ErrSilent
		case w.has(BadCiphertext):
			reply = []byte(badCiphertext)
		}
	})
	return reply, err
}

// Listen delivers each notification in the goroutine that made the payment.
func (d *direct) Listen(ctx context.Context, deliver func([]byte)) error {
	l := &listener{deliver: deliver}
	d.editListeners(func(all []*listener) []*listener { return append(all, l) })
	defer d.editListeners(func(all []*listener) []*listener {
		return slices.DeleteFunc(all, func(other *listener) bool { return other == l })
	})
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-d.life.Done():
		return d.life.Err()
	}
}

func (d *direct) editListeners(edit func([]*listener) []*listener) {
	d.network.mu.Lock()
	defer d.network.mu.Unlock()
	if w := d.peer(); w != nil {
		w.listeners = edit(w.listeners)
	}
}

func (d *direct) Close() { d.end() }

type listener struct {
	mu      sync.Mutex
	deliver func([]byte)
}

func (l *listener) notify(body []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.deliver(body)
}
