package desk

import (
	"strings"

	"github.com/nbd-wtf/go-nostr"
	"github.com/nbd-wtf/go-nostr/nip19"

	"github.com/purser-billing/purser/billing"
)

// ParsePubkey reads a public key as people give it: in hex or as an npub, in either case.
func ParsePubkey(text string) (billing.TenantID, bool) {
	key := strings.ToLower(strings.TrimSpace(text))
	if strings.HasPrefix(key, "npub1") {
		if prefix, value, err := nip19.Decode(key); err == nil && prefix == "npub" {
			key, _ = value.(string)
		}
	}
	if !nostr.IsValid32ByteHex(key) {
		return "", false
	}
	return billing.TenantID(key), true
}
