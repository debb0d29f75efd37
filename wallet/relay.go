package wallet

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/purser-billing/purser/wallet/nostrconn"
)

const (
	minReconnectWait = 100 * time.Millisecond
	maxReconnectWait = 30 * time.Second
)

// relay keeps one connection to a Nostr relay, and dials again when it has ended.
type relay struct {
	url  string
	opts nostrconn.Options

	turn   semaphore // guards the rest
	conn   *nostrconn.Conn
	closed bool
}

func newRelay(url string, opts nostrconn.Options) *relay {
	return &relay{url: url, opts: opts, turn: make(semaphore, 1)}
}

func (r *relay) connect(ctx context.Context) (conn *nostrconn.Conn, err error) {
	if err := r.turn.acquire(ctx); err != nil {
		return nil, err
	}
	defer r.turn.release()
	if r.closed {
		return nil, errClientClosed
	}
	if r.conn == nil || r.conn.Err() != nil {
		r.conn, err = nostrconn.Dial(ctx, r.url, r.opts)
	}
	return r.conn, err
}

func (r *relay) close() {
	r.turn <- struct{}{}
	defer r.turn.release()
	r.closed = true
	if r.conn != nil {
		r.conn.Close()
	}
}

// subscribe tries again if the connection turns out to have died while it was idle.
func (r *relay) subscribe(ctx context.Context, filter nostr.Filter) (conn *nostrconn.Conn, sub *nostrconn.Subscription, err error) {
	for range maxAttempts {
		if conn, err = r.connect(ctx); err != nil {
			break
		}
		if sub, err = conn.Subscribe(ctx, filter); !errors.Is(err, nostrconn.ErrClosed) {
			break
		}
	}
	return conn, sub, err
}

func (r *relay) query(ctx context.Context, filter nostr.Filter) ([]nostr.Event, error) {
	_, sub, err := r.subscribe(ctx, filter)
	if err != nil {
		return nil, err
	}
	defer sub.Close()
	return sub.Stored(), nil
}

// follow hands over new events until ctx is done, through any number of outages.
func (r *relay) follow(ctx context.Context, filter nostr.Filter, deliver func(*nostr.Event)) {
	for wait := minReconnectWait; ctx.Err() == nil; wait = min(2*wait, maxReconnectWait) {
		if _, sub, err := r.subscribe(ctx, filter); err == nil {
			since := time.Now()
			stop := context.AfterFunc(ctx, sub.Close)
			for event := range sub.Events() {
				deliver(event)
			}
			stop()
			if time.Since(since) > wait {
				wait = minReconnectWait
			}
		}
		select {
		case <-time.After(wait/2 + rand.N(wait/2)): //nolint:gosec // jitter
		case <-ctx.Done():
		}
	}
}

// delivery is one request's way through one relay.
type delivery struct {
	relay     *relay
	request   nostr.Event
	walletKey string
	sent      bool // whether any byte of the request may have left
}

// await subscribes to the reply and only then publishes the request, unless it has been
// sent already. In the other order a quick wallet's reply would be lost.
func (d *delivery) await(ctx context.Context) (*nostr.Event, error) {
	conn, sub, err := d.relay.subscribe(ctx, nostr.Filter{
		Kinds:   []int{kindReply},
		Authors: []string{d.walletKey},
		Tags:    nostr.TagMap{"e": {d.request.ID}},
	})
	if err != nil {
		return nil, err
	}
	defer sub.Close()
	if stored := sub.Stored(); len(stored) > 0 {
		return &stored[0], nil
	}

	// The reply may come before the relay's OK, or without one.
	ctx, giveUp := context.WithCancelCause(ctx)
	published := make(chan struct{})
	defer func() { giveUp(nil); <-published }()
	go func() {
		defer close(published)
		if d.sent {
			return
		}
		err := conn.Publish(ctx, d.request)
		d.sent = !errors.Is(err, nostrconn.ErrNotSent)
		if !d.sent || isRejection(err) {
			giveUp(err)
		}
	}()

	select {
	case reply, ok := <-sub.Events():
		if !ok {
			return nil, sub.Err()
		}
		return reply, nil
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

// awaitAcrossDrops keeps listening on a new connection when one drops, without sending again.
func (d *delivery) awaitAcrossDrops(ctx context.Context) (reply *nostr.Event, err error) {
	for range maxAttempts {
		if reply, err = d.await(ctx); !errors.Is(err, nostrconn.ErrClosed) {
			break
		}
	}
	return reply, err
}

func isRejection(err error) bool {
	_, ok := errors.AsType[*nostrconn.RejectedError](err)
	return ok
}
