package ingress

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestABadReadingIsNamedAndHoldsUpNoOther(t *testing.T) {
	now, key := time.Unix(1_800_000_000, 0), strings.Repeat("ab", 32)
	good := fmt.Sprintf(`{"tenant":%q,"relay":"r1","meter":"disk","value":2400,"at":1799999999}`, key)
	for _, c := range []struct{ from, to, fault string }{
		{key, strings.ToUpper(key), ""},
		{`2400`, `2.4e3`, ""},
		{`2400`, `"2400"`, ""},
		{`"disk"`, `"Disk"`, ""},
		{`"r1"`, `"\u00721"`, ""},
		{`1799999999`, `"2027-01-15T07:59:59.5Z"`, ""},
		{good, `7`, "tenant is required"},
		{key, "abc", "tenant must be a public key"},
		{`"r1"`, `null`, "relay is required"},
		{`"r1"`, `{}`, "relay must be a string"},
		{`"r1"`, `"a\nb"`, "relay must be at most 128 bytes of text"},
		{`2400`, `-1`, "value must be a whole number"},
		{`2400`, `1.5`, "value must be a whole number"},
		{`2400`, `1e30`, "value must be a whole number"},
		{`2400`, `null`, "value must be a whole number"},
		{`1799999999`, `0`, "at must be after 1970"},
		{`1799999999`, `1799999999000`, "at is more than a year ahead: it must be in seconds"},
		{`1799999999`, `1800090000`, "at is more than a day ahead"},
	} {
		readings, faults := parseReadings([]byte(`{"readings":[`+good+","+strings.Replace(good, c.from, c.to, 1)+","+good+"]}"), now)
		switch {
		case c.fault == "" && (len(readings) != 3 || readings[1] != Reading{Tenant: key, Relay: "r1", Meter: "disk", Value: 2400, At: 1799999999}),
			c.fault != "" && (len(readings) != 2 || len(faults) != 1 || !strings.HasPrefix(faults[0].Error(), "readings[1]."+c.fault)):
			t.Errorf("with %s: got %v and %v, want the fault %q", c.to, readings, faults, c.fault)
		}
	}
	for body, fault := range map[string]string{
		`{"readings":[` + good: "body must be JSON", `[]`: "body must be JSON", `{}`: "readings is required",
		`{"readings":[` + strings.Repeat(good+",", 1000) + good + `]}`: "readings has more than 1000",
	} {
		if readings, faults := parseReadings([]byte(body), now); len(readings) > 0 || len(faults) != 1 || !strings.HasPrefix(faults[0].Error(), fault) {
			t.Errorf("%.40s: got %d readings and %v, want %q", body, len(readings), faults, fault)
		}
	}
}
