package period

import "time"

// Calendar cuts all time into billing periods, forwards and backwards from an anchor.
type Calendar struct {
	Anchor int64
	// Months is the length of a period.
	Months int
}

// At returns the period that contains an instant.
func (c Calendar) At(t int64) Span {
	anchor, at := utc(c.Anchor), utc(t)
	months := (at.Year()-anchor.Year())*12 + int(at.Month()-anchor.Month())
	months = months / c.Months * c.Months
	for AddMonths(c.Anchor, months) > t {
		months -= c.Months
	}
	return Span{From: AddMonths(c.Anchor, months), Until: AddMonths(c.Anchor, months+c.Months)}
}

// AddMonths keeps the day of the month, or takes the last day of a month that is too short.
func AddMonths(t int64, months int) int64 {
	from := utc(t)
	first := time.Date(from.Year(), from.Month()+time.Month(months), 1, from.Hour(), from.Minute(), from.Second(), 0, time.UTC)
	days := first.AddDate(0, 1, -1).Day()
	return first.AddDate(0, 0, min(from.Day(), days)-1).Unix()
}

func utc(t int64) time.Time { return time.Unix(t, 0).UTC() }
