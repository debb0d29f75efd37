package textfile

import (
	"fmt"
	"strings"
	"unicode"
)

func lineErrorf(line int, format string, args ...any) error {
	return fmt.Errorf("line %d: %w", line, fmt.Errorf(format, args...))
}

// isPadding covers what cannot be seen: spaces of every kind, and the
// zero-width and direction marks that come along with text copied from a page.
func isPadding(c rune) bool { return unicode.IsSpace(c) || unicode.Is(unicode.Cf, c) }

func trim(text string) string { return strings.TrimFunc(text, isPadding) }

// Words returns the words of a text that are outside its # comments, without quotes around them.
func Words(text string) (words []string) {
	for line := range strings.Lines(text) {
		line, _, _ = strings.Cut(line, "#")
		words = append(words, strings.FieldsFunc(line, func(c rune) bool { return isPadding(c) || unicode.Is(unicode.Quotation_Mark, c) })...)
	}
	return words
}

// isDecoration reports whether a line says nothing: it is blank, a comment, a
// Markdown code fence, or a rule drawn under a heading.
func isDecoration(line string) bool {
	line = trim(line)
	for _, opening := range []string{"# ", "//", "```"} {
		if strings.HasPrefix(line, opening) {
			return true
		}
	}
	return strings.Trim(line, "#-=+|: ") == ""
}

// A cursor walks through a text and counts its lines.
type cursor struct {
	rest string
	line int
}

func (c *cursor) done() bool { return c.rest == "" }

func (c *cursor) take(n int) string {
	taken := c.rest[:n]
	c.rest = c.rest[n:]
	c.line += strings.Count(taken, "\n")
	return taken
}

// accept takes prefix, if that is what comes next.
func (c *cursor) accept(prefix string) bool {
	found := strings.HasPrefix(c.rest, prefix)
	if found {
		c.take(len(prefix))
	}
	return found
}

func (c *cursor) takeWhile(keep func(rune) bool) string {
	return c.take(len(c.rest) - len(strings.TrimLeftFunc(c.rest, keep)))
}

func (c *cursor) peekLine() string {
	line, _, _ := strings.Cut(c.rest, "\n")
	return line
}

func (c *cursor) takeLine() string {
	line := c.take(len(c.peekLine()))
	c.accept("\n")
	return line
}
