package cli

import (
	"testing"
	"time"
)

func TestATimeIncludesAllThatItNames(t *testing.T) {
	for text, want := range map[string]string{
		"2027-01-31":                "2027-01-31 23:59:59",
		"31 Jan 2027":               "2027-01-31 23:59:59",
		" 2027-01-31 14:30 ":        "2027-01-31 14:30:59",
		"31 Jan 2027 14:30 UTC":     "2027-01-31 14:30:59",
		"2027-01-31 14:30:05":       "2027-01-31 14:30:05",
		"2027-01-31T14:30:05+02:00": "2027-01-31 12:30:05",
		"1800000000":                "2027-01-15 08:00:00",
		"1800000000000":             "",
		"01/02/2027":                "",
		"2027-02-30":                "",
		"1969-12-31":                "",
	} {
		got := ""
		if at, err := parseTime(text); err == nil {
			got = at.UTC().Format(time.DateTime)
		}
		if got != want {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}
