package usage

import (
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/purser-billing/purser/billing/internal/money"
)

// A peak of 40 is three units over, which cost 600.
func TestTheCap(t *testing.T) {
	twoBilled := []Lot{{Key: Key{Relay: "r1", Meter: "disk"}, From: start, Quantity: 2}}
	for name, c := range map[string]struct {
		peak, cap int64
		approved  bool
		lots      []Lot
		units     int64
		capped    []Capped
	}{
		"no cap":               {peak: 40, units: 3},
		"at the cap":           {peak: 40, cap: 600, units: 3},
		"above it":             {peak: 40, cap: 599, capped: []Capped{{start, 600, 599}}},
		"approved":             {peak: 40, cap: 599, approved: true, units: 3},
		"partly billed":        {peak: 40, lots: twoBilled, units: 1},
		"billed units count":   {peak: 40, cap: 599, lots: twoBilled, capped: []Capped{{start, 600, 599}}},
		"beyond all, approved": {peak: math.MaxInt64, cap: 599, approved: true, capped: []Capped{{start, money.Max + 1, money.Max}}},
	} {
		w := newWorld()
		w.read("disk", 1, c.peak)
		book := w.AtMonthEnd(w.tariff, nil)
		if w.HasTallied() {
			t.Errorf("%s: looking ahead changed the book", name)
		}
		if c.approved {
			book.Approve(start)
		}
		overages, capped := book.Due(c.lots, c.cap)
		var units int64
		for _, overage := range overages {
			units += overage.Quantity
		}
		if diff := cmp.Diff(c.capped, capped); diff != "" || units != c.units {
			t.Errorf("%s: %d units are due, want %d. %s", name, units, c.units, diff)
		}
	}
}

func TestALineNamesItsMeter(t *testing.T) {
	key, product := Key{Relay: "wss://a:7", Meter: "disk"}, "usage:disk:wss://a:7"
	if got, isUsage := KeyOf(product); got != key || !isUsage || key.Product() != product {
		t.Errorf("%q reads as %v, and %v is written as %q", product, got, key, key.Product())
	}
	if _, isUsage := KeyOf("usage/monthly"); isUsage {
		t.Error("a plan called usage is taken for overage")
	}
}

func TestExactly(t *testing.T) {
	for used, want := range map[int64]string{0: "0", 1: "0.01", 1500: "1.5", 2001: "2.01", 10_000: "10"} {
		if got := (Use{Rate: Meter{Unit: 1000}, Used: used}).Exactly(); got != want {
			t.Errorf("%d: got %q, want %q", used, got, want)
		}
	}
}
