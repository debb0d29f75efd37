// Package cipher encrypts between two Nostr keys with NIP-04 or NIP-44. It checks
// ciphertext before go-nostr sees it, which panics on several malformed shapes.
package cipher

import (
	"crypto/aes"
	"encoding/base64"
	"errors"
	"strings"
	"sync"

	"github.com/nbd-wtf/go-nostr/nip04"
	"github.com/nbd-wtf/go-nostr/nip44"

	"github.com/purser-billing/purser/wallet/nostrconn"
)

// Scheme is a cipher, named as in NIP-47's encryption tag.
type Scheme string

// The schemes that NIP-47 knows.
const (
	NIP04 Scheme = "nip04"
	NIP44 Scheme = "nip44_v2"
)

const ivSeparator = "?iv="

var errMalformed = errors.New("malformed ciphertext")

// Other returns the scheme that s is not.
func (s Scheme) Other() Scheme {
	if s == NIP04 {
		return NIP44
	}
	return NIP04
}

// Detect tells the scheme from the shape of a ciphertext.
func Detect(ciphertext string) Scheme {
	if strings.Contains(ciphertext, ivSeparator) {
		return NIP04
	}
	return NIP44
}

// Pair holds what two keys share, each part derived on first use. It is safe for concurrent use.
type Pair struct {
	nip04Key func() ([]byte, error)
	nip44Key func() ([32]byte, error)
}

// NewPair returns the ciphers between our key and a peer's public key.
func NewPair(own nostrconn.Key, peer string) Pair {
	return Pair{
		nip04Key: sync.OnceValues(func() ([]byte, error) { return nip04.ComputeSharedSecret(peer, own.Secret()) }),
		nip44Key: sync.OnceValues(func() ([32]byte, error) { return nip44.GenerateConversationKey(peer, own.Secret()) }),
	}
}

// Encrypt seals plaintext under a fresh nonce.
func (p Pair) Encrypt(scheme Scheme, plaintext []byte) (string, error) {
	if scheme == NIP04 {
		key, err := p.nip04Key()
		if err != nil {
			return "", err
		}
		return nip04.Encrypt(string(plaintext), key)
	}
	key, err := p.nip44Key()
	if err != nil {
		return "", err
	}
	return nip44.Encrypt(string(plaintext), key)
}

// Decrypt opens ciphertext of either scheme.
func (p Pair) Decrypt(ciphertext string) ([]byte, error) {
	if Detect(ciphertext) == NIP04 {
		key, err := p.nip04Key()
		if err != nil {
			return nil, err
		}
		return decryptNIP04(ciphertext, key)
	}
	key, err := p.nip44Key()
	if err != nil {
		return nil, err
	}
	return decryptNIP44(ciphertext, key)
}

func decryptNIP04(ciphertext string, key []byte) ([]byte, error) {
	encodedBlocks, encodedIV, _ := strings.Cut(ciphertext, ivSeparator)
	blocks, blocksErr := base64.StdEncoding.DecodeString(encodedBlocks)
	iv, ivErr := base64.StdEncoding.DecodeString(encodedIV)
	if blocksErr != nil || ivErr != nil || len(iv) != aes.BlockSize || len(blocks) == 0 || len(blocks)%aes.BlockSize != 0 {
		return nil, errMalformed
	}
	plaintext, err := nip04.Decrypt(ciphertext, key)
	return []byte(plaintext), err
}

func decryptNIP44(ciphertext string, key [32]byte) ([]byte, error) {
	// Base64 skips line breaks, so these would pass go-nostr's length check and decode to nothing.
	if strings.ContainsAny(ciphertext, "\r\n") {
		return nil, errMalformed
	}
	plaintext, err := nip44.Decrypt(ciphertext, key)
	return []byte(plaintext), err
}
