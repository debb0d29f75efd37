package textfile_test

import (
	"encoding/csv"
	"encoding/json"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/purser-billing/purser/cmd/purser/internal/textfile"
)

var columns = []textfile.Column{
	{Name: "tenant", Aliases: []string{"pubkey"}, Required: true},
	{Name: "relay_id", Required: true},
	{Name: "plan"},
}

func cellsOf(table textfile.Table) []map[string]string {
	var cells []map[string]string
	for _, row := range table.Rows {
		cells = append(cells, row.Cells)
	}
	return cells
}

func TestParseTableGivesTheSameRows(t *testing.T) {
	want := []map[string]string{
		{"tenant": "ann", "relay_id": "12345678901234567890", "plan": "café"},
		{"tenant": "bob", "relay_id": "r2"},
	}
	const (
		header = "tenant,relay_id,plan\n"
		ann    = "ann,12345678901234567890,café\n"
		bob    = "bob,r2,\n"
		plain  = header + ann + bob

		annJSON = `{"tenant":"ann","relay_id":12345678901234567890,"plan":"caf\u00e9"}`
		bobJSON = `{"Relay ID":" r2 ","tenant":"bob","plan":null,"tags":[{"a":1}]}`
	)
	swap := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(plain) }
	for name, text := range map[string]string{
		"commas":              plain,
		"semicolons":          swap(",", ";"),
		"tabs":                swap(",", "\t"),
		"pipes":               swap(",", "|"),
		"sep line":            "sep=:\n" + swap(",", ":"),
		"title":               "Relays; \"all of them\n[draft]\nExported by,Ann\nPlan,any\n,,\n" + plain,
		"empty rows":          header + "\n,,\n" + ann + " \u00a0\n" + bob + `"",""`,
		"empty columns":       swap(",", ",,", "\n", ",\n"),
		"empty tab columns":   swap(",", "\t\t"),
		"header spelling":     " PubKey ,Relay-ID,ＰＬＡＮ\n" + ann + bob,
		"commented header":    "# " + plain,
		"padding":             swap(",", "\u00a0 , \u200b"),
		"padded quotes":       swap("r2", ` "r2" `),
		"Excel formulas":      swap("r2", `="r2"`, "ann", `"=""ann"""`),
		"apostrophes":         header + "ann,'12345678901234567890,café\nbob,'r2'",
		"short row":           header + ann + "bob,r2",
		"database NULL":       header + ann + "bob,r2,NULL",
		"decomposed accent":   swap("é", "e\u0301"),
		"index column":        "," + header + "0," + ann + "1," + bob,
		"joined files":        header + ann + "relay_id,tenant\nr2,bob\n",
		"comment and fence":   "```csv\n" + header + ann + "# a note\n" + bob + "```\n",
		"Markdown table":      "| tenant | relay_id | plan |\n|---|:-:|---|\n| ann | 12345678901234567890 | café |\n| bob | r2 | |\n",
		"JSON Lines":          annJSON + "\n\n{}\n" + bobJSON,
		"JSON array":          "[\n  " + annJSON + ",\n  " + bobJSON + ",\n]\n",
		"JSON pretty-printed": strings.ReplaceAll(annJSON+bobJSON, `,"`, ",\n  \""),
		"JSON with comments":  "Relays\n```json\n// export\n" + annJSON + " // first\n" + bobJSON + "\n```",
	} {
		table, err := textfile.ParseTable(text, columns)
		if diff := cmp.Diff(want, cellsOf(table)); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", name, err, diff)
		}
	}
}

func TestParseTableReportsLinesAndIgnoredColumns(t *testing.T) {
	want := textfile.Table{
		Rows: []textfile.Row{
			{Line: 3, Cells: map[string]string{"tenant": "ann", "relay_id": `r,"1"`}},
			{Line: 6, Cells: map[string]string{"tenant": "bob", "relay_id": "r2"}},
		},
		Ignored: []string{"plna", "column 4"},
	}
	for _, text := range []string{
		"Title\ntenant,relay_id,plna,x://" + secret + "\n" + `ann,"r,""1""","two` + "\nlines\"\n\nbob,r2\n",
		"[\n\n" + `{"tenant":"ann","relay_id":"r,\"1\"",` + "\n" + `"plna":1,"x://` + secret + `":1},` + "\n\n" + `{"tenant":"bob","relay_id":"r2"}]`,
	} {
		got, err := textfile.ParseTable(text, columns)
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Errorf("%q: %v\n%s", text, err, diff)
		}
	}
}

func TestParseTableRefuses(t *testing.T) {
	const header = "tenant,relay_id,plan\n"
	const object = `{"tenant":"` + secret + `","relay_id":"r1"}`
	for name, c := range map[string]struct{ text, where, cause string }{
		"empty":             {" \n", "file", "empty"},
		"no header":         {secret + ",r1\n", "header", "tenant, relay_id"},
		"missing column":    {"Title\ntenant,plan," + secret + "\n", "line 2", "lacks a column for relay_id"},
		"column twice":      {"tenant,relay_id,Pubkey\n", "line 1", "tenant is given twice"},
		"data above header": {strings.Repeat(secret, 9) + ",r1\n" + header, "line 1", "starts on line 2"},
		"missing value":     {header + secret + ",,basic\n", "line 2", "relay_id has no value"},
		"mixed separators":  {header + secret + ";r1;basic\n", "line 2", "relay_id has no value"},
		"too many cells":    {header + "ann,r1,basic," + secret, "line 2", "4 cells but the header has 3"},
		"unclosed quote":    {header + "ann,r1\nbob,\"" + secret + "\ncy,r3\n", "line 3", "never closes"},
		"stray quotes":      {header + "ann,\"r1\n" + secret + ",r2\"\n", "line 2", "relay_id holds a line break"},
		"after the quote":   {header + `ann,"r"` + secret, "line 2", "after its closing quote"},
		"rounded ID":        {header + secret + ",1.23457E+19", "line 2", "rounded relay_id"},
		"endless row":       {header + strings.Repeat("a,", 2000), "line 2", "more than 1000 cells"},
		"broken JSON":       {object + "\n{\"tenant\":\n\"a\"," + secret + "}", "line 3", "not valid JSON"},
		"cut-off object":    {object + "\n" + object[:15], "line 2", "cut off"},
		"cut-off array":     {"[" + object + ",\n", "line 1", "cut off"},
		"not an object":     {object + "\n\"" + secret + `"`, "line 2", "expected a JSON object"},
		"key twice":         {`{"tenant":"a","relay_id":"r","tenant":"` + secret + `"}`, "line 1", "tenant is given twice"},
		"nested value":      {`{"tenant":["` + secret + `"],"relay_id":"r"}`, "line 1", "tenant must be text"},
		"missing key":       {`{"tenant":"` + secret + `"}`, "line 1", "relay_id has no value"},
		"deep nesting":      {`{"a":` + strings.Repeat("[", 20_000), "line 1", "not valid JSON"},
		"endless object":    {"{" + strings.Repeat(`"a":1,`, 2000), "line 1", "more than 1000 fields"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := textfile.ParseTable(c.text, columns)
			wantError(t, err, c.where, c.cause)
		})
	}
}

func FuzzParseTable(f *testing.F) {
	f.Add("Title\nTenant;Relay ID\n'a;=\"b\"\n")
	f.Add("sep=|\ntenant|relay_id|plan\n\"a\"\"\"|b|\n")
	f.Add(`[{"tenant":"a","relay_id":1},{"tenant":"b","relay_id":"\u00e9","plan":null}]`)
	f.Fuzz(func(t *testing.T, text string) {
		table, err := textfile.ParseTable(strings.ToValidUTF8(text, "?"), columns)
		if err != nil || len(table.Rows) == 0 {
			return
		}
		for _, row := range table.Rows {
			if row.Line < 1 || row.Line > strings.Count(text, "\n")+1 || row.Cells["tenant"] == "" || row.Cells["relay_id"] == "" {
				t.Fatalf("impossible row %+v", row)
			}
		}
		written, err := json.Marshal(cellsOf(table))
		if err != nil {
			t.Fatal(err)
		}
		again, err := textfile.ParseTable(string(written), columns)
		if diff := cmp.Diff(cellsOf(table), cellsOf(again)); err != nil || diff != "" {
			t.Fatalf("written as JSON and read again: %v\n%s", err, diff)
		}
	})
}

// Whatever encoding/csv writes in a cell, the cells around it read back unharmed.
func FuzzCSVAgreesWithTheStandardWriter(f *testing.F) {
	f.Add("a,\"b\"\nc;d", uint8(0))
	f.Add(` ="`, uint8(2))
	f.Fuzz(func(t *testing.T, note string, separator uint8) {
		var text strings.Builder
		writer := csv.NewWriter(&text)
		writer.Comma = rune(",;\t|"[separator%4])
		if err := writer.WriteAll([][]string{{"tenant", "note", "relay_id"}, {"ann", note, "r1"}, {"bob", note, "r2"}}); err != nil {
			t.Fatal(err)
		}
		table, err := textfile.ParseTable(text.String(), columns)
		want := []map[string]string{{"tenant": "ann", "relay_id": "r1"}, {"tenant": "bob", "relay_id": "r2"}}
		if diff := cmp.Diff(want, cellsOf(table)); err != nil || diff != "" {
			t.Fatalf("%q: %v\n%s", text.String(), err, diff)
		}
	})
}
