package wallet

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/nbd-wtf/go-nostr"

	"github.com/purser-billing/purser/wallet/internal/untrusted"
	"github.com/purser-billing/purser/wallet/nostrconn"
)

const (
	maxURLBytes = 4096
	maxRelays   = 8
)

// URL is a parsed wallet connection. However it is printed or marshalled, it shows
// neither its secret nor the path or query of a relay.
type URL struct {
	walletKey string
	clientKey nostrconn.Key
	relayURLs func() []string // a closure, because reflection cannot look inside one
}

// ParseURL reads a Nostr Wallet Connect URL of at most 4096 bytes and 8 relays. The scheme
// is nostr+walletconnect or nostrwalletconnect, with or without "//". Relays may be
// percent-encoded or not. Other parameters are ignored. Errors never quote the input.
func ParseURL(raw string) (URL, error) {
	if len(raw) > maxURLBytes {
		return URL{}, fmt.Errorf("a wallet URL may be at most %d bytes", maxURLBytes)
	}
	scheme, rest, _ := strings.Cut(strings.TrimSpace(raw), ":")
	if !strings.EqualFold(scheme, "nostr+walletconnect") && !strings.EqualFold(scheme, "nostrwalletconnect") {
		return URL{}, errors.New("a wallet URL must start with nostr+walletconnect://")
	}
	rest, _, _ = strings.Cut(rest, "#")
	walletKey, query, _ := strings.Cut(rest, "?")
	walletKey = strings.ToLower(strings.Trim(walletKey, "/"))
	if !nostr.IsValid32ByteHex(walletKey) || !nostr.IsValidPublicKey(walletKey) {
		return URL{}, errors.New("the wallet URL's public key is not 64 hex digits that name a secp256k1 point")
	}

	secrets := queryValues(query, "secret")
	if len(secrets) != 1 {
		return URL{}, errors.New("a wallet URL must have exactly one secret")
	}
	clientKey, err := nostrconn.ParseKey(secrets[0])
	if err != nil {
		return URL{}, fmt.Errorf("the wallet URL's secret: %w", err)
	}

	relays := queryValues(query, "relay")
	if len(relays) == 0 || len(relays) > maxRelays {
		return URL{}, fmt.Errorf("a wallet URL must name 1 to %d relays, not %d", maxRelays, len(relays))
	}
	u := URL{walletKey: walletKey, clientKey: clientKey, relayURLs: func() []string { return relays }}
	if err := u.CheckRelays(true); err != nil {
		return URL{}, err
	}
	return u, nil
}

// queryValues returns the distinct values of a parameter. url.ParseQuery would damage a
// relay that is not encoded, by turning "+" into a space and decoding its path.
func queryValues(query, name string) []string {
	var values []string
	for pair := range strings.SplitSeq(query, "&") {
		key, value, _ := strings.Cut(pair, "=")
		if !strings.EqualFold(key, name) {
			continue
		}
		if decoded, err := url.PathUnescape(value); err == nil && !strings.Contains(value, "://") {
			value = decoded
		}
		if value != "" && !slices.Contains(values, value) {
			values = append(values, value)
		}
	}
	return values
}

// CheckRelays refuses, unless allowPrivate is set, a relay whose host is visibly not public.
// It gives early word when a URL is entered; names are resolved and checked at each dial.
func (u URL) CheckRelays(allowPrivate bool) error {
	for i, relay := range u.relays() {
		if err := nostrconn.CheckURL(relay, allowPrivate); err != nil {
			return fmt.Errorf("relay %d of the wallet URL: %w", i+1, err)
		}
	}
	return nil
}

// WalletKey returns the public key of the wallet service, in hex.
func (u URL) WalletKey() string { return u.walletKey }

// ClientKey returns the public key that belongs to the URL's secret, in hex.
func (u URL) ClientKey() string { return u.clientKey.Public() }

// String names the wallet and the hosts of its relays. It cannot be parsed back.
func (u URL) String() string {
	var hosts []string
	for _, relay := range u.relays() {
		hosts = append(hosts, nostrconn.Host(relay))
	}
	return fmt.Sprintf("wallet %.8s on %s", u.walletKey, strings.Join(hosts, ", "))
}

// MarshalText returns [URL.String].
func (u URL) MarshalText() ([]byte, error) { return []byte(u.String()), nil }

func (u URL) relays() []string {
	if u.relayURLs == nil {
		return nil
	}
	return u.relayURLs()
}

// clean makes a wallet's text fit to show. A wallet knows the URL's secrets and may echo them.
func (u URL) clean(text string) string {
	secrets := []string{u.clientKey.Secret(), strings.ToUpper(u.clientKey.Secret())}
	for _, relay := range u.relays() {
		secrets = append(secrets, untrusted.URLSecrets(relay)...)
	}
	return untrusted.Text(text, secrets...)
}
