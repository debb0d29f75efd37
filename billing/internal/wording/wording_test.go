package wording

import (
	"strings"
	"testing"
)

func TestTextFromOutsideHoldsNoLink(t *testing.T) {
	for text, want := range map[string]string{
		"1 × Basic (at $5.00 / month)":            "1 × Basic (at $5.00 / month)",
		"Größe, 20 Dec 2026 – 1,200.50 €.":        "Größe, 20 Dec 2026 – 1,200.50 €.",
		"Relay https://pay.example/now, 2 GB":     "Relay … 2 GB",
		"pay.example pay。example 192.0.2.1 now":   "… now",
		"ada@example nostr:abc lightning:x":       "…",
		"npub1" + strings.Repeat("q", 58):         "…",
		"one\r\nBcc: two \u202eeno <a> [b](c)":    "one Bcc: two …",
		strings.Repeat("abcdefg ", 30) + "ending": strings.Repeat("abcdefg ", 20) + "…",
	} {
		if got := WithoutLinks(text); got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestFraudIsNeverNamed(t *testing.T) {
	for code, want := range map[string]string{
		"expired_card": "it has expired",
		"fraudulent":   "your bank declined the payment",
		"stolen_card":  "your bank declined the payment",
		"lost_card":    "your bank declined the payment",
	} {
		if got := CardDecline(code); got != want {
			t.Errorf("%s: got %q, want %q", code, got, want)
		}
	}
}
