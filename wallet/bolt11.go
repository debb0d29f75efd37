package wallet

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcec/v2/ecdsa"
	"github.com/btcsuite/btcd/btcutil/bech32"
)

const (
	maxBolt11Bytes = 7089 // the most that a QR code holds

	// Lengths in bech32's words of five bits.
	timestampWords = 7
	signatureWords = 104
	hashWords      = 52
	nodeKeyWords   = 53

	defaultExpirySeconds = 3600
	maxExpirySeconds     = math.MaxInt64 / int64(time.Second)

	// A field's type is one word, which BOLT #11 names by its bech32 letter.
	bech32Letters = "qpzry9x8gf2tvdw0s3jn54khce6mua7l"
)

var (
	bolt11Prefix = regexp.MustCompile(`^ln(bcrt|bc|tbs|tb|sb)(?:([1-9][0-9]*)([munp]?))?$`)
	msatPerUnit  = map[string]int64{"": 100_000_000_000, "m": 100_000_000, "u": 100_000, "n": 100, "p": 1}
	fixedLengths = map[byte]int{'p': hashWords, 's': hashWords, 'h': hashWords, 'n': nodeKeyWords}

	// The features an invoice may require: variable onions, payment secrets,
	// multi-part payments, blinded routes and payment metadata.
	knownFeatures = []int{8, 14, 16, 24, 48}
)

// Invoice is a decoded BOLT #11 payment request.
type Invoice struct {
	Bolt11      string // in lower case
	Network     string // "bc" for Bitcoin; "tb", "tbs", "bcrt" and "sb" are test networks
	AmountMsat  int64  // 0 if the payer chooses
	PaymentHash string // 64 hex digits in lower case
	CreatedAt   time.Time
	ExpiresAt   time.Time
}

// decodeInvoice reads a bolt11 of at most 7089 bytes, and checks its checksum, required
// fields, required features and signature. It does not check whether it has expired.
func decodeInvoice(bolt11 string) (Invoice, error) {
	invoice, err := parseInvoice(bolt11)
	if err != nil {
		return Invoice{}, fmt.Errorf("invalid bolt11: %w", err)
	}
	return invoice, nil
}

func parseInvoice(bolt11 string) (Invoice, error) {
	if len(bolt11) > maxBolt11Bytes {
		return Invoice{}, fmt.Errorf("longer than %d bytes", maxBolt11Bytes)
	}
	prefix, words, err := bech32.DecodeNoLimit(bolt11)
	if err != nil {
		return Invoice{}, errors.New("not bech32, or the checksum is wrong") // err can quote raw bytes
	}
	if len(words) < timestampWords+signatureWords {
		return Invoice{}, errors.New("too short")
	}
	network, amountMsat, err := readPrefix(prefix)
	if err != nil {
		return Invoice{}, err
	}
	signed, signature := words[:len(words)-signatureWords], words[len(words)-signatureWords:]
	fields, err := readFields(signed[timestampWords:])
	if err != nil {
		return Invoice{}, err
	}
	expiry, expiryErr := fields.expiry()
	if err := errors.Join(expiryErr, fields.check(), checkSignature(prefix, signed, signature, fields['n'])); err != nil {
		return Invoice{}, err
	}
	createdAt := time.Unix(wordsToInt(signed[:timestampWords]), 0).UTC()
	return Invoice{
		Bolt11:      strings.ToLower(bolt11),
		Network:     network,
		AmountMsat:  amountMsat,
		PaymentHash: hex.EncodeToString(wordsToBytes(fields['p'])[:sha256.Size]),
		CreatedAt:   createdAt,
		ExpiresAt:   createdAt.Add(expiry),
	}, nil
}

func readPrefix(prefix string) (network string, amountMsat int64, err error) {
	match := bolt11Prefix.FindStringSubmatch(prefix)
	if match == nil {
		return "", 0, errors.New("unknown network or malformed amount")
	}
	network, digits, unit := match[1], match[2], match[3]
	if digits == "" {
		return network, 0, nil
	}
	if unit == "p" { // a tenth of a millisatoshi
		var whole bool
		if digits, whole = strings.CutSuffix(digits, "0"); !whole {
			return "", 0, errors.New("the amount is a fraction of a millisatoshi")
		}
	}
	units, err := strconv.ParseInt(digits, 10, 64)
	if err != nil || units > math.MaxInt64/msatPerUnit[unit] {
		return "", 0, errors.New("the amount is too large")
	}
	return network, units * msatPerUnit[unit], nil
}

// taggedFields holds an invoice's fields by their letter.
type taggedFields map[byte][]byte

func readFields(words []byte) (taggedFields, error) {
	const headerWords = 3
	fields := taggedFields{}
	for len(words) > 0 {
		if len(words) < headerWords || len(words) < headerWords+int(wordsToInt(words[1:headerWords])) {
			return nil, errors.New("a field is cut off")
		}
		letter, end := bech32Letters[words[0]], headerWords+int(wordsToInt(words[1:headerWords]))
		value := words[headerWords:end]
		words = words[end:]
		if length, fixed := fixedLengths[letter]; fixed && len(value) != length {
			continue
		}
		// The payer's node might pick the other one, and pay a hash, or at a time, that we do not watch.
		if fields[letter] != nil && (letter == 'p' || letter == 'x') {
			return nil, errors.New("two payment hashes or two expiries")
		}
		fields[letter] = value
	}
	return fields, nil
}

func (f taggedFields) check() error {
	switch {
	case f['p'] == nil:
		return errors.New("no payment hash")
	case f['s'] == nil:
		return errors.New("no payment secret")
	case f['d'] == nil && f['h'] == nil:
		return errors.New("no description")
	}
	features := f['9']
	for bit := 0; bit < 5*len(features); bit += 2 { // even bits are requirements
		if features[len(features)-1-bit/5]>>(bit%5)&1 == 1 && !slices.Contains(knownFeatures, bit) {
			return fmt.Errorf("requires the unknown feature %d", bit)
		}
	}
	return nil
}

func (f taggedFields) expiry() (time.Duration, error) {
	const maxWords = 12 // 60 bits
	if f['x'] == nil {
		return defaultExpirySeconds * time.Second, nil
	}
	if len(f['x']) > maxWords || wordsToInt(f['x']) > maxExpirySeconds {
		return 0, errors.New("the expiry is too large")
	}
	return time.Duration(wordsToInt(f['x'])) * time.Second, nil
}

func checkSignature(prefix string, signed, signatureWords, nodeKey []byte) error {
	errSignature := errors.New("the signature is wrong")
	signature := wordsToBytes(signatureWords)
	var r, s btcec.ModNScalar
	if r.SetByteSlice(signature[:32]) || s.SetByteSlice(signature[32:64]) || r.IsZero() || s.IsZero() {
		return errSignature
	}
	if nodeKey == nil {
		// The payee is then whichever key the signature recovers to. One exists if r lies
		// on the curve, which costs a tenth of recovering a key that we have no use for.
		_, err := btcec.ParsePubKey(append([]byte{2}, signature[:32]...))
		if recoveryID := signature[64]; err != nil || recoveryID > 1 {
			return errSignature
		}
		return nil
	}
	key, err := btcec.ParsePubKey(wordsToBytes(nodeKey)[:btcec.PubKeyBytesLenCompressed])
	digest := sha256.Sum256(append([]byte(prefix), wordsToBytes(signed)...))
	if err != nil || s.IsOverHalfOrder() || !ecdsa.NewSignature(&r, &s).Verify(digest[:], key) {
		return errSignature
	}
	return nil
}

func wordsToInt(words []byte) int64 {
	var n int64
	for _, word := range words {
		n = n<<5 | int64(word)
	}
	return n
}

// wordsToBytes packs words, filling the last byte with zeros.
func wordsToBytes(words []byte) []byte {
	packed, _ := bech32.ConvertBits(words, 5, 8, true) // with padding it cannot fail
	return packed
}
