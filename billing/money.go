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

// share returns amount × part / whole, rounded half up, without overflow on the way.
func share(amount, part, whole int64) int64 {
	if whole <= 0 {
		return 0
	}
	n := new(big.Int).Mul(big.NewInt(amount), big.NewInt(part))
	n.Add(n, big.NewInt(whole/2))
	return n.Div(n, big.NewInt(whole)).Int64()
}

// chargeable rounds up to a step that Stripe takes: whole krónur and shillings,
// and tens in the currencies with three decimals.
func (m Money) chargeable() Money {
	step := int64(1)
	switch {
	case m.Currency == "isk" || m.Currency == "ugx":
		step = 100
	case m.Currency.Exponent() == 3:
		step = 10
	}
	if m.Amount > 0 {
		m.Amount += step - 1
	}
	m.Amount = m.Amount / step * step
	return m
}
