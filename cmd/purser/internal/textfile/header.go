package textfile

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// separatorHint is the line with which a file tells Excel its separator.
var separatorHint = regexp.MustCompile(`^"?(?i:sep)=([,;\t|:~^ ])"?[,;\s]*$`)

// headerSearch looks for the first line that names every required column.
type headerSearch struct {
	table      *tableBuilder
	separators string

	// The line that came closest, for the error.
	closestLine  int
	closestNames []string
}

// try reports whether the line at the cursor is the header, and its separator.
func (s *headerSearch) try(at cursor) (separator rune, found bool) {
	line := at.peekLine()
	if len(line) > maxHeaderBytes {
		return 0, false
	}
	if hint := separatorHint.FindStringSubmatch(line); hint != nil {
		s.separators = hint[1]
		return 0, false
	}

	var best []string
	for _, candidate := range s.separators {
		// A title need not be valid CSV, and one with a stray quote must not swallow the header.
		headings, err := readRecord(&cursor{rest: line}, candidate)
		if names := known(s.table.columns(headings)); err == nil && len(names) > len(best) {
			separator, best = candidate, names
		}
	}
	if len(best) > len(s.closestNames) {
		s.closestLine, s.closestNames = at.line, best
	}
	return separator, s.table.isHeader(best)
}

func (s *headerSearch) failure() error {
	missing := strings.Join(s.table.missing(s.closestNames), ", ")
	if s.closestLine > 0 {
		return lineErrorf(s.closestLine, "the header lacks a column for %s", missing)
	}
	return fmt.Errorf("none of the first %d lines is a header or a JSON object; add a first line that names the columns, at least: %s", maxTitleLines, missing)
}

// columns returns the name of each heading's column, or "" where it is unknown.
func (t *tableBuilder) columns(headings []string) []string {
	names := make([]string, len(headings))
	for i, heading := range headings {
		names[i] = t.names[fold(heading)]
	}
	named := slices.Clone(names)
	for i, heading := range headings {
		if name := t.fallbacks[fold(heading)]; name != "" && !slices.Contains(named, name) {
			names[i] = name
		}
	}
	return names
}

func known(names []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name == "" })
}

func (t *tableBuilder) isHeader(names []string) bool {
	return len(known(names)) > 0 && len(t.missing(names)) == 0
}

// adopt returns the columns of a CSV header or of a JSON object's keys, and notes the unknown ones.
func (t *tableBuilder) adopt(line int, headings []string) ([]string, error) {
	names := t.columns(headings)
	for i, name := range names {
		if name == "" && headings[i] != "" {
			t.ignore(headings[i], i+1)
		}
		if first := slices.Index(names, name); name != "" && first < i {
			return nil, lineErrorf(line, "%s is given twice, as fields %d and %d; remove one", name, first+1, i+1)
		}
	}
	return names, nil
}
