package ledger

import (
	"encoding/json"
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/purser-billing/purser/billing/internal/period"
)

func days(from, until int64) period.Span { return period.Span{From: from * day, Until: until * day} }

// lot bills relays for some days of a month of 30, at 100 a relay and day.
func lot(kind Kind, quantity, from int64) Lot {
	return Lot{Kind: kind, Product: "relay", Quantity: quantity, Span: days(from, 30), Amount: 100 * quantity * (30 - from)}
}

func invoice(id string, status Status, lots ...Lot) Invoice {
	return Invoice{ID: id, Created: lots[0].From, Status: status, Lots: lots}
}

// serving has pairs of a day and the quantity from then on. Service ends with the month.
func serving(steps ...int64) *Ledger {
	l := New(0)
	for i := 0; i < len(steps); i += 2 {
		l.Serve(steps[i]*day, map[string]int64{"relay": steps[i+1]})
	}
	l.Serve(30*day, nil)
	return l
}

func due(difference Difference) map[string]int64 {
	amounts := map[string]int64{}
	for _, credit := range difference.Credits {
		if credit.Due && credit.Amount != 0 {
			amounts[credit.Invoice] = credit.Amount
		}
	}
	return amounts
}

func TestCompare(t *testing.T) {
	half := lot(Part, 1, 10)
	half.Amount /= 2
	refunded := invoice("a", Paid, lot(Renewal, 1, 0))
	refunded.Returned = 500
	credited, restarted, dearCredit := serving(0, 1, 10, 0, 25, 1), serving(0, 1), lot(Part, -1, 10)
	credited.Book("a", Account{Credited: 2000})
	restarted.Restart(10 * day)
	dearCredit.Amount = -4000
	waived := lot(Waived, 2, 0)
	waived.Amount = 0
	own, later := lot(Part, 1, 5), Lot{Product: "relay", Quantity: 1, Span: days(20, 30), Amount: 1000}
	own.Own = true
	resumed := serving(0, 1, 10, 0, 20, 1)
	resumed.Restart(20 * day)
	inTrial := lot(Renewal, 1, 0)
	inTrial.FreeUntil = 7 * day

	for name, c := range map[string]struct {
		ledger   *Ledger
		invoices []Invoice
		unbilled []Stretch
		credits  map[string]int64
	}{
		"even": {ledger: serving(0, 2), invoices: []Invoice{invoice("a", Paid, lot(Renewal, 2, 0))}},
		"up, and partly down again": {
			ledger: serving(0, 1, 10, 4, 20, 3), invoices: []Invoice{invoice("a", Paid, lot(Renewal, 1, 0))},
			unbilled: []Stretch{{"relay", 1, days(10, 20)}, {"relay", 2, days(10, 30)}},
		},
		"down": {ledger: serving(0, 3, 10, 1), invoices: []Invoice{invoice("a", Paid, lot(Renewal, 3, 0))}, credits: map[string]int64{"a": 4000}},
		"down and up while unpaid": {
			ledger: serving(0, 3, 10, 1, 20, 5), invoices: []Invoice{invoice("a", Undecided, lot(Renewal, 3, 0))},
			unbilled: []Stretch{{"relay", 2, days(20, 30)}},
		},
		"the latest increase goes first, at its own cost": {
			ledger: serving(0, 1, 10, 2, 20, 1), invoices: []Invoice{invoice("a", Paid, lot(Renewal, 1, 0)), invoice("b", Paid, half)},
			credits: map[string]int64{"b": 500},
		},
		"a forgiven invoice affects only its own lines": {
			ledger: serving(0, 1, 10, 2, 20, 0), invoices: []Invoice{invoice("a", Paid, lot(Renewal, 1, 0)), invoice("b", Forgiven, lot(Part, -1, 10), lot(Part, 2, 10))},
			credits: map[string]int64{"a": 1000},
		},
		"a refund counts for unused time": {ledger: serving(0, 1, 10, 0), invoices: []Invoice{refunded}, credits: map[string]int64{"a": 1500}},
		"time taken again":                {ledger: credited, invoices: []Invoice{invoice("a", Paid, lot(Renewal, 1, 0))}, credits: map[string]int64{"a": -500}},
		"Stripe's proration is not repeated": {
			ledger: serving(0, 3, 10, 1), invoices: []Invoice{invoice("a", Paid, lot(Renewal, 3, 0)), invoice("b", Paid, lot(Part, -3, 10), lot(Part, 1, 10))},
		},
		"Stripe's credit is cut to what was paid": {
			ledger: serving(0, 1, 10, 0), invoices: []Invoice{invoice("a", Paid, lot(Renewal, 1, 0)), invoice("b", Paid, dearCredit)},
			credits: map[string]int64{"a": -1000},
		},
		"Stripe's credits take nothing from a line that they do not refer to": {
			ledger: serving(0, 1, 5, 2, 20, 0), invoices: []Invoice{
				invoice("a", Paid, lot(Renewal, 1, 0)), invoice("b", Paid, own),
				invoice("c", Undecided, lot(Part, -1, 10), lot(Part, 5, 10), lot(Part, -5, 20)),
			},
			credits: map[string]int64{"b": 1000},
		},
		"nor from the new period on whose invoice they stand": {
			ledger: resumed, invoices: []Invoice{
				invoice("a", Paid, lot(Renewal, 1, 0)), {ID: "b", Created: 20 * day, Status: Paid, Lots: []Lot{lot(Part, -1, 10), later}},
			},
		},
		"a new period ends the old one's cover": {
			ledger: restarted, invoices: []Invoice{invoice("a", Paid, lot(Renewal, 1, 0))},
			unbilled: []Stretch{{"relay", 1, days(10, 30)}}, credits: map[string]int64{"a": 2000},
		},
		"Stripe's credit for the old period, on the new one's invoice": {
			ledger: restarted, invoices: []Invoice{invoice("a", Paid, lot(Renewal, 1, 0)), invoice("b", Paid, lot(Part, -1, 10), lot(Renewal, 1, 10))},
		},
		"of two prorations in one second, the later takes back the earlier": {
			ledger: serving(0, 2, 20, 0), invoices: []Invoice{
				invoice("a", Paid, lot(Renewal, 2, 0)), invoice("b", Paid, lot(Part, 2, 10)), invoice("c", Undecided, lot(Part, -2, 10), lot(Part, 4, 10)),
			},
			credits: map[string]int64{"a": 2000},
		},
		"a renewal in a trial": {
			ledger: serving(0, 1), invoices: []Invoice{invoice("a", Paid, inTrial)},
			unbilled: []Stretch{{"relay", 1, days(0, 7)}}, credits: map[string]int64{"a": 700},
		},
		"a waived renewal covers what stays on": {
			ledger: serving(0, 2, 10, 1, 20, 2), invoices: []Invoice{invoice("a", Forgiven, waived)},
			unbilled: []Stretch{{"relay", 1, days(20, 30)}},
		},
	} {
		difference := c.ledger.Compare(c.invoices, 1)
		if diff := cmp.Diff(c.unbilled, difference.Unbilled) + cmp.Diff(c.credits, due(difference), cmpopts.EquateEmpty()); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestABurstIsOneChangeButSwitchingToAndFroIsNot(t *testing.T) {
	l := New(0)
	for at, quantity := range []int64{0, 1, 2, 3, 0, 1} {
		l.Serve(int64(100+at), map[string]int64{"relay": quantity})
	}
	l.Serve(116, map[string]int64{"relay": 2})
	if got, want := l.History(), "relay 101:3 104:0 105:1 116:2\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	l.Stop(110)
	if got, want := l.History(), "relay 101:3 104:0 105:1 110:0\n"; got != want {
		t.Errorf("after a stop in the past: got %q, want %q", got, want)
	}
}

// Whenever invoices are paid and whenever the ledger is consulted, the tenant ends up
// paying 100 for each relay and day.
func TestWhatIsPaidIsWhatWasServed(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		l, invoices := New(0), []Invoice{invoice("renewal", Undecided, lot(Renewal, rapid.Int64Range(1, 4).Draw(r, "renewed"), 0))}
		paid, served := invoices[0].Lots[0].Amount, int64(0)
		settle := func() {
			difference := l.Compare(invoices, 1)
			for id, amount := range due(difference) {
				l.Book(id, Account{Credited: amount})
				paid -= amount
			}
			for _, stretch := range difference.Unbilled {
				if span := stretch.Within(days(0, 30)); !span.Empty() {
					part := Lot{Kind: Part, Product: "relay", Quantity: stretch.Quantity, Span: span, Amount: 100 * stretch.Quantity * span.Seconds() / day}
					invoices, paid = append(invoices, invoice(fmt.Sprint(len(invoices)), Undecided, part)), paid+part.Amount
				}
			}
		}
		for today := range int64(30) {
			quantity := rapid.Int64Range(0, 5).Draw(r, "quantity")
			l.Serve(today*day, map[string]int64{"relay": quantity})
			served += 100 * quantity
			invoices[rapid.IntRange(0, len(invoices)-1).Draw(r, "pays")].Status = Paid
			if rapid.Bool().Draw(r, "reachable") {
				settle()
			}
		}
		settle()
		for i := range invoices {
			invoices[i].Status = Paid
		}
		settle()
		if paid != served {
			r.Fatalf("paid %d for service worth %d", paid, served)
		}
		before := len(invoices)
		if settle(); paid != served || len(invoices) != before {
			r.Fatalf("comparing again moved money")
		}
	})
}

func TestClosingChangesNoCredit(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		year := Lot{Product: "relay", Quantity: 3, Span: days(0, 365), Amount: rapid.Int64Range(1, 1e6).Draw(r, "amount")}
		l, invoices := New(0), []Invoice{{ID: "a", Status: Paid, Lots: []Lot{year}, Returned: rapid.Int64Range(0, 1000).Draw(r, "refund")}}
		for i := range int64(120) {
			l.Serve(i*day+rapid.Int64Range(0, day-1).Draw(r, "second"), map[string]int64{"relay": i % 4})
		}
		closing, ok := l.Closing(invoices, 1, rapid.Int64Range(140, 500).Draw(r, "now")*day)
		if !ok {
			r.Fatal("nothing to close")
		}
		// What happens afterwards must also come to the same.
		l.Serve(rapid.Int64Range(max(120*day, closing.Since), 600*day).Draw(r, "later"), nil)
		want, before := due(l.Compare(invoices, 1)), len(l.History())
		l.Close(closing)

		var stored Ledger
		data, _ := json.Marshal(l)
		if err := json.Unmarshal(data, &stored); err != nil {
			r.Fatal(err)
		}
		if got := due(stored.Compare(invoices, 1)); !cmp.Equal(got, want) || len(stored.History()) >= before {
			r.Fatalf("the credit went from %v to %v, and the history from %d bytes to %d", want, got, before, len(stored.History()))
		}
	})
}

func TestTimeOnAnUnpaidInvoiceStaysOpen(t *testing.T) {
	if closing, ok := serving(0, 1).Closing([]Invoice{invoice("a", Undecided, lot(Renewal, 1, 0))}, 1, 1000*day); ok {
		t.Errorf("closed %+v", closing)
	}
}

func TestACreditIsNotRoundedUpPastWhatWasPaid(t *testing.T) {
	l, odd := serving(), lot(Renewal, 1, 0)
	odd.Amount = 2418
	invoices := []Invoice{invoice("a", Paid, odd)}
	if got := due(l.Compare(invoices, 10))["a"]; got != 2410 {
		t.Errorf("credited %d of 2418 in tens", got)
	}
	l.Book("a", Account{Credited: 2410})
	if again := due(l.Compare(invoices, 10)); len(again) > 0 {
		t.Errorf("and then %v", again)
	}
}
