// Package untrusted makes text from wallets and Nostr relays fit to store and show.
package untrusted

import (
	"strings"
	"unicode"
)

// MaxRunes is the most that [Text] keeps.
const MaxRunes = 200

// Text returns s as one line of printable UTF-8, cut to [MaxRunes], with every
// occurrence of the given secrets masked.
func Text(s string, secrets ...string) string {
	s = strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case r == unicode.ReplacementChar, !unicode.IsPrint(r):
			return -1
		}
		return r
	}, s)
	// Mask before cutting, so that the cut cannot leave half a secret behind.
	for _, secret := range secrets {
		if secret != "" {
			s = strings.ReplaceAll(s, secret, "***")
		}
	}
	runes := []rune(strings.Join(strings.Fields(s), " "))
	if len(runes) > MaxRunes {
		runes = append(runes[:MaxRunes-1], '…')
	}
	return string(runes)
}
