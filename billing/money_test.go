package billing

import (
	"math/big"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestMoneyIsShownWithStripesExponent(t *testing.T) {
	for want, money := range map[string]Money{
		"$5.00": usd(500), "-$0.05": usd(-5), "€0.00": {0, "eur"}, "750 JPY": {750, "jpy"}, "1.550 KWD": {1550, "kwd"},
		"700.00 ISK": {70000, "isk"}, "90.00 UGX": {9000, "ugx"}, "900 MGA": {900, "mga"}, "12.34 HUF": {1234, "huf"},
	} {
		same(t, "text", money.String(), want)
	}
}

var anyCurrency = rapid.SampledFrom([]Currency{"usd", "jpy", "kwd", "isk", "ugx", "mga", "tnd"})

func TestDecimalLosesNoDigit(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		money := Money{rapid.Int64().Draw(r, "amount"), anyCurrency.Draw(r, "currency")}
		whole, fraction, _ := strings.Cut(money.Decimal(), ".")
		same(r, "decimals", len(fraction), money.Currency.Exponent())
		amount, err := strconv.ParseInt(whole+fraction, 10, 64)
		same(r, "error", err, nil)
		same(r, "amount", amount, money.Amount)
	})
}

func TestAShareIsTheNearestWholeAmount(t *testing.T) {
	same(t, "half", share(5, 1, 2), 3)
	same(t, "share of nothing", share(5, 1, 0), 0)
	rapid.Check(t, func(r *rapid.T) {
		amount, whole := rapid.Int64().Draw(r, "amount"), rapid.Int64Min(1).Draw(r, "whole")
		part := rapid.Int64Range(0, whole).Draw(r, "part")
		off := big.NewRat(part, whole)
		off.Mul(off, big.NewRat(amount, 1)).Sub(off, big.NewRat(share(amount, part, whole), 1))
		if off.Abs(off).Cmp(big.NewRat(1, 2)) > 0 {
			r.Fatalf("off by %s", off)
		}
	})
}

func TestACreditIsTheNearestStepThatStripeTakes(t *testing.T) {
	steps := map[Currency]int64{"usd": 1, "jpy": 1, "mga": 1, "kwd": 10, "tnd": 10, "isk": 100, "ugx": 100}
	rapid.Check(t, func(r *rapid.T) {
		money := Money{rapid.Int64Range(0, maxAmount).Draw(r, "amount"), anyCurrency.Draw(r, "currency")}
		got, step := money.chargeable().Amount, steps[money.Currency]
		if got%step != 0 || max(got-money.Amount, money.Amount-got) >= step {
			r.Fatalf("%v became %d", money, got)
		}
	})
}
