package link_test

import (
	"errors"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing/internal/link"
)

var (
	tenant  = strings.Repeat("ab", 32)
	expires = time.Unix(1_797_724_800, 0)
	before  = expires.Add(-time.Second)
	signer  = link.New([32]byte{1}, "https://billing.example/purser/")
)

func newToken(t testing.TB) string {
	t.Helper()
	address, err := signer.URL(tenant, expires)
	token, found := strings.CutPrefix(address, "https://billing.example/purser/pay/")
	if err != nil || !found || url.QueryEscape(token) != token {
		t.Fatalf("got %q, %v", address, err)
	}
	return token
}

// Links in messages that were already sent must keep working after an upgrade.
func TestTheFormatIsStable(t *testing.T) {
	if got, want := newToken(t), "q6urq6urq6urq6urq6urq6urq6urq6urq6urq6urq6sAAAAAaycagAaj5golOM_Av3LmunbzqBn5"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestATokenWorksUntilItExpires(t *testing.T) {
	token := newToken(t)
	if got, err := signer.Verify(token, before); err != nil || got != tenant {
		t.Errorf("got %q, %v", got, err)
	}
	if got, err := signer.Verify(token, expires); !errors.Is(err, link.ErrExpired) || got != "" {
		t.Errorf("at expiry: got %q, %v", got, err)
	}
}

func TestEveryChangeIsNoticed(t *testing.T) {
	token := newToken(t)
	changed := []string{token + "=", token + "\n", token + "A", token[:10] + "\r\n" + token[10:]}
	for i := range len(token) {
		changed = append(changed, token[:i])
		for c := range 256 {
			if byte(c) != token[i] {
				changed = append(changed, token[:i]+string([]byte{byte(c)})+token[i+1:])
			}
		}
	}
	for _, other := range changed {
		// Past the expiry, so that a forgery cannot pass for merely expired either.
		if _, err := signer.Verify(other, expires); !errors.Is(err, link.ErrAltered) {
			t.Fatalf("%q: %v", other, err)
		}
	}
}

func TestAnotherSecretRefusesTheToken(t *testing.T) {
	if _, err := link.New([32]byte{2}, "").Verify(newToken(t), before); !errors.Is(err, link.ErrAltered) {
		t.Errorf("got %v", err)
	}
}

func TestOnlyAPubkeyGetsALink(t *testing.T) {
	for _, bad := range []string{"", "abcd", tenant + "ab", strings.Repeat("x", 64)} {
		if address, err := signer.URL(bad, expires); err == nil {
			t.Errorf("%q got %s", bad, address)
		}
	}
}

func FuzzVerify(f *testing.F) {
	genuine := newToken(f)
	f.Add(genuine)
	f.Add(strings.Repeat("\n", len(genuine)))
	f.Fuzz(func(t *testing.T, token string) {
		if _, err := signer.Verify(token, before); (err == nil) != (token == genuine) {
			t.Fatalf("%q: %v", token, err)
		}
	})
}
