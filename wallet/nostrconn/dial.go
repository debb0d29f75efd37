// Package nostrconn is a connection to one Nostr relay (NIP-01, NIP-42).
//
// Every event it hands out matches the filter that asked for it and has a right ID and
// signature. A relay's path and query are sent as given and, as they can hold a token,
// appear in no error. A [Conn] does not reconnect: once it is done, dial again.
//
// go-nostr supplies the event types. Its own connection is not used, because it reports
// a dropped publish as a success, loses early challenges and cannot guard its dialer.
package nostrconn

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"syscall"
	"time"

	"github.com/coder/websocket"

	"github.com/purser-billing/purser/wallet/internal/untrusted"
)

// MaxMessageBytes is the largest message a relay may send. A larger one ends the
// connection. The largest NIP-44 payload fits.
const MaxMessageBytes = 128 << 10

const (
	defaultTimeout = 10 * time.Second
	maxRedirects   = 3
	maxHeaderBytes = 32 << 10
)

var errRedirect = errors.New("redirected too often, or away from TLS")

// Options configure a connection. The zero value is safe for URLs from strangers.
type Options struct {
	// AllowPrivate switches off the guard against addresses that are not public.
	AllowPrivate bool
	// Auth answers a NIP-42 challenge, and only once the relay refuses something for
	// want of it. With the zero Key the refusal stands.
	Auth Key
	// Timeout bounds each dial, publish, query and wait for the end of stored events.
	// The default is 10 seconds.
	Timeout time.Duration
}

// Dial connects to a relay. ctx bounds the dial alone, not the connection's life.
// Proxy settings in the environment are ignored, since a proxy would hide the address.
func Dial(ctx context.Context, relayURL string, opts Options) (*Conn, error) {
	if err := CheckURL(relayURL, opts.AllowPrivate); err != nil {
		return nil, err
	}
	if opts.AllowPrivate {
		return dial(ctx, relayURL, opts, nil)
	}
	return dial(ctx, relayURL, opts, refusePrivate)
}

func dial(ctx context.Context, relayURL string, opts Options, guard func(_, address string, _ syscall.RawConn) error) (*Conn, error) {
	opts.Timeout = cmp.Or(opts.Timeout, defaultTimeout)
	ctx, cancel := context.WithTimeout(ctx, opts.Timeout)
	defer cancel()

	transport := &http.Transport{
		DialContext:            (&net.Dialer{Control: guard, Timeout: opts.Timeout}).DialContext,
		TLSHandshakeTimeout:    opts.Timeout,
		MaxResponseHeaderBytes: maxHeaderBytes,
	}
	defer transport.CloseIdleConnections()
	socket, response, err := websocket.Dial(ctx, relayURL, &websocket.DialOptions{ //nolint:bodyclose // the library owns the body
		HTTPClient: &http.Client{Transport: transport, CheckRedirect: checkRedirect},
	})
	if err != nil {
		return nil, fmt.Errorf("relay %s: %w", Host(relayURL), dialCause(err, response))
	}
	socket.SetReadLimit(MaxMessageBytes)
	return start(socket, relayURL, opts), nil
}

func checkRedirect(next *http.Request, via []*http.Request) error {
	if len(via) > maxRedirects || (via[len(via)-1].URL.Scheme == "https" && next.URL.Scheme != "https") {
		return errRedirect
	}
	next.Header.Del("Referer") // it would carry the path to another host
	return nil
}

// dialCause digs out a cause that is known not to quote the URL, as net/http's errors do.
func dialCause(err error, response *http.Response) error {
	for _, cause := range []error{ErrPrivateAddress, errRedirect, context.DeadlineExceeded, context.Canceled} {
		if errors.Is(err, cause) {
			return cause
		}
	}
	if _, ok := errors.AsType[*net.DNSError](err); ok {
		return errors.New("the name does not resolve")
	}
	if cause, ok := errors.AsType[*net.OpError](err); ok {
		return cause.Err
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return errors.New("its TLS certificate is not valid")
	}
	if response != nil {
		return fmt.Errorf("the WebSocket handshake failed with HTTP %d", response.StatusCode)
	}
	return errors.New("the WebSocket handshake failed")
}

// Host returns the host and port of a relay's URL: the part that is safe to log.
func Host(relayURL string) string {
	u, err := url.Parse(relayURL)
	if err != nil {
		return "(malformed)"
	}
	return untrusted.Text(u.Host)
}
