package api

import (
	"bytes"
	"encoding/json"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
)

func TestACallerGetsABurstAndThenItsRate(t *testing.T) {
	rates, now := newRates(2), time.Unix(1, 0)
	allowed := func(caller string) (n int) {
		for rates.allow(caller, now) {
			n++
		}
		return n
	}
	if a, b := allowed("a"), allowed("b"); a != 20 || b != 20 {
		t.Errorf("bursts of %d and %d, want 20 each", a, b)
	}
	now = now.Add(3 * time.Second)
	if n := allowed("a"); n != 6 {
		t.Errorf("%d after three seconds, want 6", n)
	}
}

func TestManyCallersNeitherFillMemoryNorFreeABusyOne(t *testing.T) {
	rates, now := newRates(1), time.Unix(1, 0)
	passed := 0
	for i := range 5 * callersPerGeneration {
		rates.allow(strconv.Itoa(i), now)
		if i%1000 == 0 && rates.allow("busy", now) {
			passed++
		}
	}
	if kept := len(rates.current) + len(rates.previous); kept > 2*callersPerGeneration || passed != burstSeconds {
		t.Errorf("kept %d callers, and let the busy one in %d times", kept, passed)
	}
}

func TestUnknownCallersAreToldApartByNetwork(t *testing.T) {
	for remote, want := range map[string]string{
		"192.0.2.1:1": "192.0.2.1/32", "[::ffff:192.0.2.1]:2": "192.0.2.1/32", "[2001:db8:0:1:2:3:4:5]:3": "2001:db8:0:1::/64",
	} {
		if got := network(remote); got != want {
			t.Errorf("%s: got %s, want %s", remote, got, want)
		}
	}
}

func FuzzCheckJSON(f *testing.F) {
	for _, seed := range []string{`{}`, `{"a":"[[[[[[[[[["}`, `{} {}`, `[1e999]`, `]`, `{"a":`, "\ufeff{}"} {
		f.Add(seed)
	}
	for _, depth := range []int{maxNesting, maxNesting + 1} {
		f.Add(strings.Repeat("[", depth) + strings.Repeat("]", depth))
	}
	f.Fuzz(func(t *testing.T, body string) {
		// Indenting shows the depth by other means: an opening bracket that follows
		// maxNesting tabs is one too many.
		var indented bytes.Buffer
		want := json.Indent(&indented, []byte(strings.TrimSpace(body)), "", "\t") == nil && json.Valid([]byte(body)) &&
			!tooDeep.Match(indented.Bytes())
		if got := checkJSON([]byte(body)); (got == nil) != want {
			t.Errorf("%q: got %v, want accepted = %t", body, got, want)
		}
	})
}

var tooDeep = regexp.MustCompile(`(?m)^\t{` + strconv.Itoa(maxNesting) + `}.*(\[\]?|\{\}?),?$`)
