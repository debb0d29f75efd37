package textfile

import (
	"regexp"
	"slices"
	"strings"
)

var (
	// rowCount is what psql, mysql and sqlcmd print below a result.
	rowCount = regexp.MustCompile(`^\(\d+ [\pL ]+\)$|^\d+ rows? in set\b`)
	// zeroed is a long number of which a spreadsheet has kept fifteen digits.
	zeroed = regexp.MustCompile(`^[1-9][0-9]{14}0{3,}$`)
)

// readCSV reads from the header on.
func (t *tableBuilder) readCSV(text cursor, separator rune) error {
	var names []string
	for !text.done() {
		if names != nil && holdsNoRow(text.peekLine(), separator) {
			text.takeLine()
			continue
		}
		line := text.line
		cells, err := readRecord(&text, separator)
		switch {
		case err != nil:
			t.faults = append(t.faults, err)
			text.takeLine()
		case len(cells) == 0:
		case names == nil || t.isHeader(t.columns(cells)): // Files that were joined have several.
			if names, err = t.adopt(line, cells); err != nil {
				return err
			}
		case len(cells) > len(names):
			t.refuse(line, "there are %d cells but the header has %d; put quotes around a value that holds %q", len(cells), len(names), separator)
		default:
			t.addCells(line, names, cells)
		}
		if err := t.checkSize(line); err != nil {
			return err
		}
	}
	return nil
}

func holdsNoRow(line string, separator rune) bool {
	// A line that starts like a comment but has separators may be a row: "# 1,..."
	return isDecoration(line) && (fold(line) == "" || !strings.ContainsRune(line, separator)) || rowCount.MatchString(trim(line))
}

func (t *tableBuilder) addCells(line int, names, cells []string) {
	for i, cell := range cells {
		if names[i] != "" && zeroed.MatchString(cell) {
			t.refuse(line, "a spreadsheet seems to have rounded %s to 15 digits; export it again as text, or as JSON if it is right", names[i])
			return
		}
	}
	t.add(line, names, cells)
}

// readRecord returns the next record's cells, up to the last that is not empty.
//
// encoding/csv will not do. It refuses padding around quotes and Excel's ="...",
// unless told to be lazy, and then an unclosed quote swallows rows in silence.
func readRecord(text *cursor, separator rune) ([]string, error) {
	var cells []string
	for more := true; more; more = text.accept(string(separator)) {
		cell, err := readCell(text, separator)
		if err != nil {
			return nil, err
		}
		if len(cells) < maxColumns {
			cells = append(cells, cell)
		} else if cell != "" {
			return nil, lineErrorf(text.line, "there are more than %d cells", maxColumns)
		}
	}
	text.accept("\n")
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return slices.Clip(cells), nil
}

func readCell(text *cursor, separator rune) (string, error) {
	inCell := func(c rune) bool { return c != separator && c != '\n' }
	text.takeWhile(func(c rune) bool { return inCell(c) && isPadding(c) })
	if !text.accept(`"`) && !text.accept(`="`) {
		cell := trim(text.takeWhile(inCell))
		if cell == "NULL" || cell == `\N` { // as databases export an absent value
			return "", nil
		}
		return stripTextMarker(cell), nil
	}

	opened := text.line
	var cell strings.Builder
	for {
		cell.WriteString(text.takeWhile(func(c rune) bool { return c != '"' }))
		if !text.accept(`"`) {
			return "", lineErrorf(opened, "a quote opens here and never closes")
		}
		if !text.accept(`"`) {
			break
		}
		cell.WriteByte('"')
	}
	if trim(text.takeWhile(inCell)) != "" {
		return "", lineErrorf(opened, `a quoted cell has text after its closing quote; write a quote inside a value as ""`)
	}
	return stripTextMarker(trim(cell.String())), nil
}

// stripTextMarker undoes the ways of keeping a spreadsheet from reading a value as a number.
func stripTextMarker(cell string) string {
	if formula, ok := strings.CutPrefix(cell, `="`); ok && strings.HasSuffix(formula, `"`) {
		return trim(strings.TrimSuffix(formula, `"`))
	}
	if marked, ok := strings.CutPrefix(cell, "'"); ok {
		return trim(strings.TrimSuffix(marked, "'"))
	}
	return cell
}
