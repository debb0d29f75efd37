package spelling

import (
	"encoding/hex"
	"errors"
	"strings"

	"github.com/nbd-wtf/go-nostr/nip19"
)

// Pubkey gives lower-case hex for a public key in hex, as an npub or as a nostr: URI.
// Its error completes a sentence that starts with the field's name.
func Pubkey(text string) (string, error) {
	if key, ok := decodeKey(text, "npub"); ok {
		return key, nil
	}
	return "", errors.New("must be a public key: 64 hex digits or an npub")
}

// SecretKey is [Pubkey] for a secret key, in hex or as an nsec.
func SecretKey(text string) (string, error) {
	if key, ok := decodeKey(text, "nsec"); ok {
		return key, nil
	}
	if _, public := decodeKey(text, "npub"); public {
		return "", errors.New("is an npub, which is a public key; give the nsec")
	}
	return "", errors.New("must be a secret key: 64 hex digits or an nsec")
}

func decodeKey(text, kind string) (string, bool) {
	key := strings.ToLower(strings.TrimSpace(text))
	if rest, isURI := strings.CutPrefix(key, "nostr:"); isURI {
		key = strings.Trim(rest, "/")
	}
	if strings.HasPrefix(key, kind+"1") {
		if prefix, value, err := nip19.Decode(key); err == nil && prefix == kind {
			key, _ = value.(string)
		}
	}
	raw, err := hex.DecodeString(key)
	return key, err == nil && len(raw) == 32
}
