package stripetest

import (
	"math/big"
	"reflect"
	"regexp"
	"strings"
)

const (
	maxUnitAmount = 99_999_999
	maxQuantity   = 999_999_999 // keeps the total of a full subscription within int64
)

// minimumCharge is the least that Stripe charges, in the currency's smallest unit.
func minimumCharge(currency string) int64 {
	switch currency {
	case "gbp":
		return 30
	case "dkk":
		return 250
	case "nok", "sek":
		return 300
	case "hkd":
		return 400
	case "mxn":
		return 1000
	default:
		return 50
	}
}

func parseCurrency(code string) (string, error) {
	lower := strings.ToLower(code)
	if len(lower) != 3 || strings.Trim(lower, "abcdefghijklmnopqrstuvwxyz") != "" {
		return "", invalid("currency", "Invalid currency: %s.", code)
	}
	return lower, nil
}

// share is amount × part / whole, rounded half away from zero. Only amount may be negative.
func share(amount, part, whole int64) int64 {
	if amount < 0 {
		return -share(-amount, part, whole)
	}
	n := new(big.Int).Mul(big.NewInt(amount), big.NewInt(part))
	return n.Add(n, big.NewInt(whole/2)).Quo(n, big.NewInt(whole)).Int64()
}

var decimalPattern = regexp.MustCompile(`^\d{1,12}(\.\d{1,12})?$`)

func parseDecimal(value string) (*big.Rat, bool) {
	if !decimalPattern.MatchString(value) {
		return nil, false
	}
	return new(big.Rat).SetString(value)
}

// percent is a percentage with four decimals.
type percent int64

const (
	onePercent     percent = 10_000
	hundredPercent         = 100 * onePercent
)

func parsePercent(param, value string) (percent, error) {
	n, ok := parseDecimal(value)
	if !ok || !n.Mul(n, big.NewRat(int64(onePercent), 1)).IsInt() || n.Num().Int64() > int64(hundredPercent) {
		return 0, invalid(param, "Invalid decimal: %s must be from 0 to 100, with up to four decimal places.", param)
	}
	return percent(n.Num().Int64()), nil
}

func (p *percent) decodeForm(f *form, _ reflect.StructTag) (err error) {
	*p, err = parsePercent(f.name, f.value)
	return err
}

func (p percent) MarshalJSON() ([]byte, error) {
	decimal := big.NewRat(int64(p), int64(onePercent)).FloatString(4)
	return []byte(strings.TrimSuffix(strings.TrimRight(decimal, "0"), ".")), nil
}

func (p percent) of(amount int64) int64 { return share(amount, int64(p), int64(hundredPercent)) }
