package rate

import (
	"math/big"
	"testing"
	"time"
)

func FuzzAnswers(f *testing.F) {
	f.Add([]byte(`{"data":{"amount":"65432.10","base":"BTC","currency":"USD"}}`))
	f.Add([]byte(`{"error":[],"result":{"XXBTZUSD":{"c":["1e99","0.1"]}}}`))
	f.Add([]byte(`{"time":0,"USD":6.54321e4}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		for _, from := range []source{coinbase("coinbase", ""), kraken(""), mempool("")} {
			decimal, err := from.decode(body, "USD", time.Unix(0, 0))
			if err != nil {
				continue
			}
			perBTC, err := parsePrice(decimal)
			if err != nil {
				continue
			}
			price := Price{PerBTC: perBTC}
			if recorded, ok := new(big.Rat).SetString(price.Decimal()); !ok || recorded.Cmp(perBTC) != 0 {
				t.Fatalf("%s: %q is recorded as %q", from.name, decimal, price.Decimal())
			}
			if msat, err := Msat(500, 2, price); err != nil || msat < msatPerSat {
				t.Fatalf("%s: $5 at %q is %d msat, %v", from.name, decimal, msat, err)
			}
		}
	})
}
