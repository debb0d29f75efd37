package nostrconn

import (
	"encoding/hex"
	"errors"
	"strings"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/nbd-wtf/go-nostr"
)

// Key is a Nostr key pair. Printing or marshalling it never shows the secret.
// The zero Key cannot sign.
type Key struct {
	public string
	secret func() string // a closure, because reflection cannot look inside one
}

// ParseKey reads a secret key of 64 hex digits. Its error does not repeat the input.
func ParseKey(secretHex string) (Key, error) {
	raw, err := hex.DecodeString(secretHex)
	if err != nil || len(raw) != btcec.PrivKeyBytesLen {
		return Key{}, errors.New("a secret key must be 64 hex digits")
	}
	var scalar btcec.ModNScalar
	if overflow := scalar.SetByteSlice(raw); overflow || scalar.IsZero() {
		return Key{}, errors.New("the secret key is outside the range of secp256k1")
	}
	secret := strings.ToLower(secretHex)
	return Key{
		public: hex.EncodeToString(btcec.PrivKeyFromScalar(&scalar).PubKey().SerializeCompressed()[1:]),
		secret: func() string { return secret },
	}, nil
}

// Public returns the public key in hex, or "" for the zero Key.
func (k Key) Public() string { return k.public }

// Secret returns the secret key in hex, or "" for the zero Key.
func (k Key) Secret() string {
	if k.secret == nil {
		return ""
	}
	return k.secret()
}

// Sign sets the event's author, ID and signature.
func (k Key) Sign(event *nostr.Event) error {
	if k.secret == nil {
		return errors.New("no key to sign with")
	}
	return event.Sign(k.secret())
}

// Verify reports whether both the ID and the signature of an event are right.
// go-nostr's CheckSignature ignores the ID, and its CheckID panics on a short one.
func Verify(event *nostr.Event) bool {
	if event.ID != event.GetID() {
		return false
	}
	ok, err := event.CheckSignature()
	return ok && err == nil
}
