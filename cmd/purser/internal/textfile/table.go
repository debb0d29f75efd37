package textfile

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

const (
	maxTitleLines  = 50
	maxRows        = 500_000
	maxColumns     = 1_000
	maxHeaderBytes = 64 << 10
	maxIgnored     = 20
)

// Column is a column that the caller knows. A file may spell it in any letter
// case, and with spaces, dashes or nothing between its words.
type Column struct {
	Name string
	// Aliases are other names for the same column.
	Aliases []string
	// Required columns must be present, with a value in every row.
	Required bool
}

// Row is one record of a table.
type Row struct {
	// Line is where the record starts, counting from 1.
	Line int
	// Cells holds the values that are not empty, by [Column.Name]: trimmed, in
	// Unicode form NFC, and free of control characters.
	Cells map[string]string
}

// Table is what a file holds in the known columns.
type Table struct {
	Rows []Row
	// Ignored names up to 20 other columns. Show them, as one may be a misspelling.
	Ignored []string
}

// keyLike matches a pubkey or a secret, which mark a line as data rather than a title.
var keyLike = regexp.MustCompile(`[0-9A-Za-z]{60}`)

// ParseTable reads up to 500,000 rows from decoded text, and tells the format
// from the content. That is either CSV with a header, separated by commas,
// semicolons, tabs or pipes, or JSON objects, one after another or in an array.
// A title may come first.
func ParseTable(text string, columns []Column) (Table, error) {
	if trim(text) == "" {
		return Table{}, errors.New("the file is empty")
	}
	table := newTableBuilder(columns)
	search := headerSearch{table: table, separators: ",;\t|"}
	dataLine := 0
	for lines := (cursor{text, 1}); !lines.done() && lines.line <= maxTitleLines; lines.takeLine() {
		var read func() error
		if startsJSON(lines.rest) {
			read = func() error { return table.readJSON(lines) }
		} else if separator, found := search.try(lines); found {
			read = func() error { return table.readCSV(lines, separator) }
		}

		switch {
		case read == nil && dataLine == 0 && keyLike.MatchString(lines.peekLine()):
			dataLine = lines.line
		case read != nil && dataLine != 0:
			return Table{}, lineErrorf(dataLine, "this looks like data, but the table starts on line %d; move or remove it", lines.line)
		case read != nil:
			if err := read(); err != nil {
				return Table{}, err
			}
			return table.Table, nil
		}
	}
	return Table{}, search.failure()
}

type tableBuilder struct {
	Table
	required []string
	names    map[string]string // Column.Name by folded spelling
}

func newTableBuilder(columns []Column) *tableBuilder {
	table := &tableBuilder{names: map[string]string{}}
	for _, column := range columns {
		for _, spelling := range append([]string{column.Name}, column.Aliases...) {
			table.names[fold(spelling)] = column.Name
		}
		if column.Required {
			table.required = append(table.required, column.Name)
		}
	}
	return table
}

// fold reduces "Relay ID", "relay-id" and "relayId" to one spelling.
func fold(name string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsLetter(c) || unicode.IsDigit(c) {
			return unicode.ToLower(c)
		}
		return -1
	}, norm.NFKC.String(name))
}

// column returns the name of the column that heading spells, or "".
func (t *tableBuilder) column(heading string) string { return t.names[fold(heading)] }

// missing returns the required columns that are not among names.
func (t *tableBuilder) missing(names []string) []string {
	return slices.DeleteFunc(slices.Clone(t.required), func(name string) bool { return slices.Contains(names, name) })
}

// nameLike is too narrow for a key or a URL, so what it matches is safe to show.
var nameLike = regexp.MustCompile(`^[\pL\pM\pN ._-]{1,30}$`)

func (t *tableBuilder) ignore(heading string, position int) {
	if !nameLike.MatchString(heading) {
		heading = fmt.Sprintf("column %d", position)
	}
	if len(t.Ignored) < maxIgnored && !slices.Contains(t.Ignored, heading) {
		t.Ignored = append(t.Ignored, heading)
	}
}

// add takes a record: values, and beside each its column's name or "".
func (t *tableBuilder) add(line int, names, values []string) error {
	if len(t.Rows) == maxRows {
		return lineErrorf(line, "the file has more than %d rows; split it", maxRows)
	}
	cells := map[string]string{}
	for i, name := range names[:min(len(names), len(values))] {
		value := trim(values[i])
		if name == "" || value == "" {
			continue
		}
		if strings.ContainsFunc(value, unicode.IsControl) {
			return lineErrorf(line, "%s holds a line break, a tab or another control character", name)
		}
		cells[name] = norm.NFC.String(value)
	}
	for _, name := range t.required {
		if cells[name] == "" {
			return lineErrorf(line, "%s has no value", name)
		}
	}
	t.Rows = append(t.Rows, Row{Line: line, Cells: cells})
	return nil
}
