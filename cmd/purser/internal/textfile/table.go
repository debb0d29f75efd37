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
	// Fallbacks are names that mean the column only in a file that has none of the others.
	Fallbacks []string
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

// Faults is the error of a table that could be read but for some rows. It names each of them.
type Faults []error //nolint:errname // it is read as a list as often as it is returned

func (f Faults) Error() string { return errors.Join(f...).Error() }

// keyLike matches a pubkey or a secret, which mark a line as data rather than a title.
var keyLike = regexp.MustCompile(`[0-9A-Za-z]{60}`)

// ParseTable reads up to 500,000 rows from decoded text, and tells the format
// from the content. That is either CSV with a header, separated by commas,
// semicolons, tabs or pipes, or JSON objects, one after another or in an array.
// A title may come first. With an error of type [Faults] it returns the rows that are sound.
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
			read = func() error { return table.readJSON(lines, 0) }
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
				return Table{}, errors.Join(append(table.faults, err)...)
			}
			if len(table.faults) > 0 {
				return table.Table, table.faults
			}
			return table.Table, nil
		}
	}
	return Table{}, search.failure()
}

type tableBuilder struct {
	Table
	faults   Faults
	required []string
	// These hold Column.Name by folded spelling.
	names, fallbacks map[string]string
}

func newTableBuilder(columns []Column) *tableBuilder {
	table := &tableBuilder{names: map[string]string{}, fallbacks: map[string]string{}}
	for _, column := range columns {
		for _, spelling := range append([]string{column.Name}, column.Aliases...) {
			table.names[fold(spelling)] = column.Name
		}
		for _, spelling := range column.Fallbacks {
			table.fallbacks[fold(spelling)] = column.Name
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
		if unicode.IsLetter(c) || unicode.IsDigit(c) || c == unicode.ReplacementChar {
			return unicode.ToLower(c)
		}
		return -1
	}, norm.NFKC.String(name))
}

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

func (t *tableBuilder) refuse(line int, format string, args ...any) {
	t.faults = append(t.faults, lineErrorf(line, format, args...))
}

func (t *tableBuilder) checkSize(line int) error {
	if len(t.Rows)+len(t.faults) <= maxRows {
		return nil
	}
	t.faults = nil
	return lineErrorf(line, "the file has more than %d rows; split it", maxRows)
}

// scientific is how a spreadsheet saves a long ID that it took for a number.
var scientific = regexp.MustCompile(`^[0-9]([.,][0-9]+)?[Ee]\+[0-9]+$`)

// add takes a record: values, and beside each its column's name or "".
func (t *tableBuilder) add(line int, names, values []string) {
	cells := map[string]string{}
	for i, name := range names[:min(len(names), len(values))] {
		switch value := trim(values[i]); {
		case name == "" || value == "":
			continue
		case strings.ContainsFunc(value, unicode.IsControl):
			t.refuse(line, "%s holds a line break, a tab or another control character", name)
		case Legible(value) != nil:
			t.refuse(line, "%s cannot be read: %w", name, errCodePage)
		case scientific.MatchString(value):
			t.refuse(line, "a spreadsheet has rounded %s to scientific notation; export it again with that column as text", name)
		default:
			cells[name] = norm.NFC.String(value)
			continue
		}
		return
	}
	for _, name := range t.required {
		if cells[name] == "" {
			t.refuse(line, "%s has no value", name)
			return
		}
	}
	t.Rows = append(t.Rows, Row{Line: line, Cells: cells})
}
