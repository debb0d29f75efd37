package cipher

import (
	"strings"
	"testing"

	"github.com/purser-billing/purser/wallet/nostrconn"
)

func pairs(t testing.TB) (ours, theirs Pair) {
	t.Helper()
	a, errA := nostrconn.ParseKey(strings.Repeat("11", 32))
	b, errB := nostrconn.ParseKey(strings.Repeat("22", 32))
	if errA != nil || errB != nil {
		t.Fatal(errA, errB)
	}
	return NewPair(a, b.Public()), NewPair(b, a.Public())
}

func TestMalformedCiphertextIsAnError(t *testing.T) {
	ours, _ := pairs(t)
	const block = "AAAAAAAAAAAAAAAAAAAAAA=="
	for _, ciphertext := range []string{
		"", "?iv=", "?iv=" + block, block + "?iv=AAAA", "AAAA?iv=" + block, block + "?iv=" + block + "?iv=" + block,
		strings.Repeat("\n", 132), strings.Repeat("A", 132), "#" + strings.Repeat("A", 131),
	} {
		if plaintext, err := ours.Decrypt(ciphertext); err == nil {
			t.Errorf("Decrypt(%q) = %q, want an error", ciphertext, plaintext)
		}
	}
}

func FuzzDecrypt(f *testing.F) {
	ours, theirs := pairs(f)
	f.Add(`{"method":"get_info"}`)
	f.Add("AAAA?iv=AAAA")
	f.Add(strings.Repeat("\r\n", 66))
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := ours.Decrypt(text); err == nil && Detect(text) == NIP44 {
			t.Fatal("a forged NIP-44 payload was accepted")
		}
		if text == "" || len(text) > 60_000 {
			return
		}
		for _, scheme := range []Scheme{NIP04, NIP44} {
			sealed, err := ours.Encrypt(scheme, []byte(text))
			if err != nil || Detect(sealed) != scheme {
				t.Fatalf("%s: sealed as %s, %v", scheme, Detect(sealed), err)
			}
			if opened, err := theirs.Decrypt(sealed); err != nil || string(opened) != text {
				t.Fatalf("%s: opened %q, %v", scheme, opened, err)
			}
		}
	})
}
