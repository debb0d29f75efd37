package stripe

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// SignatureHeader is the HTTP header that carries a webhook's signatures.
const SignatureHeader = "Stripe-Signature"

const (
	toleranceSeconds        = 300
	maxSignatureHeaderBytes = 4096
)

var (
	errSignatureHeader   = errors.New("malformed Stripe-Signature header")
	errSignatureMismatch = errors.New("no signature matches the body and the webhook secret")
	errSignatureTime     = errors.New("the signature's timestamp is more than 300 seconds from now")
)

// VerifySignature checks that one of the v1 signatures in header, which may
// have up to 4096 bytes, was made over body with one of the secrets, within
// 300 seconds either side of now. An empty secret matches nothing.
func VerifySignature(body []byte, header string, secrets []string, now time.Time) error {
	signedAt, signatures, err := parseSignatureHeader(header)
	if err != nil {
		return err
	}
	if !anyMatches(body, signedAt, signatures, secrets) {
		return errSignatureMismatch
	}
	if signedAt < now.Unix()-toleranceSeconds || signedAt > now.Unix()+toleranceSeconds {
		return errSignatureTime
	}
	return nil
}

// Sign returns the header that Stripe would send with body at the given time.
func Sign(body []byte, secret string, at time.Time) string {
	return fmt.Sprintf("t=%d,v1=%x", at.Unix(), signature(body, secret, at.Unix()))
}

func signature(body []byte, secret string, signedAt int64) []byte {
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write(append(strconv.AppendInt(nil, signedAt, 10), '.'))
	mac.Write(body)
	return mac.Sum(nil)
}

func anyMatches(body []byte, signedAt int64, signatures [][]byte, secrets []string) bool {
	for _, secret := range secrets {
		if secret == "" {
			continue
		}
		want := signature(body, secret, signedAt)
		for _, got := range signatures {
			if hmac.Equal(got, want) {
				return true
			}
		}
	}
	return false
}

func parseSignatureHeader(header string) (signedAt int64, signatures [][]byte, err error) {
	switch {
	case header == "":
		return 0, nil, fmt.Errorf("%w: it is missing", errSignatureHeader)
	case len(header) > maxSignatureHeaderBytes:
		return 0, nil, fmt.Errorf("%w: longer than %d bytes", errSignatureHeader, maxSignatureHeaderBytes)
	}
	var timestamps []string
	for part := range strings.SplitSeq(header, ",") {
		switch scheme, value, _ := strings.Cut(strings.TrimSpace(part), "="); scheme {
		case "t":
			timestamps = append(timestamps, value)
		case "v1":
			if decoded, err := hex.DecodeString(value); err == nil {
				signatures = append(signatures, decoded)
			}
		}
	}
	if len(timestamps) != 1 {
		return 0, nil, fmt.Errorf("%w: it needs exactly one timestamp", errSignatureHeader)
	}
	if signedAt, err = strconv.ParseInt(timestamps[0], 10, 64); err != nil {
		return 0, nil, fmt.Errorf("%w: the timestamp is not a number", errSignatureHeader)
	}
	if len(signatures) == 0 {
		return 0, nil, fmt.Errorf("%w: it has no v1 signature in hex", errSignatureHeader)
	}
	return signedAt, signatures, nil
}
