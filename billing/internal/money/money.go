// Package money divides amounts exactly, and rounds them once.
package money

import "math/big"

// Max is the largest amount that is ever billed or credited.
const Max = 99_999_999_999

// Exact is an amount in a currency's minor unit, before rounding. The zero value is nothing.
type Exact struct{ value *big.Rat }

// Of returns a whole amount.
func Of(amount int64) Exact { return Exact{big.NewRat(amount, 1)} }

func (e Exact) rat() *big.Rat {
	if e.value == nil {
		return new(big.Rat)
	}
	return e.value
}

// Share returns e × part / whole. A share of nothing is nothing.
func (e Exact) Share(part, whole int64) Exact {
	if whole == 0 {
		return Exact{}
	}
	return Exact{new(big.Rat).Mul(e.rat(), big.NewRat(part, whole))}
}

// Plus returns the sum.
func (e Exact) Plus(other Exact) Exact { return Exact{new(big.Rat).Add(e.rat(), other.rat())} }

// Minus returns the difference.
func (e Exact) Minus(other Exact) Exact { return Exact{new(big.Rat).Sub(e.rat(), other.rat())} }

// Less takes off a percentage, written as a decimal. What is no number takes nothing off.
func (e Exact) Less(percent string) Exact {
	off, ok := new(big.Rat).SetString(percent)
	if !ok {
		return e
	}
	off.Mul(off, e.rat()).Quo(off, big.NewRat(100, 1))
	return Exact{off.Sub(e.rat(), off)}
}

// Round returns the nearest multiple of step. A half goes up.
func (e Exact) Round(step int64) int64 {
	steps := e.Share(1, step).Plus(Of(1).Share(1, 2)).rat()
	return new(big.Int).Div(steps.Num(), steps.Denom()).Int64() * step
}

// IsZero reports whether it is nothing.
func (e Exact) IsZero() bool { return e.rat().Sign() == 0 }

// MarshalText gives a fraction in its lowest terms, such as 1000/3.
func (e Exact) MarshalText() ([]byte, error) { return e.rat().MarshalText() }

// UnmarshalText reverses MarshalText.
func (e *Exact) UnmarshalText(text []byte) error {
	e.value = new(big.Rat)
	err := e.value.UnmarshalText(text)
	if e.IsZero() {
		*e = Exact{}
	}
	return err
}
