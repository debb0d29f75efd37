// Package nip98 verifies NIP-98 Authorization headers, in which a signed Nostr
// event vouches for one HTTP request.
package nip98

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"
)

// clockSkew is how far an event's time may be from ours, either way.
const clockSkew = 60 * time.Second

// The ways in which a header is refused. Every error of this package wraps one,
// and its text is safe to send to the caller.
var (
	ErrMalformed = errors.New("malformed NIP-98 header")
	ErrSignature = errors.New("NIP-98 event is not validly signed")
	ErrTime      = errors.New("NIP-98 event is not current")
	ErrMismatch  = errors.New("NIP-98 event is for another request")
)

// Request is what a header must vouch for.
type Request struct {
	// URL is absolute and includes the query. Build it from the configured
	// public URL: the Host header is the caller's to choose.
	URL    string
	Method string
	Body   []byte
}

// Verifier checks headers. The zero value demands an event for the exact request.
type Verifier struct {
	// SessionMaxAge, if positive, turns on session mode, for signers that ask
	// their user about every signature. An event up to this old then vouches for
	// any path and method on the scheme and host of its u tag. A payload tag
	// still binds it to one body.
	SessionMaxAge time.Duration
}

// Verify returns the hex pubkey that signed header, the whole value of an
// Authorization header. Callers sign by the wall clock, so now is real time.
//
// Verify keeps no state: a header is good for as many requests as match it.
func (v Verifier) Verify(header string, request Request, now time.Time) (string, error) {
	token, err := parse(header)
	if err != nil {
		return "", err
	}
	if err := token.checkTime(max(v.SessionMaxAge, clockSkew), now); err != nil {
		return "", err
	}
	matches := token.matchesRequest
	if v.SessionMaxAge > 0 {
		matches = token.matchesSession
	}
	if err := matches(request); err != nil {
		return "", err
	}
	// Last, because it costs the most.
	if err := token.checkSignature(); err != nil {
		return "", err
	}
	return token.event.PubKey, nil
}

func (t token) checkTime(maxAge time.Duration, now time.Time) error {
	switch created := int64(t.event.CreatedAt); {
	case created > now.Add(clockSkew).Unix():
		return fmt.Errorf("%w: it is dated over %d seconds ahead; check your clock", ErrTime, clockSkew/time.Second)
	case created < now.Add(-maxAge).Unix():
		return fmt.Errorf("%w: it is over %d seconds old; sign a new one", ErrTime, maxAge/time.Second)
	}
	return nil
}

func (t token) matchesRequest(request Request) error {
	switch {
	case withoutTrailingSlash(t.url) != withoutTrailingSlash(request.URL):
		return fmt.Errorf("%w: its u tag must be %.200q", ErrMismatch, request.URL)
	case !strings.EqualFold(t.method, request.Method):
		return fmt.Errorf("%w: its method tag must be %.20q", ErrMismatch, request.Method)
	case t.payload == "" && len(request.Body) > 0:
		return fmt.Errorf("%w: a request with a body needs a payload tag", ErrMismatch)
	}
	return t.matchesBody(request.Body)
}

func (t token) matchesSession(request Request) error {
	if ours := origin(request.URL); ours == "" || origin(t.url) != ours {
		return fmt.Errorf("%w: its u tag must be a URL on %.200q", ErrMismatch, ours)
	}
	return t.matchesBody(request.Body)
}

func (t token) matchesBody(body []byte) error {
	sum := sha256.Sum256(body)
	if t.payload != "" && !strings.EqualFold(t.payload, hex.EncodeToString(sum[:])) {
		return fmt.Errorf("%w: its payload tag is not the SHA-256 of the body", ErrMismatch)
	}
	return nil
}

// withoutTrailingSlash gives one spelling for the two that reach the same route.
func withoutTrailingSlash(url string) string {
	path, _, _ := strings.Cut(url, "?")
	return strings.TrimSuffix(path, "/") + url[len(path):]
}

// origin returns the scheme, host and port of a URL, or "" if they are in doubt.
func origin(text string) string {
	u, err := url.Parse(text)
	if err != nil || u.Scheme == "" || u.Host == "" || u.User != nil {
		return ""
	}
	return u.Scheme + "://" + u.Host
}
