package usage

import (
	"cmp"
	"math/big"
	"strings"

	"github.com/purser-billing/purser/billing/internal/money"
)

// productPrefix starts the product of a line for overage. No plan's ID has a colon.
const productPrefix = "usage:"

// Product names the meter on an invoice line. The form is stored with the line, and never changes.
func (k Key) Product() string { return productPrefix + k.Meter + ":" + k.Relay }

// KeyOf reverses [Key.Product], and reports whether the product is for overage.
func KeyOf(product string) (Key, bool) {
	names, isUsage := strings.CutPrefix(product, productPrefix)
	meter, relay, _ := strings.Cut(names, ":")
	return Key{Relay: relay, Meter: meter}, isUsage
}

// cost stops just above what can be billed, as a wrong reading may be of any size.
func (m Meter) cost(units int64) int64 {
	if m.Amount > 0 && units > money.Max/m.Amount {
		return money.Max + 1
	}
	return units * m.Amount
}

// Cost is that of the units beyond the allowance, before discounts and tax.
func (u Use) Cost() int64 { return u.Rate.cost(u.Over()) }

// Exactly gives the units used to two decimals, rounded up.
func (u Use) Exactly() string {
	hundredths := new(big.Int).Mul(big.NewInt(u.Used), big.NewInt(100))
	hundredths.Add(hundredths, big.NewInt(u.Rate.Unit-1)).Div(hundredths, big.NewInt(u.Rate.Unit))
	return strings.TrimSuffix(strings.TrimRight(new(big.Rat).SetFrac(hundredths, big.NewInt(100)).FloatString(2), "0"), ".")
}

// Capped is overage that waits, because all that of its month costs more than the cap.
type Capped struct {
	// From is when the month began.
	From      int64
	Cost, Cap int64
}

// HasTallied reports whether there is any overage on record, billed or not.
func (b *Book) HasTallied() bool { return len(b.state.Tallied) > 0 }

// Due sorts the overage that no lot covers into what is to be billed and what waits.
// With no monthly cap, or once a month is approved, only [money.Max] holds it back.
func (b *Book) Due(lots []Lot, monthlyCap int64) (due []Overage, capped []Capped) {
	months := map[int64]int64{}
	for _, entry := range b.state.Tallied {
		months[entry.Month.From] += entry.Rate.cost(entry.Quantity - entry.Waived)
	}
	for _, entry := range b.Unbilled(lots) {
		limit := cmp.Or(monthlyCap, money.Max)
		if entry.Approved {
			limit = money.Max
		}
		if cost := months[entry.Month.From]; cost > limit {
			capped = append(capped, Capped{From: entry.Month.From, Cost: cost, Cap: limit})
		} else {
			due = append(due, entry.Overage)
		}
	}
	return due, capped
}

// AtMonthEnd returns the book as it would be if the open month ended with no further reading.
func (b *Book) AtMonthEnd(tariff Tariff, lots []Lot) *Book {
	ended := b.Clone()
	ended.Enter(ended.Tally(tariff, ended.Month(tariff.Calendar).Until), tariff.Rates, lots)
	return ended
}
