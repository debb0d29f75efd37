package billing

import (
	"fmt"
	"math/big"
	"strings"
)

// Currency is an ISO 4217 code in lower case, as Stripe writes it.
type Currency string

// Exponent is the number of decimals in Stripe's amounts. It is not always ISO's:
// Stripe gives ISK and UGX two, and MGA none.
func (c Currency) Exponent() int {
	switch c {
	case "bif", "clp", "djf", "gnf", "jpy", "kmf", "krw", "mga", "pyg", "rwf", "vnd", "vuv", "xaf", "xof", "xpf":
		return 0
	case "bhd", "jod", "kwd", "omr", "tnd":
		return 3
	default:
		return 2
	}
}

func (c Currency) upper() string { return strings.ToUpper(string(c)) }

// Money is an amount in the currency's minor unit.
type Money struct {
	Amount   int64    `json:"amount"`
	Currency Currency `json:"currency"`
}

func (m Money) negated() Money { return Money{Amount: -m.Amount, Currency: m.Currency} }

// Decimal gives the amount in major units, such as "5.00".
func (m Money) Decimal() string {
	exponent := m.Currency.Exponent()
	unit := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(exponent)), nil)
	return new(big.Rat).SetFrac(big.NewInt(m.Amount), unit).FloatString(exponent)
}

// String gives the amount for people, such as "$5.00" or "500 JPY".
func (m Money) String() string {
	symbol, ok := map[Currency]string{"usd": "$", "eur": "€", "gbp": "£"}[m.Currency]
	if !ok {
		return fmt.Sprintf("%s %s", m.Decimal(), m.Currency.upper())
	}
	if digits, negative := strings.CutPrefix(m.Decimal(), "-"); negative {
		return "-" + symbol + digits
	}
	return symbol + m.Decimal()
}

// step is the multiple that Stripe takes: whole krónur and shillings, and tens in the
// currencies with three decimals.
func (c Currency) step() int64 {
	switch {
	case c == "isk" || c == "ugx":
		return 100
	case c.Exponent() == 3:
		return 10
	}
	return 1
}
