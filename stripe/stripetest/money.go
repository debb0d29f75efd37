package stripetest

import (
	"math/big"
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

// share is amount × part / whole, rounded half up. None of them is negative.
func share(amount, part, whole int64) int64 {
	n := new(big.Int).Mul(big.NewInt(amount), big.NewInt(part))
	return n.Add(n, big.NewInt(whole/2)).Quo(n, big.NewInt(whole)).Int64()
}
