package stripe_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/stripe"
)

const (
	secret     = "whsec_current"
	signedBody = `{"id":"evt_1"}`
	// From: printf '1700000000.{"id":"evt_1"}' | openssl dgst -sha256 -hmac whsec_current
	digest  = "bc6a132fc01c69791c7ac73bdc58c357268043ed931f408bd3446c5a0f8196f8"
	genuine = "t=1700000000,v1=" + digest
)

var signedAt = time.Unix(1700000000, 0)

func TestSignAgreesWithOpenSSL(t *testing.T) {
	t.Parallel()
	if got := stripe.Sign([]byte(signedBody), secret, signedAt); got != genuine {
		t.Errorf("got %s", got)
	}
}

func TestVerifySignature(t *testing.T) {
	t.Parallel()
	body, wrong := []byte(signedBody), strings.Repeat("0", 64)
	sign := func(secret string, seconds int64) string {
		return stripe.Sign(body, secret, time.Unix(signedAt.Unix()+seconds, 0))
	}
	for name, tt := range map[string]struct {
		header string
		want   error
	}{
		"genuine":               {genuine, nil},
		"the other secret":      {sign("whsec_old", 0), nil},
		"among others":          {"v0=x, v1=" + wrong + ",v1=zz, v1=" + digest + ",v1=" + wrong + ",t=1700000000", nil},
		"300 seconds old":       {sign(secret, -300), nil},
		"300 seconds ahead":     {sign(secret, 300), nil},
		"301 seconds old":       {sign(secret, -301), stripe.ErrSignatureTime},
		"301 seconds ahead":     {sign(secret, 301), stripe.ErrSignatureTime},
		"unknown secret":        {sign("whsec_other", 0), stripe.ErrSignatureMismatch},
		"unknown secret, stale": {sign("whsec_other", -301), stripe.ErrSignatureMismatch},
		"empty secret":          {sign("", 0), stripe.ErrSignatureMismatch},
		"another body":          {stripe.Sign([]byte(signedBody+" "), secret, signedAt), stripe.ErrSignatureMismatch},
		"another time":          {"t=1700000001,v1=" + digest, stripe.ErrSignatureMismatch},
		"cut short":             {genuine[:len(genuine)-2], stripe.ErrSignatureMismatch},
		"empty signature":       {"t=1700000000,v1=", stripe.ErrSignatureMismatch},
		"missing":               {"", stripe.ErrSignatureHeader},
		"only v0":               {"t=1700000000,v0=" + digest, stripe.ErrSignatureHeader},
		"no timestamp":          {"v1=" + digest, stripe.ErrSignatureHeader},
		"two timestamps":        {genuine + ",t=1700000001", stripe.ErrSignatureHeader},
		"huge timestamp":        {"t=99999999999999999999,v1=" + digest, stripe.ErrSignatureHeader},
		"too long":              {genuine + strings.Repeat(",", 4096), stripe.ErrSignatureHeader},
	} {
		if err := stripe.VerifySignature(body, tt.header, []string{"", "whsec_old", secret}, signedAt); !errors.Is(err, tt.want) {
			t.Errorf("%s: got %v, want %v", name, err, tt.want)
		}
	}
}

func FuzzVerifySignature(f *testing.F) {
	for _, header := range []string{genuine, "", "t=,v1=", "t=1700000000,v0=" + digest, "v1=00, t=-1", "t=1,t=2"} {
		f.Add([]byte(signedBody), header)
	}
	f.Fuzz(func(t *testing.T, body []byte, header string) {
		own := stripe.Sign(body, secret, signedAt)
		if err := stripe.VerifySignature(body, own, []string{secret}, signedAt); err != nil {
			t.Fatalf("refused its own signature: %v", err)
		}
		_, ownDigest, _ := strings.Cut(own, "v1=")
		switch err := stripe.VerifySignature(body, header, []string{secret}, signedAt); {
		case err == nil:
			if !strings.Contains(strings.ToLower(header), "v1="+ownDigest) {
				t.Fatalf("accepted %q, which lacks the signature", header)
			}
		case !errors.Is(err, stripe.ErrSignatureHeader) && !errors.Is(err, stripe.ErrSignatureMismatch):
			t.Fatalf("unexpected error: %v", err)
		}
	})
}

func BenchmarkVerifySignature(b *testing.B) {
	body := invoiceEvent()
	header := stripe.Sign(body, secret, signedAt)
	b.SetBytes(int64(len(body)))
	b.ReportAllocs()
	for b.Loop() {
		if err := stripe.VerifySignature(body, header, []string{secret}, signedAt); err != nil {
			b.Fatal(err)
		}
	}
}
