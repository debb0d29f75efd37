package ledger

import (
	"slices"
	"testing"
)

func TestWhatIsTakenBackComesLast(t *testing.T) {
	var order []string
	for _, credit := range (Difference{Credits: []Credit{
		{Invoice: "taken back", Amount: -100, Due: true},
		{Invoice: "unpaid", Amount: 500},
		{Invoice: "even", Due: true},
		{Invoice: "older", Amount: 200, Due: true, Parts: make([]Unused, maxParts+1)},
		{Invoice: "newer", Amount: 300, Due: true},
	}}).Due() {
		if order = append(order, credit.Invoice); len(credit.Parts) > maxParts {
			t.Errorf("%s spells out %d parts", credit.Invoice, len(credit.Parts))
		}
	}
	if want := []string{"older", "newer", "taken back"}; !slices.Equal(order, want) {
		t.Errorf("got %q, want %q", order, want)
	}
}

func TestAGrantComesOutOfDearerTime(t *testing.T) {
	difference := Difference{Credits: []Credit{{Invoice: "a", Amount: 100}, {Invoice: "b", Amount: 500}}}
	for _, c := range []struct {
		price, worth int64
		invoice      string
	}{{100, 100, "a"}, {101, 101, "b"}, {501, 0, ""}} {
		want := Grant{Lot{Kind: Part, Product: "relay", Quantity: 1, Span: days(10, 30), Amount: c.worth}, c.invoice}
		if got := difference.GrantFor(Stretch{"relay", 1, days(10, 30)}, c.price); got != want {
			t.Errorf("at %d: got %+v, want %+v", c.price, got, want)
		}
	}
}

// Day 0 is 1 January, and day 58 is 28 February.
func TestOnlyAMonthIsWaived(t *testing.T) {
	for _, c := range []struct{ from, until, waived int64 }{{0, 31, 31}, {58, 89, 89}, {0, 365, 31}} {
		want := Lot{Kind: Waived, Span: days(c.from, c.waived)}
		if got := (Lot{Span: days(c.from, c.until), Amount: 3000}).Waive(); got != want {
			t.Errorf("days %d to %d: got %+v, want %+v", c.from, c.until, got, want)
		}
	}
}
