package wallet

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/purser-billing/purser/wallet/internal/cipher"
	"github.com/purser-billing/purser/wallet/nostrconn"
)

// NIP-47's event kinds.
const (
	kindInfo              = 13194
	kindRequest           = 23194
	kindReply             = 23195
	kindNotificationNIP04 = 23196
	kindNotificationNIP44 = 23197
)

const (
	// maxInFlight keeps under the 20 subscriptions that relays commonly allow a connection.
	maxInFlight = 16
	// maxAttempts bounds the tries of one call whose connections keep dropping.
	maxAttempts = 3
	// minRequestLife keeps a wallet whose clock runs ahead from dropping requests as expired.
	minRequestLife = time.Minute
)

var errClientClosed = errors.New("the client is closed")

// relayTransport reaches a wallet through its Nostr relays.
type relayTransport struct {
	url      URL
	opts     Options
	ciphers  cipher.Pair
	relays   []*relay
	inFlight semaphore

	negotiating semaphore
	scheme      atomic.Pointer[cipher.Scheme] // the last that worked, or nil

	life context.Context
	end  context.CancelFunc
}

func newRelayTransport(u URL, opts Options) *relayTransport {
	t := &relayTransport{
		url:         u,
		opts:        opts,
		ciphers:     cipher.NewPair(u.clientKey, u.walletKey),
		inFlight:    make(semaphore, maxInFlight),
		negotiating: make(semaphore, 1),
	}
	t.life, t.end = context.WithCancel(context.Background())
	for _, relayURL := range u.relays() {
		t.relays = append(t.relays, newRelay(relayURL, nostrconn.Options{
			AllowPrivate: opts.AllowPrivateRelays,
			Auth:         u.clientKey,
			Timeout:      opts.ReadTimeout,
		}))
	}
	return t
}

func (t *relayTransport) Close() {
	t.end()
	for _, r := range t.relays {
		r.close()
	}
}

// untilClosed derives a context that Close cancels too.
func (t *relayTransport) untilClosed(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	stop := context.AfterFunc(t.life, cancel)
	return ctx, func() { stop(); cancel() }
}

func (t *relayTransport) Exchange(ctx context.Context, method string, request []byte) ([]byte, error) {
	ctx, cancel := t.untilClosed(ctx)
	defer cancel()

	scheme, err := t.negotiate(ctx)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNotSent, err)
	}
	var reply []byte
	if method == methodPay {
		reply, err = t.pay(ctx, scheme, request)
	} else {
		reply, err = t.read(ctx, scheme, request)
	}
	switch {
	case err == nil && understood(method, reply):
		t.scheme.Store(&scheme)
	case err == nil, errors.Is(err, ErrSilent):
		t.scheme.Store(nil) // the wallet may have changed its cipher
	}
	return reply, err
}

func (t *relayTransport) pay(ctx context.Context, scheme cipher.Scheme, request []byte) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, t.opts.PayTimeout)
	defer cancel()
	return t.roundTrip(ctx, scheme, request, t.opts.PayTimeout, (*delivery).awaitAcrossDrops)
}

// read repeats a request whose connection dropped, as a new event, because a wallet ignores
// one it has seen. At worst that leaves a spare bolt11 that no one is shown.
func (t *relayTransport) read(ctx context.Context, scheme cipher.Scheme, request []byte) (reply []byte, err error) {
	ctx, cancel := context.WithTimeout(ctx, t.opts.ReadTimeout)
	defer cancel()
	for range maxAttempts {
		reply, err = t.roundTrip(ctx, scheme, request, t.opts.ReadTimeout, (*delivery).await)
		if !errors.Is(err, nostrconn.ErrClosed) {
			break
		}
	}
	return reply, err
}

// roundTrip signs one event, offers it to every relay, and returns the first reply.
func (t *relayTransport) roundTrip(ctx context.Context, scheme cipher.Scheme, request []byte, life time.Duration,
	await func(*delivery, context.Context) (*nostr.Event, error),
) ([]byte, error) {
	if err := t.inFlight.acquire(ctx); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNotSent, err)
	}
	defer t.inFlight.release()
	event, err := t.seal(scheme, request, life)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNotSent, err)
	}

	var sent atomic.Bool
	answer, err := firstOf(ctx, t.relays, func(ctx context.Context, r *relay) (*nostr.Event, error) {
		d := &delivery{relay: r, request: event, walletKey: t.url.walletKey}
		defer func() { sent.CompareAndSwap(false, d.sent) }()
		return await(d, ctx)
	})
	switch {
	case err == nil:
	case !sent.Load():
		return nil, fmt.Errorf("%w: %w", ErrNotSent, err)
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		return nil, ErrSilent
	default:
		return nil, err
	}
	reply, err := t.ciphers.Decrypt(answer.Content)
	if err != nil {
		return nil, fmt.Errorf("%w: it cannot be decrypted", errMalformedReply)
	}
	return reply, nil
}

func (t *relayTransport) seal(scheme cipher.Scheme, request []byte, life time.Duration) (nostr.Event, error) {
	content, err := t.ciphers.Encrypt(scheme, request)
	if err != nil {
		return nostr.Event{}, err
	}
	now := t.opts.Now()
	event := nostr.Event{
		Kind:      kindRequest,
		CreatedAt: nostr.Timestamp(now.Unix()),
		Content:   content,
		Tags: nostr.Tags{
			{"p", t.url.walletKey},
			// Not every wallet honours this. The real fence is the bolt11's own expiry.
			{"expiration", strconv.FormatInt(now.Add(max(life, minRequestLife)).Unix(), 10)},
		},
	}
	if scheme == cipher.NIP44 {
		event.Tags = append(event.Tags, nostr.Tag{"encryption", string(scheme)})
	}
	err = t.url.clientKey.Sign(&event)
	return event, err
}

func (t *relayTransport) Listen(ctx context.Context, deliver func([]byte)) error {
	listening, cancel := t.untilClosed(ctx)
	defer cancel()
	filter := nostr.Filter{
		Kinds:   []int{kindNotificationNIP04, kindNotificationNIP44},
		Authors: []string{t.url.walletKey},
		Tags:    nostr.TagMap{"p": {t.url.ClientKey()}},
		Limit:   1, // some relays keep ephemeral events for a while
	}
	var oneAtATime sync.Mutex
	var followers sync.WaitGroup
	for _, r := range t.relays {
		followers.Go(func() {
			r.follow(listening, filter, func(event *nostr.Event) {
				if body, err := t.ciphers.Decrypt(event.Content); err == nil {
					oneAtATime.Lock()
					defer oneAtATime.Unlock()
					deliver(body)
				}
			})
		})
	}
	followers.Wait()
	if err := ctx.Err(); err != nil {
		return err
	}
	return errClientClosed
}
