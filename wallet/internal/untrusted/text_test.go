package untrusted

import (
	"strings"
	"testing"
)

func TestText(t *testing.T) {
	secrets := URLSecrets("wss://relay.example/v1/Tok%2Fen99?key=hunter22")
	for input, want := range map[string]string{
		"no route":                            "no route",
		" two\r\n\tlines ":                    "two lines",
		"nul\x00 bad\xff \x1b[0m \u202eltr":   "nul bad [0m ltr",
		"ナンセンス <b>":                           "ナンセンス <b>",
		"bad key hun\x00ter22 on v1":          "bad key *** on v1",
		"at /v1/Tok%2Fen99 or /v1/Tok/en99":   "at *** or ***",
		strings.Repeat("é", 5000):             strings.Repeat("é", MaxRunes-1) + "…",
		strings.Repeat("x", 195) + "hunter22": strings.Repeat("x", 195) + "***",
	} {
		if got := Text(input, secrets...); got != want {
			t.Errorf("Text(%.40q) = %q, want %q", input, got, want)
		}
	}
}
