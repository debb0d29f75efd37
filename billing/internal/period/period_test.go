package period

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func date(year int, month time.Month, day int) int64 {
	return time.Date(year, month, day, 9, 30, 0, 0, time.UTC).Unix()
}

func TestACalendarKeepsItsDayThroughShortMonths(t *testing.T) {
	for name, c := range map[string]struct {
		calendar Calendar
		at       int64
		want     Span
	}{
		"into February":     {Calendar{date(2027, 1, 31), 1}, date(2027, 2, 10), Span{date(2027, 1, 31), date(2027, 2, 28)}},
		"out of February":   {Calendar{date(2027, 1, 31), 1}, date(2027, 2, 28), Span{date(2027, 2, 28), date(2027, 3, 31)}},
		"before the anchor": {Calendar{date(2027, 5, 31), 1}, date(2027, 4, 30) - 1, Span{date(2027, 3, 31), date(2027, 4, 30)}},
		"from a leap day":   {Calendar{date(2028, 2, 29), 12}, date(2031, 6, 1), Span{date(2031, 2, 28), date(2032, 2, 29)}},
		"a year before":     {Calendar{date(2028, 2, 29), 12}, date(2027, 12, 1), Span{date(2027, 2, 28), date(2028, 2, 29)}},
	} {
		if got := c.calendar.At(c.at); got != c.want {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestPeriodsFollowOnWithoutGapOrOverlap(t *testing.T) {
	instant := rapid.Int64Range(date(2020, 1, 1), date(2040, 1, 1))
	rapid.Check(t, func(r *rapid.T) {
		calendar := Calendar{instant.Draw(r, "anchor"), rapid.SampledFrom([]int{1, 12}).Draw(r, "months")}
		at := instant.Draw(r, "at")
		span := calendar.At(at)
		if !span.Contains(at) || calendar.At(span.Until).From != span.Until || calendar.At(span.From-1).Until != span.From {
			r.Fatalf("the period at %d is %v", at, span)
		}
	})
}

func TestASpanWithoutHolesKeepsEveryOtherSecondOnce(t *testing.T) {
	span := rapid.Custom(func(r *rapid.T) Span {
		return Span{rapid.Int64Range(0, 20).Draw(r, "from"), rapid.Int64Range(0, 20).Draw(r, "until")}
	})
	rapid.Check(t, func(r *rapid.T) {
		whole, holes := span.Draw(r, "whole"), rapid.SliceOfN(span, 0, 4).Draw(r, "holes")
		var got, want []int64
		for _, part := range whole.Without(holes...) {
			for second := part.From; second < part.Until; second++ {
				got = append(got, second)
			}
		}
		for second := whole.From; second < whole.Until; second++ {
			if !slices.ContainsFunc(holes, func(hole Span) bool { return hole.Contains(second) }) {
				want = append(want, second)
			}
		}
		if !slices.Equal(got, want) {
			r.Fatalf("got %v, want %v", got, want)
		}
	})
}
