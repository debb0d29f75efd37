package spelling

import (
	"errors"
	"math/big"
	"regexp"
	"strings"
	"time"
)

// Moment is a time as it was written, which may name a whole minute or day.
type Moment struct {
	// Time is its start, in UTC.
	Time time.Time
	// Span is a day for a date, a minute for a time without seconds, and otherwise a second.
	Span time.Duration
}

// Last returns the last second of the moment, so that "until 31 January" includes that day.
func (m Moment) Last() time.Time { return m.Time.Truncate(time.Second).Add(m.Span - time.Second) }

// maxSeconds is in the year 5138. Any recent time in milliseconds is above it.
const maxSeconds = 100_000_000_000

var (
	number       = regexp.MustCompile(`^-?\d{1,30}(\.\d{1,30})?([eE][+-]?\d{1,2})?$`)
	dayAndMonth  = regexp.MustCompile(`^\d{1,2}[/-]\d{1,2}[/-]\d{2,4}\b`)
	dateLayouts  = []string{"2006-1-2", "2006/1/2", "2.1.2006", "2 Jan 2006", "2-Jan-2006", "2 January 2006", "Jan 2, 2006", "January 2, 2006"}
	zoneLayouts  = []string{"", "Z07:00", "Z0700", "Z07", " Z07:00", " Z0700"}
	clockLayouts = map[string]time.Duration{"15:04:05": time.Second, "15:04": time.Minute}

	errBefore1970 = errors.New("must be after 1970")
)

// Time reads Unix seconds, with or without a fraction, or a date with or without a time of
// day. What names no zone is in UTC. The error completes a sentence that starts with the
// field's name.
func Time(text string) (Moment, error) {
	text = strings.TrimSuffix(strings.ToUpper(strings.TrimSpace(text)), " UTC")
	if number.MatchString(text) {
		return unixTime(text)
	}
	switch moment, ok := date(text); {
	case ok && moment.Time.Unix() < 1:
		return Moment{}, errBefore1970
	case ok:
		return moment, nil
	case dayAndMonth.MatchString(text):
		return Moment{}, errors.New("may have its day or its month first: write it as in 2027-01-31")
	}
	return Moment{}, errors.New(`must be Unix seconds, an RFC 3339 time, or a time in UTC such as 2027-01-31 or "2027-01-31 14:30"`)
}

// unixTime is exact, where a float would not tell two microseconds apart.
func unixTime(text string) (Moment, error) {
	seconds, _ := new(big.Rat).SetString(text)
	whole, rest := new(big.Int).QuoRem(seconds.Num(), seconds.Denom(), new(big.Int))
	switch {
	case whole.Sign() <= 0:
		return Moment{}, errBefore1970
	case whole.Cmp(big.NewInt(maxSeconds)) >= 0:
		return Moment{}, errors.New("is more than a year ahead: it must be in seconds, not milliseconds")
	}
	nanos := rest.Quo(rest.Mul(rest, big.NewInt(int64(time.Second))), seconds.Denom())
	return Moment{Time: time.Unix(whole.Int64(), nanos.Int64()).UTC(), Span: time.Second}, nil
}

func date(text string) (Moment, bool) {
	for _, day := range dateLayouts {
		if t, err := time.Parse(day, text); err == nil {
			return Moment{Time: t, Span: 24 * time.Hour}, true
		}
		for clock, span := range clockLayouts {
			for _, zone := range zoneLayouts {
				for _, between := range []string{"T", " "} {
					if t, err := time.Parse(day+between+clock+zone, text); err == nil {
						return Moment{Time: t.UTC(), Span: span}, true
					}
				}
			}
		}
	}
	return Moment{}, false
}
