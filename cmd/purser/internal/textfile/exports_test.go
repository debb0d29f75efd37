package textfile_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/purser-billing/purser/cmd/purser/internal/textfile"
)

func readAnyCodePage(t *testing.T, data string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(data), 0o600); err != nil {
		t.Fatal(err)
	}
	text, err := textfile.ReadAnyCodePage(path)
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func TestOrdinaryExportsAreRead(t *testing.T) {
	const row = `{"tenant":"ann","relay_id":"r1"}`
	want := []map[string]string{{"tenant": "ann", "relay_id": "r1"}}
	for name, data := range map[string]string{
		"psql":          " tenant | relay_id\n--------+---------\n ann    | r1\n(1 row)\n\n",
		"mysql":         "+--------+----------+\n| tenant | relay_id |\n+--------+----------+\n| ann    | r1       |\n+--------+----------+\n1 row in set (0.00 sec)\n",
		"an API's list": `{"data":[` + row + `],"next":null,"code":"ok"}`,
		"an API's row":  `{"data":` + row + `}`,
		"two envelopes": `{"data":{"count":1,"relays":[` + row + `]}}`,
		"Windows-1252":  "tenant;Stra\xdfe;relay_id\r\nann;Caf\xe9;r1\r\n",
		"Windows-1251":  "tenant,relay_id,Plan \xea\xeb\xe8\xe5\xed\xf2\xe0\r\nann,r1,x\r\n",
	} {
		table, err := textfile.ParseTable(readAnyCodePage(t, data), columns)
		if diff := cmp.Diff(want, cellsOf(table)); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", name, err, diff)
		}
	}
}

func TestEveryFaultyRowIsNamed(t *testing.T) {
	for data, want := range map[string][]string{
		"tenant,relay_id\nann,\nann,caf\xe9\nann,r1\nann,1.2e+19\nann,1234567890123450000\nann,\"r\"2\nann,r3,x\n": {
			"line 2: relay_id has no value", "line 3: relay_id cannot be read: this is not UTF-8", "line 5: a spreadsheet has rounded relay_id",
			"line 6: a spreadsheet seems to have rounded relay_id", "line 7: a quoted cell", "line 8: there are 3 cells",
		},
		`{"data": [` + "\n" + `{"tenant":"ann"},` + "\n" + `{"tenant":"ann","relay_id":"r1"},` + "\n" + `{"tenant":"ann","relay_id":[]}]}`: {
			"line 2: relay_id has no value", "line 4: relay_id must be text",
		},
	} {
		table, err := textfile.ParseTable(readAnyCodePage(t, data), columns)
		faults, _ := errors.AsType[textfile.Faults](err)
		if len(faults) != len(want) || len(table.Rows) != 1 {
			t.Fatalf("%q gives %d rows and: %v", data, len(table.Rows), err)
		}
		for i, fault := range faults {
			if !strings.HasPrefix(fault.Error(), want[i]) {
				t.Errorf("got %q, want %q", fault, want[i])
			}
		}
	}
}

func TestAFallbackYieldsToTheColumnsOwnName(t *testing.T) {
	owner := []textfile.Column{{Name: "tenant", Fallbacks: []string{"pubkey"}, Required: true}}
	for _, text := range []string{"pubkey,tenant\nrelay,ann", "pubkey,note\nann,x"} {
		table, err := textfile.ParseTable(text, owner)
		if diff := cmp.Diff([]map[string]string{{"tenant": "ann"}}, cellsOf(table)); err != nil || diff != "" {
			t.Errorf("%q: %v\n%s", text, err, diff)
		}
	}
}

func TestOnlyTheValuesOfAnEnvFileMustBeUnicode(t *testing.T) {
	values, err := textfile.ParseEnv(readAnyCodePage(t, "# Cl\xe9s\nA=1 # \xe9\n"))
	if err != nil || values["A"] != "1" {
		t.Errorf("got %v and %v", values, err)
	}
	_, err = textfile.ParseEnv(readAnyCodePage(t, "A=1\nB=Caf\xe9\n"))
	wantError(t, err, "line 2", "legacy code page")
}
