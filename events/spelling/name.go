// Package spelling reads names, keys and times as people and other programs write them.
// Activity, routes, commands, settings and imports all use it, so that a value means the
// same in each. No error quotes its input, which may be a secret in the wrong place.
package spelling

import (
	"strings"
	"unicode"
)

// Fold reduces "Create Relay", "create-relay" and "createRelay" to one spelling.
func Fold(name string) string {
	return strings.Map(func(c rune) rune {
		if c == '_' || c == '-' || unicode.IsSpace(c) {
			return -1
		}
		return unicode.ToLower(c)
	}, name)
}

// Match finds the one of names that text spells: itself, or else the only one that differs
// from it in nothing but letter case and separators.
func Match[Name ~string](text string, names ...Name) (Name, bool) {
	var alike []Name
	for _, name := range names {
		if string(name) == text {
			return name, true
		}
		if Fold(string(name)) == Fold(text) {
			alike = append(alike, name)
		}
	}
	if len(alike) != 1 {
		return "", false
	}
	return alike[0], true
}
