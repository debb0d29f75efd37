// Package robot is Purser's Nostr identity. It publishes a profile, looks up
// tenants' names, and sends them direct messages.
package robot

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nbd-wtf/go-nostr/nip19"

	"github.com/purser-billing/purser/wallet/nostrconn"
)

// Config sets up a [Robot]. Its relays are the operator's own choice, so they
// may have private addresses.
type Config struct {
	// Secret is the robot's key, as 64 hex digits or an nsec.
	Secret string `json:"-"`
	// Name, Description and Picture (a URL) make up the profile.
	Name, Description, Picture string

	// OutboxRelays hold the robot's profile.
	OutboxRelays []string
	// IndexerRelays are where look-ups start. The default is OutboxRelays.
	IndexerRelays []string
	// MessagingRelays are announced as the place for replies, which the robot does not read.
	MessagingRelays []string
	// AllowPrivateRelays lets relays that tenants name have private addresses too.
	AllowPrivateRelays bool
	// NIP04Fallback sends a tenant who lists no messaging relay a NIP-04 DM, on the relays
	// it reads. Anyone can see who wrote to whom in one, and when.
	NIP04Fallback bool

	// Timeout bounds each dial, query and publish. The default is 10 seconds.
	Timeout time.Duration
	// Now dates events. The default is [time.Now].
	Now func() time.Time
}

// Robot holds no connection between calls, and is safe for concurrent use.
type Robot struct {
	cfg Config // without its Secret
	key nostrconn.Key
}

// New checks cfg and returns a Robot. It calls nobody, and no error repeats the secret.
func New(cfg Config) (*Robot, error) {
	key, err := parseSecret(cfg.Secret)
	problems := []error{
		err,
		checkRelays("outbox", cfg.OutboxRelays),
		checkRelays("indexer", cfg.IndexerRelays),
		checkRelays("messaging", cfg.MessagingRelays),
	}
	if len(cfg.IndexerRelays) == 0 {
		cfg.IndexerRelays = cfg.OutboxRelays
	}
	if len(cfg.IndexerRelays) == 0 {
		problems = append(problems, errors.New("the robot needs an indexer or outbox relay to look up tenants"))
	}
	if err := errors.Join(problems...); err != nil {
		return nil, err
	}
	if cfg.Now == nil {
		cfg.Now = time.Now
	}
	cfg.Secret = ""
	return &Robot{cfg: cfg, key: key}, nil
}

// Pubkey returns the robot's public key in hex.
func (r *Robot) Pubkey() string { return r.key.Public() }

func parseSecret(secret string) (nostrconn.Key, error) {
	secret = strings.TrimPrefix(strings.ToLower(strings.TrimSpace(secret)), "nostr:")
	switch {
	case strings.HasPrefix(secret, "npub1"):
		return nostrconn.Key{}, errors.New("the robot's secret is an npub, which is a public key; give the nsec")
	case strings.HasPrefix(secret, "nsec1"):
		prefix, value, err := nip19.Decode(secret)
		decoded, ok := value.(string)
		if err != nil || !ok || prefix != "nsec" { // err may quote the secret
			return nostrconn.Key{}, errors.New("the robot's secret is an nsec with a character missing or wrong")
		}
		secret = decoded
	}
	key, err := nostrconn.ParseKey(secret)
	if err != nil {
		return nostrconn.Key{}, fmt.Errorf("the robot's secret is neither an nsec nor a hex key: %w", err)
	}
	return key, nil
}

func checkRelays(role string, relays []string) error {
	for i, relay := range relays {
		if err := nostrconn.CheckURL(relay, true); err != nil {
			return fmt.Errorf("%s relay %d: %w", role, i+1, err)
		}
	}
	return nil
}

// mayBePrivate reports whether relay is exempt from the private-address guard.
// A tenant may name one of the operator's relays, but no other path on its host.
func (r *Robot) mayBePrivate(relay string) bool {
	own := slices.Concat(r.cfg.OutboxRelays, r.cfg.IndexerRelays, r.cfg.MessagingRelays)
	return r.cfg.AllowPrivateRelays || hasRelay(own, relay)
}
