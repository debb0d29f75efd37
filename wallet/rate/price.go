// Package rate finds the price of a bitcoin and converts fiat amounts to
// millisatoshis. All arithmetic is exact.
package rate

import (
	"errors"
	"fmt"
	"math/big"
	"regexp"
)

const (
	msatPerSat = 1_000
	satPerBTC  = 100_000_000
	allSats    = 21_000_000 * satPerBTC

	maxExponent = 4 // The most minor-unit digits that ISO 4217 gives a currency.
)

var errOverflow = errors.New("amount is worth more than 21 million bitcoin")

// Price is what one bitcoin costs, and who said so.
type Price struct {
	// Currency is a lower-case three-letter code.
	Currency string
	// PerBTC is in major units: dollars, not cents.
	PerBTC *big.Rat
	// Source is "coinbase", "kraken", "mempool.space" or "custom".
	Source string
}

// Decimal writes PerBTC for the record, such as "65432.1". It is exact for
// every price that a [Feed] returns.
func (p Price) Decimal() string {
	digits, _ := p.PerBTC.FloatPrec()
	return p.PerBTC.FloatString(digits)
}

// Msat converts a positive amount in minor units to millisatoshis. The exponent
// is the currency's number of minor-unit digits: 2 for cents, 0 for yen. The
// result is rounded up to whole sats, because some wallets refuse fractions.
func Msat(amountMinor int64, exponent int, price Price) (int64, error) {
	switch {
	case amountMinor <= 0:
		return 0, fmt.Errorf("amount %d is not positive", amountMinor)
	case exponent < 0 || exponent > maxExponent:
		return 0, fmt.Errorf("currency exponent %d is not between 0 and %d", exponent, maxExponent)
	case price.PerBTC == nil || price.PerBTC.Sign() <= 0:
		return 0, errors.New("bitcoin price is not positive")
	}

	minorPerMajor := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(exponent)), nil)
	exact := new(big.Rat).SetFrac(big.NewInt(amountMinor), minorPerMajor)
	exact.Quo(exact, price.PerBTC).Mul(exact, big.NewRat(satPerBTC, 1))

	sats, fraction := new(big.Int).QuoRem(exact.Num(), exact.Denom(), new(big.Int))
	if fraction.Sign() > 0 {
		sats.Add(sats, big.NewInt(1))
	}
	if sats.Cmp(big.NewInt(allSats)) > 0 {
		return 0, errOverflow
	}
	return sats.Int64() * msatPerSat, nil
}

var (
	// Rat.SetString alone would take fractions, hex, and exponents large enough to exhaust memory.
	decimalPattern = regexp.MustCompile(`^[0-9]{1,20}(\.[0-9]{1,40})?([eE][+-]?[0-9]{1,2})?$`)

	// No currency comes near either bound.
	lowestPrice  = big.NewRat(1, 1)
	highestPrice = big.NewRat(1e15, 1)
)

func parsePrice(text string) (*big.Rat, error) {
	if !decimalPattern.MatchString(text) {
		return nil, fmt.Errorf("price %.30q is not a positive decimal number", text)
	}
	price, ok := new(big.Rat).SetString(text)
	if !ok || price.Cmp(lowestPrice) < 0 || price.Cmp(highestPrice) > 0 {
		return nil, fmt.Errorf("price %.30q is not plausible", text)
	}
	return price, nil
}

// within reports whether the higher of two prices exceeds the lower by at most percent.
func within(percent int64, a, b *big.Rat) bool {
	if a.Cmp(b) < 0 {
		a, b = b, a
	}
	return new(big.Rat).Quo(a, b).Cmp(big.NewRat(100+percent, 100)) <= 0
}
