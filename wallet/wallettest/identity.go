package wallettest

import (
	"cmp"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/nbd-wtf/go-nostr"
	"github.com/nbd-wtf/go-nostr/nip59"

	"github.com/purser-billing/purser/wallet/internal/cipher"
	"github.com/purser-billing/purser/wallet/nostrconn"
)

const (
	kindDM              = 14
	kindMessagingRelays = 10050
)

var errUnknownIdentity = errors.New("this relay did not make that identity, so it cannot read its DMs")

// Identity is a Nostr user. Both keys are in hex.
type Identity struct {
	PubKey string
	Secret string
}

// DM is a NIP-17 or NIP-04 message as its recipient reads it.
type DM struct {
	From      string // the sender's public key
	Text      string
	CreatedAt time.Time
}

// NewIdentity makes a user with a random key, a profile (kind 0), and relay lists (kinds
// 10002 and 10050) that name this relay.
func (r *Relay) NewIdentity(name string) Identity {
	identity := r.NewLegacyIdentity(name)
	r.accept(signed(must(nostrconn.ParseKey(identity.Secret)), kindMessagingRelays, time.Now(), "", nostr.Tag{"relay", r.url}))
	return identity
}

// NewLegacyIdentity makes a user whose client knows no NIP-17, and so publishes no kind 10050.
func (r *Relay) NewLegacyIdentity(name string) Identity {
	key, now := must(nostrconn.ParseKey(nostr.GeneratePrivateKey())), time.Now()
	r.locked(func() { r.identities[key.Public()] = key })
	profile := must(json.Marshal(struct {
		Name string `json:"name"`
	}{name}))
	r.accept(signed(key, nostr.KindProfileMetadata, now, string(profile)))
	r.accept(signed(key, nostr.KindRelayListMetadata, now, "", nostr.Tag{"r", r.url}))
	return Identity{PubKey: key.Public(), Secret: key.Secret()}
}

// DMs returns the messages on this relay that an identity can decrypt, in order of arrival.
// A message that was wrapped anew and sent again is there twice.
func (r *Relay) DMs(pubkey string) ([]DM, error) {
	r.mu.Lock()
	key, known := r.identities[pubkey]
	wraps := r.store.query(nostr.Filter{Kinds: []int{nostr.KindGiftWrap, nostr.KindEncryptedDirectMessage}, Tags: nostr.TagMap{"p": {pubkey}}})
	r.mu.Unlock()
	if !known {
		return nil, errUnknownIdentity
	}

	slices.SortFunc(wraps, func(a, b storedEvent) int { return cmp.Compare(a.arrival, b.arrival) })
	var dms []DM
	for _, wrap := range wraps {
		if wrap.Kind == nostr.KindEncryptedDirectMessage {
			if text, err := cipher.NewPair(key, wrap.PubKey).Decrypt(wrap.Content); err == nil && cipher.Detect(wrap.Content) == cipher.NIP04 {
				dms = append(dms, DM{From: wrap.PubKey, Text: string(text), CreatedAt: wrap.CreatedAt.Time().UTC()})
			}
			continue
		}
		rumor, err := nip59.GiftUnwrap(*wrap.Event, func(sender, ciphertext string) (string, error) {
			if cipher.Detect(ciphertext) != cipher.NIP44 {
				return "", errors.New("NIP-17 allows only NIP-44")
			}
			plaintext, err := cipher.NewPair(key, sender).Decrypt(ciphertext)
			return string(plaintext), err
		})
		if err == nil && rumor.Kind == kindDM {
			dms = append(dms, DM{From: rumor.PubKey, Text: rumor.Content, CreatedAt: rumor.CreatedAt.Time().UTC()})
		}
	}
	return dms, nil
}
