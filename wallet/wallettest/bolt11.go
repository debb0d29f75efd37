package wallettest

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcec/v2/ecdsa"
	"github.com/btcsuite/btcd/btcutil/bech32"
)

const maxDescriptionBytes = 639

// signer returns a bolt11's signature: r, s and the recovery ID.
type signer func(digest []byte) []byte

func (w *Wallet) signBolt11(digest []byte) []byte {
	const recoveryOffset = 27 + 4 // SignCompact's header for a compressed key
	key, _ := btcec.PrivKeyFromBytes(must(hex.DecodeString(w.key.Secret())))
	compact := ecdsa.SignCompact(key, digest, true)
	return append(compact[1:], compact[0]-recoveryOffset)
}

// signForFree gives r = s = 1. That is a valid signature of any bolt11, by whichever node
// key it recovers to.
func signForFree([]byte) []byte {
	signature := make([]byte, 65)
	signature[31], signature[63] = 1, 1
	return signature
}

// encodeBolt11 writes a regtest invoice, which no wallet with real money will pay.
func encodeBolt11(i Invoice, paymentSecret []byte, sign signer) string {
	const requiredFeatures = 1<<8 | 1<<14 // variable onions, payment secrets
	prefix := "lnbcrt" + encodeAmount(i.AmountMsat)
	words := slices.Concat(
		intWords(i.CreatedAt.Unix(), 7),
		field('p', byteWords(must(hex.DecodeString(i.PaymentHash)))),
		field('s', byteWords(paymentSecret)),
		field('d', byteWords([]byte(i.Description))),
		field('x', intWords(int64(i.ExpiresAt.Sub(i.CreatedAt)/time.Second), 1)),
		field('9', intWords(requiredFeatures, 1)),
	)
	digest := sha256.Sum256(append([]byte(prefix), must(bech32.ConvertBits(words, 5, 8, true))...))
	return must(bech32.Encode(prefix, append(words, byteWords(sign(digest[:]))...)))
}

// encodeAmount uses the largest unit that fits, as BOLT #11 asks.
func encodeAmount(msat int64) string {
	perUnit := int64(100_000_000_000)
	for _, unit := range []string{"", "m", "u", "n"} {
		if msat%perUnit == 0 {
			return strconv.FormatInt(msat/perUnit, 10) + unit
		}
		perUnit /= 1000
	}
	return strconv.FormatInt(msat, 10) + "0p"
}

func field(letter byte, value []byte) []byte {
	fieldType := strings.IndexByte("qpzry9x8gf2tvdw0s3jn54khce6mua7l", letter)
	return slices.Concat(intWords(int64(fieldType), 1), intWords(int64(len(value)), 2), value)
}

func intWords(n int64, atLeast int) []byte {
	var words []byte
	for ; n > 0 || len(words) < atLeast; n >>= 5 {
		words = append(words, byte(n&31))
	}
	slices.Reverse(words)
	return words
}

func byteWords(data []byte) []byte { return must(bech32.ConvertBits(data, 8, 5, true)) }
