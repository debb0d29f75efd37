package textfile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"
)

const maxEnvProblems = 20

var (
	// The prefixes are those of sh, cmd.exe and PowerShell.
	assignmentKey = regexp.MustCompile(`^(?i:export[\s\pZ]+|set[\s\pZ]+|\$env:)?([A-Za-z_][A-Za-z0-9_]*)$`)
	// A title is a few plain words. An underscore, an inner colon or a long word
	// suggests a setting that has lost its equals sign.
	envTitle   = regexp.MustCompile(`^[\pL\pM\pN\x{FFFD}(),.'-]{1,20}([\s\pZ]+[\pL\pM\pN\x{FFFD}(),.'-]{1,20})*:?$`)
	envSection = regexp.MustCompile(`^\[[\pL\pN ._-]+\]$`)

	// Word processors and chat programs curl the quotes that were typed.
	closingQuote = map[rune]rune{'"': '"', '\'': '\'', '“': '”', '„': '“', '‘': '’'}
)

// ParseEnv reads the decoded text of a .env file into values by upper-case key.
//
// Values may be quoted, and a # after a space starts a comment. In double
// quotes, \" and \\ are the only escapes. Nothing is expanded. A key may repeat
// only with the same value, or after it was left empty. The error lists up to 20
// faulty lines.
func ParseEnv(text string) (map[string]string, error) {
	values, setOn := map[string]string{}, map[string]int{}
	var problems []error
	for lines := (cursor{text, 1}); !lines.done() && len(problems) < maxEnvProblems; {
		number := lines.line
		line := trim(lines.takeLine())
		// Further down, plain words may be the tail of a value that was wrapped.
		isTitle := len(values) == 0 && envTitle.MatchString(line)
		if isTitle || isDecoration(line) || line[0] == '#' || line[0] == ';' || envSection.MatchString(line) {
			continue
		}

		switch key, value, err := parseAssignment(line); {
		case err != nil:
			problems = append(problems, lineErrorf(number, "%w", err))
		case values[key] != "" && values[key] != value:
			problems = append(problems, lineErrorf(number, "%.60s has another value on line %d; remove one of the two", key, setOn[key]))
		default:
			values[key], setOn[key] = value, number
		}
	}
	if len(problems) > 0 {
		return nil, errors.Join(problems...)
	}
	return values, nil
}

func parseAssignment(line string) (key, value string, err error) {
	left, right, found := strings.Cut(line, "=")
	match := assignmentKey.FindStringSubmatch(trim(left))
	if !found || match == nil {
		return "", "", errors.New("this is not KEY=value; if it is a comment, start it with #")
	}

	opening, size := utf8.DecodeRuneInString(trim(right))
	if closing, quoted := closingQuote[opening]; quoted {
		value, err = unquote(trim(right)[size:], closing)
	} else {
		value = trim(cutComment(right))
	}
	if err == nil && opening != '\'' && strings.Contains(value, "${") {
		err = errors.New("${...} is not expanded; write the value out, or put it in single quotes to keep it as it is")
	}
	return strings.ToUpper(match[1]), value, cmp.Or(err, Legible(value))
}

// cutComment leaves alone a # that follows no space, as in a URL or a password.
func cutComment(value string) string {
	padded := false
	for i, c := range value {
		if c == '#' && padded {
			return value[:i]
		}
		padded = isPadding(c)
	}
	return value
}

func unquote(afterOpening string, closing rune) (string, error) {
	var value strings.Builder
	for text := (cursor{rest: afterOpening}); !text.done(); {
		switch {
		case closing == '"' && text.accept(`\"`):
			value.WriteByte('"')
		case closing == '"' && text.accept(`\\`):
			value.WriteByte('\\')
		case text.accept(string(closing)):
			if after := trim(text.rest); after != "" && after[0] != '#' {
				return "", errors.New("there is text after the closing quote; put the whole value inside the quotes")
			}
			return value.String(), nil
		default:
			value.WriteString(text.take(1))
		}
	}
	return "", fmt.Errorf("the value lacks its closing %c; a value must end on its own line", closing)
}
