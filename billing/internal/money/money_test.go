package money

import (
	"math"
	"math/big"
	"testing"

	"pgregory.net/rapid"
)

func TestAmountsAreRoundedOnce(t *testing.T) {
	third := Of(1).Share(1, 3)
	for name, c := range map[string]struct{ got, want int64 }{
		"a half":             {Of(5).Share(1, 2).Round(1), 3},
		"a negative half":    {Of(-5).Share(1, 2).Round(1), -2},
		"a share of nothing": {Of(5).Share(1, 0).Round(1), 0},
		"three thirds":       {third.Plus(third).Plus(third).Round(1), 1},
		"whole krónur":       {Of(1249).Round(100), 1200},
		"a percentage":       {Of(2500).Less("12.5").Round(1), 2188},
		"no percentage":      {Of(2500).Less("").Round(1), 2500},
		"no overflow":        {Of(math.MaxInt64).Share(1<<40, 1<<41).Round(1), 1 << 62},
	} {
		if c.got != c.want {
			t.Errorf("%s: got %d, want %d", name, c.got, c.want)
		}
	}
}

func TestAShareIsTheNearestStep(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		amount, whole := rapid.Int64Range(-1<<60, 1<<60).Draw(r, "amount"), rapid.Int64Min(1).Draw(r, "whole")
		part, step := rapid.Int64Range(0, whole).Draw(r, "part"), rapid.SampledFrom([]int64{1, 10, 100}).Draw(r, "step")
		got := Of(amount).Share(part, whole).Round(step)
		off := big.NewRat(part, whole)
		off.Mul(off, big.NewRat(amount, 1)).Sub(off, big.NewRat(got, 1))
		if got%step != 0 || off.Abs(off).Cmp(big.NewRat(step, 2)) > 0 {
			r.Fatalf("%d is off by %s", got, off)
		}
	})
}
