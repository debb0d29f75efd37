// Package wallet is a Nostr Wallet Connect (NIP-47) client for collecting money.
//
// Real wallets stay silent, answer hours late, report failure after paying and success
// without paying. So the client does not pass on what a wallet says but what that proves:
// see [Outcome] for payments and [Status] for look-ups.
package wallet

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"
)

const (
	defaultReadTimeout = 10 * time.Second
	defaultPayTimeout  = time.Minute
)

// The NIP-47 methods in use.
const (
	methodInfo   = "get_info"
	methodMake   = "make_invoice"
	methodLookup = "lookup_invoice"
	methodList   = "list_transactions"
	methodPay    = "pay_invoice"
)

var (
	// ErrNotSent means that a request provably never left this process.
	ErrNotSent = errors.New("the request was not sent")
	// ErrSilent means that a request was sent and the wallet did not answer in time.
	ErrSilent = errors.New("the wallet did not answer")
)

// Transport carries NIP-47 messages in plain JSON to one wallet and back.
type Transport interface {
	// Exchange delivers a request and returns the wallet's reply. It delivers a pay_invoice
	// at most once, and fails it with [ErrNotSent] only if the wallet can never see it.
	Exchange(ctx context.Context, method string, request []byte) (reply []byte, err error)
	// Listen hands over notifications, one at a time, until ctx is done.
	Listen(ctx context.Context, deliver func(notification []byte)) error
	// Close releases what the transport holds.
	Close()
}

// Options configure a [Client]. The zero value is safe for a stranger's wallet.
type Options struct {
	// Now is the billing clock, which dates requests and judges expiry. The default is time.Now.
	Now func() time.Time
	// ReadTimeout bounds, in real time, each call other than a payment. Agreeing on a cipher,
	// before the first call and after a silence, can take as long again. The default is 10 seconds.
	ReadTimeout time.Duration
	// PayTimeout bounds, in real time, the wait for a payment's reply. The default is 60 seconds.
	PayTimeout time.Duration
	// AllowPrivateRelays permits relays on addresses that are not public.
	AllowPrivateRelays bool
	// Transport reaches the wallet. The default goes through the URL's Nostr relays.
	Transport func(URL) Transport
}

// Client talks to one wallet. It is safe for concurrent use, connects on first need, keeps
// its connections until it is closed, and reconnects by itself.
type Client struct {
	url       URL
	now       func() time.Time
	transport Transport
}

// New returns a client for the wallet at u. It does no I/O.
func New(u URL, opts Options) *Client {
	opts.ReadTimeout = cmp.Or(opts.ReadTimeout, defaultReadTimeout)
	opts.PayTimeout = cmp.Or(opts.PayTimeout, defaultPayTimeout)
	if opts.Now == nil {
		opts.Now = time.Now
	}
	if opts.Transport == nil {
		opts.Transport = func(u URL) Transport { return newRelayTransport(u, opts) }
	}
	return &Client{url: u, now: opts.Now, transport: opts.Transport(u)}
}

// Close ends the client's connections and the calls in progress.
func (c *Client) Close() { c.transport.Close() }

type request struct {
	Method string `json:"method"`
	Params params `json:"params"`
}

type params struct {
	AmountMsat    int64  `json:"amount,omitempty"`
	Description   string `json:"description,omitempty"`
	ExpirySeconds int64  `json:"expiry,omitempty"`
	Invoice       string `json:"invoice,omitempty"`
	PaymentHash   string `json:"payment_hash,omitempty"`
	Type          string `json:"type,omitempty"`
	From          int64  `json:"from,omitempty"`
	Until         int64  `json:"until,omitempty"`
	Limit         int    `json:"limit,omitempty"`
	Offset        int    `json:"offset,omitempty"`
}

func (c *Client) exchange(ctx context.Context, method string, p params) (reply, error) {
	body, err := json.Marshal(request{Method: method, Params: p})
	if err != nil {
		return reply{}, fmt.Errorf("%w: %w", ErrNotSent, err)
	}
	if body, err = c.transport.Exchange(ctx, method, body); err != nil {
		return reply{}, err
	}
	return parseReply(method, body)
}

// call makes a request whose failure needs no interpreting.
func call[Result any](ctx context.Context, c *Client, method string, p params) (result Result, err error) {
	r, err := c.exchange(ctx, method, p)
	switch {
	case err != nil:
	case r.failed():
		err = c.walletError(r)
	case !r.hasResult() || json.Unmarshal(r.Result, &result) != nil:
		err = errMalformedReply
	}
	if err != nil {
		return result, fmt.Errorf("%s: %w", method, err)
	}
	return result, nil
}

// Info is what a wallet says about a connection.
type Info struct {
	Methods []string // at most 64, such as "pay_invoice"
}

// Can reports whether the connection may use a NIP-47 method.
func (i Info) Can(method string) bool { return slices.Contains(i.Methods, method) }

// Info asks the wallet what this connection may do.
func (c *Client) Info(ctx context.Context) (Info, error) {
	result, err := call[struct {
		Methods nameList `json:"methods"`
	}](ctx, c, methodInfo, params{})
	if err != nil {
		return Info{}, err
	}
	return Info{Methods: c.cleanNames(result.Methods)}, nil
}

func (c *Client) cleanNames(names []string) []string {
	const maxNames = 64
	var cleaned []string
	for _, name := range names[:min(len(names), maxNames)] {
		cleaned = append(cleaned, c.url.clean(name))
	}
	return cleaned
}
