package rate_test

import (
	"errors"
	"math"
	"math/big"
	"testing"

	"pgregory.net/rapid"

	"github.com/purser-billing/purser/wallet/rate"
)

func priceOf(decimal string) rate.Price {
	perBTC, _ := new(big.Rat).SetString(decimal)
	return rate.Price{PerBTC: perBTC}
}

func TestMsat(t *testing.T) {
	for name, c := range map[string]struct {
		minor    int64
		exponent int
		price    string
		want     int64
	}{
		"$5":                          {500, 2, "100000", 5_000_000},
		"$5 at an uneven price":       {500, 2, "65432.10", 7_642_000},
		"$0.07, which floats overpay": {7, 2, "100000", 70_000},
		"less than a sat":             {1, 2, "5000000", 1_000},
		"¥500":                        {500, 0, "15000000", 3_334_000},
		"1.5 KWD":                     {1_500, 3, "30000", 5_000_000},
		"700 ISK":                     {70_000, 2, "12500000", 5_600_000},
		"all the bitcoin":             {21_000_000, 0, "1", 2_100_000_000_000_000_000},
	} {
		if got, err := rate.Msat(c.minor, c.exponent, priceOf(c.price)); err != nil || got != c.want {
			t.Errorf("%s: got %d, %v; want %d", name, got, err, c.want)
		}
	}
}

func TestMsatRefuses(t *testing.T) {
	for name, c := range map[string]struct {
		minor    int64
		exponent int
		price    rate.Price
		overflow bool
	}{
		"zero amount":       {0, 2, priceOf("1"), false},
		"negative amount":   {-1, 2, priceOf("1"), false},
		"negative exponent": {1, -1, priceOf("1"), false},
		"huge exponent":     {1, math.MaxInt, priceOf("1"), false},
		"no price":          {1, 2, rate.Price{}, false},
		"zero price":        {1, 2, priceOf("0"), false},
		"negative price":    {1, 2, priceOf("-1"), false},
		"one coin too many": {21_000_001, 0, priceOf("1"), true},
		"beyond int64":      {math.MaxInt64, 0, priceOf("1"), true},
	} {
		if got, err := rate.Msat(c.minor, c.exponent, c.price); err == nil || errors.Is(err, rate.ErrOverflow) != c.overflow {
			t.Errorf("%s: got %d, %v", name, got, err)
		}
	}
}

func TestMsatIsTheFewestWholeSatsThatCoverTheAmount(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		minor := rapid.Int64Min(1).Draw(t, "minor")
		exponent := rapid.IntRange(0, 4).Draw(t, "exponent")
		price := rate.Price{PerBTC: big.NewRat(rapid.Int64Min(1).Draw(t, "numerator"), rapid.Int64Range(1, 1e8).Draw(t, "denominator"))}
		owed := big.NewRat(minor, []int64{1, 10, 100, 1_000, 10_000}[exponent])
		covers := func(msat int64) bool {
			return new(big.Rat).Mul(big.NewRat(msat, 1e11), price.PerBTC).Cmp(owed) >= 0
		}

		msat, err := rate.Msat(minor, exponent, price)
		switch {
		case errors.Is(err, rate.ErrOverflow) && !covers(21e6*1e11):
		case err != nil || msat%1000 != 0 || !covers(msat) || covers(msat-1000):
			t.Fatalf("got %d, %v", msat, err)
		}
	})
}

func TestMsatDependsOnTheValueAlone(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		major := rapid.Int64Range(1, 1e7).Draw(t, "major")
		price := rate.Price{PerBTC: big.NewRat(rapid.Int64Range(100, 1e12).Draw(t, "cents"), 100)}
		whole, wholeErr := rate.Msat(major, 0, price)
		split, splitErr := rate.Msat(major*1000, 3, price)
		if wholeErr != nil || splitErr != nil || whole != split {
			t.Fatalf("%d (%v) with exponent 0, %d (%v) with 3", whole, wholeErr, split, splitErr)
		}
	})
}
