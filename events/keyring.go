package events

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
)

const (
	sealVersion = 1
	keyIDBytes  = 8
)

// key is derived from a secret, so that the secret itself can have other uses too.
type key struct {
	header []byte // the seal's version and the key's ID
	aead   cipher.AEAD
}

// keyring seals with its first key and opens with any.
type keyring []key

func newKeyring(secrets ...[32]byte) (keyring, error) {
	ring := make(keyring, len(secrets))
	for i, secret := range secrets {
		derived, err := hkdf.Key(sha256.New, secret[:], nil, "purser vault 1", keyIDBytes+32)
		if err != nil {
			return nil, fmt.Errorf("derive the sealing key: %w", err)
		}
		block, err := aes.NewCipher(derived[keyIDBytes:])
		if err != nil {
			return nil, fmt.Errorf("derive the sealing key: %w", err)
		}
		aead, err := cipher.NewGCMWithRandomNonce(block)
		if err != nil {
			return nil, fmt.Errorf("derive the sealing key: %w", err)
		}
		ring[i] = key{header: append([]byte{sealVersion}, derived[:keyIDBytes]...), aead: aead}
	}
	return ring, nil
}

// seal gives version, key ID, nonce and ciphertext. It opens only for the same tenant and ref.
func (ring keyring) seal(tenant, ref string, plaintext []byte) []byte {
	k := ring[0]
	return k.aead.Seal(slices.Clone(k.header), nil, plaintext, binding(tenant, ref))
}

func (ring keyring) open(tenant, ref string, sealed []byte) ([]byte, error) {
	if len(sealed) <= keyIDBytes || sealed[0] != sealVersion {
		return nil, ErrBadSeal
	}
	for _, k := range ring {
		if ciphertext, ok := bytes.CutPrefix(sealed, k.header); ok {
			plaintext, err := k.aead.Open(nil, nil, ciphertext, binding(tenant, ref))
			if err != nil {
				return nil, ErrBadSeal
			}
			return plaintext, nil
		}
	}
	return nil, fmt.Errorf("%w (key ID %x)", ErrWrongKey, sealed[1:1+keyIDBytes])
}

func (ring keyring) current(sealed []byte) bool { return bytes.HasPrefix(sealed, ring[0].header) }

func binding(tenant, ref string) []byte {
	return append(append(binary.AppendUvarint(nil, uint64(len(tenant))), tenant...), ref...)
}
