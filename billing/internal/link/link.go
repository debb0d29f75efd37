// Package link makes and checks the signed, expiring links to a tenant's billing page.
package link

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"time"
)

// A token is the base64url of pubkey, expiry in Unix seconds, and a MAC of both.
const (
	pubkeyBytes = 32
	claimBytes  = pubkeyBytes + 8
	macBytes    = 17 // at least 128 bits, and a token that ends on a whole base64 character
	tokenBytes  = claimBytes + macBytes

	// keyLabel keeps this key apart from others derived from the same secret.
	keyLabel = "purser billing link v1"

	receiptScope = "receipt "
	receiptLife  = 366 * 24 * time.Hour
)

var encoding = base64.RawURLEncoding.Strict()

var (
	// ErrAltered means that the token was cut short, changed, or signed with another secret.
	ErrAltered = errors.New("the link is incomplete or has been altered")
	// ErrExpired means that the token is genuine but past its time.
	ErrExpired = errors.New("the link has expired")
)

// Signer makes links and verifies their tokens. It is safe for concurrent use.
type Signer struct {
	sign func(claim []byte) []byte // a closure, so that printing a Signer cannot show its key
	base string
}

// New returns a Signer for links under publicURL.
func New(secret [32]byte, publicURL string) *Signer {
	key := mac(secret[:], []byte(keyLabel))
	return &Signer{
		sign: func(claim []byte) []byte { return mac(key, claim)[:macBytes] },
		base: strings.TrimRight(publicURL, "/") + "/pay/",
	}
}

// URL returns the link to a tenant's page, good until just before expires. The
// same arguments give the same link. It fails only if tenant is not a hex pubkey.
func (s *Signer) URL(tenant string, expires time.Time) (string, error) {
	token, err := s.token(tenant, "", expires)
	if err != nil {
		return "", err
	}
	return s.base + token, nil
}

// Verify returns the hex pubkey of the tenant that token was made for, or
// [ErrAltered] or [ErrExpired].
func (s *Signer) Verify(token string, now time.Time) (string, error) { return s.verify(token, "", now) }

// ReceiptURL returns a link that opens one receipt and nothing else. It is the same all day.
func (s *Signer) ReceiptURL(tenant, payment string, now time.Time) (url string, expires time.Time, err error) {
	expires = now.Truncate(24 * time.Hour).Add(receiptLife)
	token, err := s.token(tenant, receiptScope+payment, expires)
	return s.base + "receipt/" + token + "/" + payment, expires, err
}

// VerifyReceipt is [Signer.Verify] for the token of a receipt.
func (s *Signer) VerifyReceipt(token, payment string, now time.Time) (string, error) {
	return s.verify(token, receiptScope+payment, now)
}

// token signs a scope that it does not hold. The empty one is the billing page.
func (s *Signer) token(tenant, scope string, expires time.Time) (string, error) {
	pubkey, err := hex.DecodeString(tenant)
	if err != nil || len(pubkey) != pubkeyBytes {
		return "", errors.New("tenant is not a pubkey of 64 hex digits")
	}
	claim := binary.BigEndian.AppendUint64(pubkey, uint64(max(expires.Unix(), 0)))
	return encoding.EncodeToString(slices.Concat(claim, s.sign(slices.Concat(claim, []byte(scope))))), nil
}

func (s *Signer) verify(token, scope string, now time.Time) (string, error) {
	// Even strict decoding skips line breaks, so both lengths count.
	if len(token) != encoding.EncodedLen(tokenBytes) {
		return "", ErrAltered
	}
	raw, err := encoding.DecodeString(token)
	if err != nil || len(raw) != tokenBytes || !hmac.Equal(raw[claimBytes:], s.sign(slices.Concat(raw[:claimBytes], []byte(scope)))) {
		return "", ErrAltered
	}
	if uint64(max(now.Unix(), 0)) >= binary.BigEndian.Uint64(raw[pubkeyBytes:]) {
		return "", ErrExpired
	}
	return hex.EncodeToString(raw[:pubkeyBytes]), nil
}

func mac(key, message []byte) []byte {
	h := hmac.New(sha256.New, key)
	h.Write(message)
	return h.Sum(nil)
}
