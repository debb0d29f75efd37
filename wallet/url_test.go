package wallet_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/purser-billing/purser/wallet"
	"github.com/purser-billing/purser/wallet/nostrconn"
)

const (
	exampleKey    = "79be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798"
	exampleSecret = "5ec2e75ec2e75ec2e75ec2e75ec2e75ec2e75ec2e75ec2e75ec2e75ec2e75ec2"
	exampleRelay  = "wss://relay.example/Hidden+Path%2F?k=HiddenQuery"
	exampleQuery  = "?relay=" + exampleRelay + "&secret=" + exampleSecret
	exampleURL    = "nostr+walletconnect://" + exampleKey + exampleQuery
)

func leaks(text string) bool {
	text = strings.ToLower(text)
	return slices.ContainsFunc([]string{"5ec2e7", "hidden"}, func(part string) bool {
		return strings.Contains(text, part) || strings.Contains(text, fmt.Sprintf("%x", part))
	})
}

func TestParseURLSpellings(t *testing.T) {
	client, _ := nostrconn.ParseKey(exampleSecret)
	encoded := "relay=" + url.QueryEscape(exampleRelay)
	for _, raw := range []string{
		exampleURL,
		"nostr+walletconnect:" + exampleKey + exampleQuery,
		"nostrwalletconnect://" + exampleKey + exampleQuery,
		"nostrwalletconnect:" + exampleKey + "/" + exampleQuery,
		" NOSTR+WalletConnect://" + strings.ToUpper(exampleKey) + "?" + encoded + "&secret=" + strings.ToUpper(exampleSecret) + "\r\n",
		"nostr+walletconnect://" + exampleKey + "?lud16=a%zz;b&secret=" + exampleSecret + "&&" + encoded + "&" + encoded + "#note",
	} {
		u, err := wallet.ParseURL(raw)
		if err != nil || u.WalletKey() != exampleKey || u.ClientKey() != client.Public() || !slices.Equal(u.Relays(), []string{exampleRelay}) {
			t.Errorf("%s: got %v with relays %q, %v", raw, u, u.Relays(), err)
		}
	}
}

func TestParseURLNamesTheCause(t *testing.T) {
	var nineRelays string
	for i := range 8 {
		nineRelays += fmt.Sprintf("&relay=wss://r%d.example", i)
	}
	change := func(old, replacement string) string { return strings.Replace(exampleURL, old, replacement, 1) }
	for raw, want := range map[string]string{
		"":                                     "must start with",
		exampleSecret:                          "must start with",
		change("nostr+walletconnect", "https"): "must start with",
		change(exampleKey, exampleKey[2:]):     "public key",
		change(exampleKey, strings.Repeat("0", 64)):    "public key",
		change("?relay", "&relay"):                     "public key",
		change("secret=", "s="):                        "exactly one secret",
		exampleURL + "&secret=" + exampleKey:           "exactly one secret",
		exampleURL + "0":                               "64 hex digits",
		change(exampleSecret, strings.Repeat("f", 64)): "outside the range",
		change("relay=", "r="):                         "not 0",
		exampleURL + nineRelays:                        "not 9",
		change("wss:", "https:"):                       "relay 1 of",
		change("%2F", "%zz"):                           "malformed",
		exampleURL + strings.Repeat("&", 4096):         "at most 4096",
	} {
		if _, err := wallet.ParseURL(raw); err == nil || !strings.Contains(err.Error(), want) || leaks(err.Error()) {
			t.Errorf("%.200s: got %v, want %q", raw, err, want)
		}
	}
}

func TestURLNeverShowsItsSecrets(t *testing.T) {
	u, err := wallet.ParseURL(exampleURL)
	if err != nil {
		t.Fatal(err)
	}
	client := wallet.New(u, wallet.Options{})
	defer client.Close()
	// In an unexported field, fmt goes by reflection and calls no method.
	for _, value := range []any{u, &u, []wallet.URL{u}, struct{ u wallet.URL }{u}, struct{ U *wallet.URL }{&u}, client} {
		for _, verb := range strings.Fields("%v %+v %#v %s %q %x %X %d %p %t %e") {
			if shown := fmt.Sprintf(verb, value); leaks(shown) {
				t.Errorf("%s of %T shows %s", verb, value, shown)
			}
		}
	}
	if shown, err := json.Marshal(u); string(shown) != `"wallet 79be667e on relay.example"` {
		t.Errorf("JSON is %s, %v", shown, err)
	}
}

func TestCheckRelays(t *testing.T) {
	u, err := wallet.ParseURL(exampleURL + "&relay=ws://192.168.1.9/Hidden")
	if err != nil {
		t.Fatal(err)
	}
	if err := u.CheckRelays(false); !errors.Is(err, nostrconn.ErrPrivateAddress) || leaks(err.Error()) {
		t.Errorf("got %v", err)
	}
}

func FuzzParseURL(f *testing.F) {
	f.Add(exampleURL)
	f.Add("nostrwalletconnect:" + exampleKey + "?relay=ws%3A%2F%2F%5B::1%5D&relay=wss://b&secret=" + exampleSecret)
	f.Add("nostr+walletconnect://?secret=" + exampleSecret)
	f.Fuzz(func(t *testing.T, raw string) {
		u, err := wallet.ParseURL(raw)
		if err != nil {
			if leaks(err.Error()) {
				t.Fatalf("the error quotes the input: %v", err)
			}
			return
		}
		// Written out in the standard spelling, it means the same.
		query := strings.ReplaceAll(url.Values{"relay": u.Relays(), "secret": {exampleSecret}}.Encode(), "+", "%20")
		again, err := wallet.ParseURL("nostr+walletconnect://" + u.WalletKey() + "?" + query)
		if len(query) < 4000 && (err != nil || again.WalletKey() != u.WalletKey() || !slices.Equal(again.Relays(), u.Relays())) {
			t.Fatalf("relays %q came back as %q, %v", u.Relays(), again.Relays(), err)
		}
	})
}
