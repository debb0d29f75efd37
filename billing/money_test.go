package billing

import (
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
