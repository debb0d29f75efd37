package wallet_test

import (
	"bytes"
	"crypto/sha256"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcec/v2/ecdsa"
	"github.com/btcsuite/btcd/btcutil/bech32"

	"github.com/purser-billing/purser/wallet"
)

var (
	nodeKey, _ = btcec.PrivKeyFromBytes([]byte{7})

	hashField        = field('p', toWords(bytes.Repeat([]byte{0xab}, 32))...)
	secretField      = field('s', toWords(make([]byte, 32))...)
	descriptionField = field('d')
	requiredFields   = slices.Concat(hashField, secretField, descriptionField)
)

func toWords(data []byte) []byte {
	words, _ := bech32.ConvertBits(data, 8, 5, true)
	return words
}

func field(letter byte, value ...byte) []byte {
	fieldType := strings.IndexByte("qpzry9x8gf2tvdw0s3jn54khce6mua7l", letter)
	return append([]byte{byte(fieldType), byte(len(value) >> 5), byte(len(value) & 31)}, value...)
}

// bolt11 signs the given fields, dated 33 seconds into 1970.
func bolt11(prefix string, fields ...[]byte) string {
	words := append([]byte{0, 0, 0, 0, 0, 1, 1}, slices.Concat(fields...)...)
	packed, _ := bech32.ConvertBits(words, 5, 8, true)
	digest := sha256.Sum256(append([]byte(prefix), packed...))
	signature := ecdsa.SignCompact(nodeKey, digest[:], true)
	encoded, _ := bech32.Encode(prefix, append(words, toWords(append(signature[1:], signature[0]-31))...))
	return encoded
}

func TestDecodeInvoice(t *testing.T) {
	encoded := bolt11("lntbs25u", field('p', 1, 2, 3), requiredFields, field('x', 2, 1), field('9', 1<<1, 0, 1<<3, 0),
		field('n', toWords(nodeKey.PubKey().SerializeCompressed())...))
	want := wallet.Invoice{
		Bolt11: encoded, Network: "tbs", AmountMsat: 2_500_000, PaymentHash: strings.Repeat("ab", 32),
		CreatedAt: time.Unix(33, 0).UTC(), ExpiresAt: time.Unix(33+65, 0).UTC(),
	}
	if got, err := wallet.DecodeInvoice(strings.ToUpper(encoded)); got != want {
		t.Errorf("got %+v, %v", got, err)
	}
	for prefix, wantMsat := range map[string]int64{
		"lnbc": 0, "lnbc10p": 1, "lnbc1n": 100, "lnbcrt1u": 100_000, "lntb1m": 100_000_000,
		"lnbc92233720": 9_223_372_000_000_000_000, "lnbc92233720368547758070p": 1<<63 - 1,
	} {
		got, err := wallet.DecodeInvoice(bolt11(prefix, requiredFields))
		if err != nil || got.AmountMsat != wantMsat || got.ExpiresAt.Sub(got.CreatedAt) != time.Hour {
			t.Errorf("%s: got %+v, %v", prefix, got, err)
		}
	}
}

func TestDecodeInvoiceNamesTheCause(t *testing.T) {
	otherNode, _ := btcec.PrivKeyFromBytes([]byte{8})
	short, _ := bech32.Encode("lnbc", make([]byte, 110))
	unsigned, _ := bech32.Encode("lnbc", slices.Concat(make([]byte, 7), requiredFields, make([]byte, 104)))
	with := func(extra []byte) string { return bolt11("lnbc", requiredFields, extra) }
	for _, c := range []struct{ encoded, want string }{
		{"", "not bech32"},
		{strings.Replace(with(nil), "lnbc", "lntb", 1), "checksum"},
		{strings.Repeat("q", 7090), "longer than"},
		{short, "too short"},
		{bolt11("lnltc1m", requiredFields), "unknown network"},
		{bolt11("lnbc0m", requiredFields), "malformed amount"},
		{bolt11("lnbc11p", requiredFields), "fraction"},
		{bolt11("lnbc92233721", requiredFields), "too large"},
		{bolt11("lnbc92233720368547758080p", requiredFields), "too large"},
		{bolt11("lnbc", secretField, descriptionField), "no payment hash"},
		{bolt11("lnbc", hashField, descriptionField), "no payment secret"},
		{bolt11("lnbc", hashField, secretField), "no description"},
		{with(hashField), "two payment hashes"},
		{with([]byte{1}), "cut off"},
		{with([]byte{1, 31, 31}), "cut off"},
		{with(field('x', bytes.Repeat([]byte{31}, 7)...)), "expiry is too large"},
		{with(field('x', bytes.Repeat([]byte{16}, 13)...)), "expiry is too large"},
		{with(field('9', 1, 0, 0, 0, 0)), "feature 20"},
		{with(field('n', toWords(otherNode.PubKey().SerializeCompressed())...)), "signature"},
		{unsigned, "signature"},
	} {
		if _, err := wallet.DecodeInvoice(c.encoded); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.40s: got %v, want %q", c.encoded, err, c.want)
		}
	}
}

// The fuzzer's input gets a checksum and a signature, or it would rarely pass the first check.
func FuzzDecodeInvoice(f *testing.F) {
	f.Add("lnbc25u", requiredFields)
	f.Add("lntb10p", slices.Concat(requiredFields, field('x', 31, 31, 31, 31, 31, 31), field('9', 16, 8, 0)))
	f.Add(bolt11("lnbc", requiredFields), []byte{1, 31})
	f.Fuzz(func(t *testing.T, prefix string, fields []byte) {
		words := bytes.Clone(fields)
		for i := range words {
			words[i] &= 31
		}
		for _, encoded := range []string{prefix, bolt11(prefix, words)} {
			got, err := wallet.DecodeInvoice(encoded)
			if err != nil {
				continue
			}
			if got.AmountMsat < 0 || len(got.PaymentHash) != 64 || got.ExpiresAt.Before(got.CreatedAt) {
				t.Fatalf("nonsense: %+v", got)
			}
			if again, err := wallet.DecodeInvoice(strings.ToUpper(got.Bolt11)); again != got {
				t.Fatalf("in upper case: %+v, %v", again, err)
			}
		}
	})
}
