package events

import "testing"

func TestLabelsKeepTheFormat(t *testing.T) {
	const rest = "|fact|1797768000|0|0|f1|noted||||"
	for position, want := range map[string]int{"7": 1, "7/1": 1, "7/2": 2, "7/3": 0, "7/0": 0, "7/": 0} {
		e, err := parseLabel(position+rest, nil)
		if e.Format != want || (err == nil) != (want != 0) {
			t.Errorf("%s gives format %d (%v), want %d", position, e.Format, err, want)
		}
	}
	equal(t, new(Event{Seq: 7, Source: Fact, ID: "f1", Type: "noted", Time: noon}).label(), "7/2"+rest)
}
