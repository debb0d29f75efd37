package usage

import (
	"encoding/json"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/purser-billing/purser/billing/internal/period"
)

const (
	hour = 60 * 60
	day  = 24 * hour
)

// start begins a month of 30 days, which one of 31 follows.
var start = time.Date(2027, time.April, 10, 12, 0, 0, 0, time.UTC).Unix()

func on(days int64) int64 { return start + days*day }

func newTariff() Tariff {
	return Tariff{Calendar: period.Calendar{Anchor: start, Months: 1}, Rates: Rates{
		"small": {"disk": {Kind: Peak, Unit: 10, Included: 1, Amount: 200}, "calls": {Kind: Counter, Unit: 10, Included: 3, Amount: 10}},
		"large": {"disk": {Kind: Peak, Unit: 10, Included: 5, Amount: 75}},
	}}
}

// world has one relay, on the small plan from the start.
type world struct {
	Book
	tariff Tariff
}

func newWorld() *world {
	w := &world{tariff: newTariff()}
	w.hold(0, "small")
	return w
}

func (w *world) hold(days int64, plan string) {
	plans := map[string]string{}
	if plan != "" {
		plans["r1"] = plan
	}
	w.Hold(on(days), plans, false)
}

// read takes days and values in turn.
func (w *world) read(meter string, pairs ...int64) {
	for pair := range slices.Chunk(pairs, 2) {
		w.Add(Readings{"r1": {meter: {{At: on(pair[0]), Value: pair[1]}}}}, w.tariff, start)
	}
}

// tally returns the units that become due, by meter and plan.
func (w *world) tally(days int64) map[string]int64 {
	tally, due := w.Tally(w.tariff, on(days)), map[string]int64{}
	w.Enter(tally, w.tariff.Rates, nil)
	for _, overage := range tally.Overage {
		due[overage.Meter+"@"+overage.Plan] += overage.Quantity
	}
	return due
}

type due = map[string]int64

func TestAMonthsOverage(t *testing.T) {
	for name, c := range map[string]struct {
		given func(*world)
		want  due
	}{
		"the allowance is free":        {func(w *world) { w.read("disk", 1, 10); w.read("calls", 1, 0, 2, 30) }, due{}},
		"a peak is rounded up":         {func(w *world) { w.read("disk", 1, 5, 2, 21, 3, 7) }, due{"disk@small": 2}},
		"a counter starts where found": {func(w *world) { w.read("calls", 1, 1000, 2, 1020, 3, 1041) }, due{"calls@small": 2}},
		"a fall is a restart":          {func(w *world) { w.read("calls", 1, 100, 2, 130, 3, 15, 4, 20) }, due{"calls@small": 2}},
		"it goes on from last month":   {func(w *world) { w.read("calls", -1, 100, 2, 140) }, due{"calls@small": 1}},
		"the end is the next month's":  {func(w *world) { w.read("disk", 30, 99) }, due{}},
		"the plan held longest":        {func(w *world) { w.read("disk", 1, 70); w.hold(14, "large") }, due{"disk@large": 2}},
		"not the plan held last":       {func(w *world) { w.read("disk", 1, 70); w.hold(16, "large") }, due{"disk@small": 6}},
		"the later of two as long":     {func(w *world) { w.read("disk", 1, 70); w.hold(15, "large") }, due{"disk@large": 2}},
		"of the plans with that meter": {func(w *world) { w.read("calls", 0, 0, 1, 50); w.hold(2, "large") }, due{"calls@small": 2}},
		"a trial is free": {func(w *world) {
			w.tariff.Free = map[string][]period.Span{"small": {{From: on(0), Until: on(14)}}}
			w.read("disk", 13, 90, 15, 20)
			w.read("calls", 1, 0, 13, 500, 15, 540)
		}, due{"disk@small": 1, "calls@small": 1}},
		"a suspension is free": {func(w *world) {
			w.Hold(on(5), map[string]string{"r1": "small"}, true)
			w.hold(9, "small")
			w.read("disk", 4, 30, 6, 90)
			w.read("calls", 1, 0, 4, 20, 8, 500, 10, 520)
		}, due{"disk@small": 2, "calls@small": 1}},
		"each relay has its own allowance": {func(w *world) {
			w.Hold(on(1), map[string]string{"r1": "small", "r2": "small"}, false)
			w.Add(Readings{"r1": {"disk": {{on(2), 20}}}, "r2": {"disk": {{on(2), 0}}}}, w.tariff, start)
		}, due{"disk@small": 1}},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld()
			c.given(w)
			if diff := cmp.Diff(c.want, w.tally(30)); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func (w *world) expect(t *testing.T, days int64, want due) {
	t.Helper()
	if diff := cmp.Diff(want, w.tally(days)); diff != "" {
		t.Errorf("on day %d: %s", days, diff)
	}
}

func TestALateReadingGoesWithTheNextMonthAtItsOwnMonthsRate(t *testing.T) {
	w := newWorld()
	w.read("disk", 5, 20)
	w.expect(t, 30, due{"disk@small": 1})
	w.read("disk", 29, 40)
	w.tariff.Rates = Rates{"small": {"disk": {Kind: Peak, Unit: 10, Amount: 999}}}
	w.expect(t, 45, due{})
	w.expect(t, 61, due{"disk@small": 2})
	w.expect(t, 91, due{})
	if entries := w.state.Tallied; len(entries) != 2 || entries[1].Rate.Amount != 200 || entries[1].Month.From != start {
		t.Errorf("got the entries %+v", entries)
	}
}

func TestAnAdvanceThatMovesToAnEarlierMonthIsNotBilledAgain(t *testing.T) {
	w := newWorld()
	w.read("calls", 0, 0, 20, 30, 40, 130)
	w.expect(t, 30, due{})
	w.expect(t, 61, due{"calls@small": 7})
	w.read("calls", 29, 120) // the months are now 12 and 1, so 9 are over in all
	w.expect(t, 91, due{"calls@small": 2})
	for _, days := range []int64{122, 153, 183} {
		w.expect(t, days, due{})
	}
}

func TestARelayThatEndsIsTalliedThenAndKeepsItsAllowanceForTheMonth(t *testing.T) {
	w := newWorld()
	w.Hold(start, map[string]string{"r1": "small", "r2": "small"}, false)
	w.Add(Readings{"r2": {"disk": {{on(1), 20}}}}, w.tariff, start)
	w.read("calls", 0, 0, 3, 50)
	w.Hold(on(4), map[string]string{"r2": "small"}, false)
	w.expect(t, 4, due{"calls@small": 2})
	w.Hold(on(6), map[string]string{"r1": "small", "r2": "small"}, false)
	w.read("calls", 9, 60)
	w.expect(t, 30, due{"calls@small": 1, "disk@small": 1})
}

func TestABillingDayThatMovesBillsNothingAgain(t *testing.T) {
	for _, moved := range []int64{start + 15, on(3), on(33)} {
		w := newWorld()
		w.read("disk", 5, 30)
		w.hold(6, "")
		w.expect(t, 6, due{"disk@small": 2})
		w.tariff.Calendar.Anchor = moved
		w.hold(7, "small")
		for _, days := range []int64{7, 34, 65} {
			w.expect(t, days, due{})
		}
	}
}

func TestLotsAndWaiversCoverWhatWasTallied(t *testing.T) {
	w := newWorld()
	w.read("disk", 1, 60)
	w.tally(30)
	lots := []Lot{{Key{"r1", "disk"}, start, 2}, {Key{"r1", "disk"}, on(30), 9}, {Key{"r2", "disk"}, start, 9}}
	if left := w.Unbilled(lots); len(left) != 1 || left[0].Quantity != 3 {
		t.Errorf("of 5 units, 2 are billed, and this is left: %+v", left)
	}
	w.Waive(start, lots)
	if left := w.Unbilled(lots); len(left) != 0 {
		t.Errorf("after the waiver this is left: %+v", left)
	}
	w.expect(t, 61, due{})
}

func TestTheWarningComesAtFourFifthsOnceAMonth(t *testing.T) {
	w := newWorld()
	for _, step := range []struct{ days, value, want int64 }{{1, 7, 0}, {2, 8, 1}, {3, 50, 0}, {31, 8, 1}} {
		w.tally(step.days)
		w.read("disk", step.days, step.value)
		keys := w.Unwarned(w.tariff)
		if w.Warn(keys); int64(len(keys)) != step.want {
			t.Errorf("at %d on day %d: got the warnings %v", step.value, step.days, keys)
		}
	}
}

func TestRepeatsAndAnyOrderGiveWhatWasUsed(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var readings []Reading
		var total, peak, advanced int64
		for i := range rapid.Int64Range(1, 60).Draw(t, "readings") {
			more := rapid.Int64Range(0, 50).Draw(t, "more")
			if more < total && rapid.Bool().Draw(t, "restarts") {
				total = 0
			}
			if total += more; i > 0 {
				advanced += more
			}
			readings, peak = append(readings, Reading{start + i*7*hour, total}), max(peak, total)
		}
		repeats := rapid.SliceOf(rapid.SampledFrom(readings)).Draw(t, "repeats")
		w := newWorld()
		for _, r := range rapid.Permutation(append(repeats, readings...)).Draw(t, "order") {
			w.Add(Readings{"r1": {"calls": {r}, "disk": {r}}}, w.tariff, start)
			stored, _ := json.Marshal(&w.Book)
			if w.Book = (Book{}); json.Unmarshal(stored, &w.Book) != nil {
				t.Fatalf("cannot read %s", stored)
			}
		}
		if uses := w.Uses(w.tariff); uses[0].Used != advanced || uses[1].Used != peak {
			t.Fatalf("got %+v, want an advance of %d and a peak of %d", uses, advanced, peak)
		}
	})
}

func TestAYearOfHourlyReadingsIsCountedWholeAndKeptSmall(t *testing.T) {
	w := newWorld()
	var lots []Lot
	var total, inMonth int64
	for at := start; at < on(366); at += hour {
		if at == w.Month(w.tariff.Calendar).Until {
			tally := w.Tally(w.tariff, at)
			if use := tally.Overage[0]; len(tally.Overage) != 2 || use.Used != inMonth {
				t.Fatalf("got %+v, want %d used", tally.Overage, inMonth)
			}
			for _, overage := range tally.Overage {
				lots = append(lots, Lot{overage.Key, overage.Month.From, overage.Quantity})
			}
			w.Enter(tally, w.tariff.Rates, lots)
			inMonth = 0
		}
		if at/hour%997 == 0 {
			total = 0
		}
		if total += 100; at > start {
			inMonth += 100
		}
		w.Add(Readings{"r1": {"calls": {{at, total}}, "disk": {{at, 1e9 + at%86413}}}}, w.tariff, at)
	}
	if stored, _ := json.Marshal(&w.Book); len(stored) > 8<<10 {
		t.Errorf("the book takes %d bytes", len(stored))
	}
}

func TestANewPeriodThatBeginsInTalliedTimeEndsTheMonthAndBillsNothingAgain(t *testing.T) {
	for _, anchor := range []int64{on(6), on(6) - 2} {
		w := newWorld()
		w.read("disk", 6, 30)
		w.read("calls", 1, 0, 6, 50)
		w.hold(6, "")
		w.expect(t, 6, due{"disk@small": 2, "calls@small": 2})
		w.tariff.Calendar.Anchor = anchor
		w.hold(6, "small")
		w.expect(t, 7, due{})
		w.read("calls", 8, 80) // within the new month's own allowance
		w.expect(t, 36, due{})
	}
}

func TestACountersStartingPointWaitsForItsRelay(t *testing.T) {
	w := &world{tariff: newTariff()}
	w.Hold(on(0), map[string]string{"other": "large"}, false)
	w.read("calls", -2, 100)
	w.tally(30)
	w.hold(31, "small")
	w.read("calls", 40, 150)
	var billed int64
	for _, units := range w.tally(61) {
		billed += units
	}
	if billed != 2 {
		t.Errorf("billed %d units for an advance of five, of which three are included", billed)
	}
}

func TestALateReadingCountsForARelayThatEndedAsItBegan(t *testing.T) {
	w := newWorld()
	w.hold(0, "")
	w.tally(30)
	w.read("disk", 1, 30)
	if got := w.tally(61)["disk@small"]; got != 2 {
		t.Errorf("billed %d units for three, of which one is included", got)
	}
}
