package spelling

import (
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr/nip19"
)

func TestMatch(t *testing.T) {
	names := []string{"create_relay", "pro", "Pro", "max+"}
	for text, want := range map[string]string{
		"CREATE_RELAY": "create_relay", "createRelay": "create_relay", "create-relay": "create_relay",
		"Pro": "Pro", "PRO": "", "MAX+": "max+", "max": "", "": "",
	} {
		if got, ok := Match(text, names...); got != want || ok != (want != "") {
			t.Errorf("%q matches %q, want %q", text, got, want)
		}
	}
}

func TestKeys(t *testing.T) {
	key := strings.Repeat("ab", 32)
	npub, _ := nip19.EncodePublicKey(key)
	nsec, _ := nip19.EncodePrivateKey(key)
	for text, want := range map[string][2]bool{
		key: {true, true}, " " + strings.ToUpper(key): {true, true},
		npub: {true, false}, "nostr:" + npub: {true, false}, strings.ToUpper("nostr://" + npub): {true, false},
		nsec: {false, true}, "nostr:" + nsec: {false, true},
		npub[:60]: {}, key[2:]: {}, "": {},
	} {
		for i, read := range []func(string) (string, error){Pubkey, SecretKey} {
			if got, err := read(text); (err == nil) != want[i] || (got == key) != want[i] {
				t.Errorf("reader %d makes %q, %v of %q", i, got, err, text)
			}
		}
	}
}

func TestTime(t *testing.T) {
	for text, want := range map[string]string{
		"1800000000":                    "2027-01-15T08:00:00Z 1s",
		"1800000000.000000001":          "2027-01-15T08:00:00.000000001Z 1s",
		"1.8000000005e9":                "2027-01-15T08:00:00.5Z 1s",
		"0100":                          "1970-01-01T00:01:40Z 1s",
		"2027-01-15t09:00:00.25+01:00":  "2027-01-15T08:00:00.25Z 1s",
		"2027-01-15 09:00:00.123456+01": "2027-01-15T08:00:00.123456Z 1s",
		"2027-01-15 08:00 UTC":          "2027-01-15T08:00:00Z 1m0s",
		"2027-01-15":                    "2027-01-15T00:00:00Z 24h0m0s",
		"15 Jan 2027":                   "2027-01-15T00:00:00Z 24h0m0s",
		"January 15, 2027":              "2027-01-15T00:00:00Z 24h0m0s",
		"15.01.2027":                    "2027-01-15T00:00:00Z 24h0m0s",
		"01/02/2027":                    "may have its day or its month first",
		"1800000000000":                 "is more than a year ahead: it must be in seconds",
		"0":                             "must be after 1970",
		"1969-12-31":                    "must be after 1970",
		"2027-02-30":                    "must be Unix seconds",
		"2027-01-15 08:00 PST":          "must be Unix seconds",
		"1e999":                         "must be Unix seconds",
	} {
		moment, err := Time(text)
		got := moment.Time.Format(time.RFC3339Nano) + " " + moment.Span.String()
		if err != nil {
			got = err.Error()
		}
		if !strings.HasPrefix(got, want) {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}
