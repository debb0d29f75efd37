package dunning

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

const start Time = 1_780_272_000

var usual = Schedule{Retries: []time.Duration{day, 3 * day, 5 * day}, Grace: 7 * day, Warning: day}

func on(days float64) Time { return start.add(time.Duration(days * float64(day))) }

func TestTheNextStep(t *testing.T) {
	for name, c := range map[string]struct {
		debt Debt
		step Step
		at   Time
	}{
		"nothing has failed":           {Debt{}, Nothing, 0},
		"failed at once":               {Debt{FailedAt: start}, Warn, on(6)},
		"warned":                       {Debt{FailedAt: start, WarnedAt: on(6)}, Suspend, on(7)},
		"warned five minutes late":     {Debt{FailedAt: start, WarnedAt: on(6) + 300}, Suspend, on(7)},
		"warned two days late":         {Debt{FailedAt: start, WarnedAt: on(8)}, Suspend, on(9) - 600},
		"failed after the grace":       {Debt{FailedAt: on(10), WarnedAt: on(10)}, Suspend, on(11)},
		"an early outage":              {Debt{FailedAt: start, WarnedAt: on(6), HinderedAt: on(5)}, Suspend, on(7)},
		"a late outage":                {Debt{FailedAt: start, WarnedAt: on(6), HinderedAt: on(6.5)}, Suspend, on(7.5)},
		"extended":                     {Debt{FailedAt: start, ExtendedTo: on(20)}, Warn, on(19)},
		"extended to within the grace": {Debt{FailedAt: start, ExtendedTo: on(2)}, Warn, on(6)},
		"called in":                    {Debt{FailedAt: on(1), CalledIn: true}, Suspend, on(1)},
		"called in and extended":       {Debt{FailedAt: on(1), CalledIn: true, ExtendedTo: on(4)}, Suspend, on(4)},
		"a payment is on its way":      {Debt{FailedAt: start, CalledIn: true, Waiting: true}, Nothing, 0},
		"it failed at the last moment": {Debt{FailedAt: start, WarnedAt: on(6), ResumedAt: on(6.5)}, Suspend, on(7.5)},
		"suspended":                    {Debt{FailedAt: start, WarnedAt: on(6), SuspendedAt: on(7)}, Nothing, 0},
	} {
		c.debt.Schedule, c.debt.Start = usual, start
		if step, at := c.debt.Next(); step != c.step || at != c.at {
			t.Errorf("%s: got step %d at %d, want %d at %d", name, step, at, c.step, c.at)
		}
	}
}

func TestADebtIsPutOffOnlyByAnOutageThatOutlastsItsGrace(t *testing.T) {
	for _, c := range []struct {
		hinderedAt, extendedTo, now Time
		want                        bool
	}{{0, 0, on(9), false}, {on(7.5), 0, on(7.5), false}, {on(9), 0, on(9), true}, {on(9), on(20), on(9), false}} {
		debt := Debt{Schedule: usual, Start: start, FailedAt: start, HinderedAt: c.hinderedAt, ExtendedTo: c.extendedTo}
		if got := debt.PutOff(c.now); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

// life is what happens to a debt that nothing ever pays.
type life struct {
	Debt
	wallet, card []Time
}

// live wakes only when the package says that something is due.
func live(debt Debt, now Time) life {
	l := life{Debt: debt}
	try := func(tries *[]Time, round Round) Time {
		if len(*tries) == 0 || (*tries)[len(*tries)-1] < round.Start {
			*tries = append(*tries, now)
		}
		return round.End
	}
	for {
		step, at := l.Next()
		alarms := []Time{try(&l.wallet, l.WalletRound(now)), try(&l.card, l.CardRound(now)), at}
		switch {
		case l.FailedAt == 0:
			l.FailedAt = now
		case step == Warn && at <= now:
			l.WarnedAt = now
		case step == Suspend && at <= now:
			l.SuspendedAt = now
		default:
			if alarms = slices.DeleteFunc(alarms, func(t Time) bool { return t == 0 }); len(alarms) == 0 {
				return l
			}
			now = slices.Min(alarms)
		}
	}
}

func TestTheUsualDays(t *testing.T) {
	l := live(Debt{Schedule: usual, Start: start}, start)
	card := []Time{start, on(1), on(3), on(5)}
	wallet := slices.Concat(card, []Time{on(7), on(14), on(21), on(28), on(35)})
	if !slices.Equal(l.card, card) || !slices.Equal(l.wallet, wallet) || l.WarnedAt != on(6) || l.SuspendedAt != on(7) {
		t.Errorf("got %+v", l)
	}
}

func TestAWalletIsAskedBeforeADebtThatIsCalledInSuspends(t *testing.T) {
	debt := Debt{Schedule: usual, Start: start, FailedAt: start, CalledIn: true}
	for lastTry, again := range map[Time]bool{on(1): true, on(2) - 60: false} {
		if got := lastTry < debt.WalletRound(on(2)).Start; got != again {
			t.Errorf("last asked at %d: asked again is %v", lastTry, got)
		}
	}
}

func TestMissedWeeklyTriesAreNotMadeUpForMonthsLater(t *testing.T) {
	debt := Debt{Schedule: usual, Start: start, FailedAt: start, SuspendedAt: on(7)}
	for now, want := range map[Time]Round{on(41): {Start: on(35)}, on(42): {Start: on(5)}} {
		if got := debt.WalletRound(now); got != want {
			t.Errorf("at %d: got %+v, want %+v", now, got, want)
		}
	}
}

func TestWhatHoldsOnAnySchedule(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		hours := func(name string, most int) time.Duration {
			return time.Duration(rapid.IntRange(0, most).Draw(t, name)) * time.Hour
		}
		debt := Debt{
			Schedule: Schedule{Grace: hours("grace", 700), Warning: hours("warning", 200)}, Start: start,
			HinderedAt: start.add(hours("outage", 900)), ExtendedTo: start.add(hours("extension", 900)),
		}
		for range rapid.IntRange(0, 5).Draw(t, "retries") {
			debt.Retries = append(debt.Retries, hours("retry", 700))
		}
		slices.Sort(debt.Retries)
		l := live(debt, start.add(hours("first look", 900)))

		earliest := []Time{start.add(debt.Grace), l.FailedAt.add(day), debt.HinderedAt.add(day), debt.ExtendedTo}
		if debt.Warning > 0 {
			earliest = append(earliest, l.WarnedAt.add(debt.Warning-10*time.Minute))
		}
		switch {
		case l.SuspendedAt != slices.Max(earliest):
			t.Fatalf("suspended at %d, and the conditions are met at %v", l.SuspendedAt, earliest)
		case (l.WarnedAt != 0) != (debt.Warning > 0):
			t.Fatalf("warned at %d", l.WarnedAt)
		case len(l.card) > len(debt.Retries)+1 || len(l.wallet) > len(l.card)+5:
			t.Fatalf("too many tries: %+v", l)
		}
		for weeks := range 5 {
			if at := l.SuspendedAt.add(time.Duration(weeks) * week); !slices.Contains(l.wallet, at) {
				t.Fatalf("the wallet was not tried at %d: %+v", at, l)
			}
		}
	})
}
