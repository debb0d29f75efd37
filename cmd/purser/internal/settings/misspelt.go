package settings

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/purser-billing/purser/events/spelling"
)

// Misspelt names each variable that is no setting, and resembles one that is not set.
// It is no error: other programs may share the environment and .env.
func (v Values) Misspelt(variables map[string]string) (warnings []string) {
	names, set := Names(), v.Variables()
	for _, name := range slices.Sorted(maps.Keys(variables)) {
		if meant := nearest(name, names); meant != "" && meant != name && set[meant] == "" && variables[name] != "" {
			warnings = append(warnings, fmt.Sprintf("%s is not a setting, and is ignored: did you mean %s?", name, meant))
		}
	}
	return warnings
}

// nearest returns the name from which text is the fewest slips away, or "" if none is close.
func nearest(text string, names []string) (best string) {
	if slices.Contains(names, text) {
		return text
	}
	text = spelling.Fold(text)
	fewest := min(len(text)/6, 2) + 1 // a short name has many neighbours
	for _, name := range names {
		if n := slips(text, spelling.Fold(name)); n < fewest {
			best, fewest = name, n
		}
	}
	return best
}

// slips counts the letters to add, drop or replace to make b of a.
func slips(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

// tomlKeys lists the dotted keys that a type is decoded from.
func tomlKeys(table reflect.Type) (keys []string) {
	if table.Kind() == reflect.Slice {
		table = table.Elem()
	}
	if table.Kind() != reflect.Struct {
		return nil
	}
	for _, field := range reflect.VisibleFields(table) {
		if key, _, _ := strings.Cut(field.Tag.Get("toml"), ","); key != "" {
			keys = append(keys, key)
			for _, inner := range tomlKeys(field.Type) {
				keys = append(keys, key+"."+inner)
			}
		}
	}
	return keys
}
