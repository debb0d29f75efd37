// Package textfile reads files as people really save them: in any Unicode
// encoding, from a spreadsheet, or pasted from a web page.
//
// Where a file is ambiguous, the error names the line and the cause. No error
// quotes a value, because these files hold secrets.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

const (
	maxFileBytes = 32 << 20

	byteOrderMark = "\uFEFF"
	saveAsUTF8    = `save the file as UTF-8 (in Excel, "CSV UTF-8")`
)

var (
	errTooLarge = fmt.Errorf("the file is larger than %d MiB", maxFileBytes>>20)
	errCodePage = errors.New("this is not UTF-8, probably a legacy code page such as Windows-1252; " + saveAsUTF8)
)

// Read returns the text of a file in any Unicode encoding. Its errors name the file.
func Read(path string) (string, error) { return read(path, false) }

// ReadAnyCodePage is [Read] for a file of which only some parts matter. Nothing in a file
// says which legacy code page it has, so what is not ASCII in one becomes U+FFFD. The
// parsers of this package refuse that in a value, and [Legible] does so for others.
func ReadAnyCodePage(path string) (string, error) { return read(path, true) }

// Legible refuses a value of which [ReadAnyCodePage] could not read every character.
func Legible(value string) error {
	if strings.ContainsRune(value, utf8.RuneError) {
		return errCodePage
	}
	return nil
}

func read(path string, anyCodePage bool) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxFileBytes+1))
	if err != nil {
		return "", err
	}
	text, err := decode(data, anyCodePage)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// decode turns up to 32 MiB of UTF-8, UTF-16 or marked UTF-32 into UTF-8 with
// "\n" line ends, plain spaces for no-break ones, and no byte-order marks. A
// legacy code page is an error unless anyCodePage is set, because nothing in a file says which one it is.
func decode(data []byte, anyCodePage bool) (string, error) {
	if len(data) > maxFileBytes {
		return "", errTooLarge
	}
	if err := refuseBinary(data); err != nil {
		return "", err
	}

	encoding, next := detectEncoding(data)
	var text strings.Builder
	text.Grow(len(data))
	line, previous := 1, rune(0)
	for len(data) > 0 {
		c, size := next(data)
		if size == 0 && encoding == "UTF-8" && anyCodePage {
			c, size = utf8.RuneError, 1
		}
		data = data[size:]
		switch {
		case size == 0 && encoding == "UTF-8":
			return "", lineErrorf(line, "%w", errCodePage)
		case size == 0:
			return "", lineErrorf(line, "this is not valid %s, so the file is damaged or cut off; %s", encoding, saveAsUTF8)
		case c == 0:
			return "", lineErrorf(line, "there is a NUL character, perhaps from mixed encodings; remove it and %s", saveAsUTF8)
		case c == '\uFEFF': // Files that were joined have marks in the middle too.
			continue
		case c == '\u00a0' || c == '\u202f': // Web pages put these where a space was typed.
			text.WriteByte(' ')
		case c == '\n' && previous == '\r':
		case c == '\n' || c == '\r':
			text.WriteByte('\n')
			line++
		default:
			text.WriteRune(c)
		}
		previous = c
	}
	return text.String(), nil
}

func refuseBinary(data []byte) error {
	switch {
	case bytes.HasPrefix(data, []byte("PK\x03\x04")), bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")):
		return errors.New("this is a workbook or an archive, not text; " + saveAsUTF8)
	case bytes.HasPrefix(data, []byte("\x1f\x8b")):
		return errors.New("this is compressed with gzip; unpack it first")
	case bytes.HasPrefix(data, []byte(`{\rtf`)):
		return errors.New("this is rich text; save the file as plain text")
	}
	return nil
}

// A runeDecoder returns the first character of data and its size, or size 0 if it is invalid.
type runeDecoder func(data []byte) (c rune, size int)

func detectEncoding(data []byte) (name string, next runeDecoder) {
	marked := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case marked(byteOrderMark):
		return "UTF-8", nextUTF8
	case marked("\xff\xfe\x00\x00"):
		return "UTF-32", nextUTF32(binary.LittleEndian)
	case marked("\x00\x00\xfe\xff"):
		return "UTF-32", nextUTF32(binary.BigEndian)
	case marked("\xff\xfe"):
		return "UTF-16", nextUTF16(binary.LittleEndian)
	case marked("\xfe\xff"):
		return "UTF-16", nextUTF16(binary.BigEndian)
	case mostlyASCII16(data, binary.LittleEndian):
		return "UTF-16", nextUTF16(binary.LittleEndian)
	case mostlyASCII16(data, binary.BigEndian):
		return "UTF-16", nextUTF16(binary.BigEndian)
	}
	return "UTF-8", nextUTF8
}

// mostlyASCII16 recognises UTF-16 that has no mark: keys and IDs are ASCII. Text
// that only turns into UTF-16 part way, as after PowerShell's >>, does not count.
func mostlyASCII16(data []byte, order binary.ByteOrder) bool {
	beforeNUL, _, found := bytes.Cut(data, []byte{0})
	if !found || (bytes.IndexByte(beforeNUL, '\n') > 1 && utf8.Valid(beforeNUL)) {
		return false
	}
	ascii := 0
	for i := 0; i+1 < len(data); i += 2 {
		if unit := order.Uint16(data[i:]); unit > 0 && unit <= unicode.MaxASCII {
			ascii++
		}
	}
	return ascii > len(data)/4
}

func nextUTF8(data []byte) (rune, int) {
	c, size := utf8.DecodeRune(data)
	if c == utf8.RuneError && size == 1 {
		return 0, 0
	}
	return c, size
}

// The decoders of x/text replace what is invalid, where we must refuse it.
func nextUTF16(order binary.ByteOrder) runeDecoder {
	return func(data []byte) (rune, int) {
		if len(data) < 2 {
			return 0, 0
		}
		first := rune(order.Uint16(data))
		if !utf16.IsSurrogate(first) {
			return first, 2
		}
		if len(data) >= 4 {
			if c := utf16.DecodeRune(first, rune(order.Uint16(data[2:]))); c != utf8.RuneError {
				return c, 4
			}
		}
		return 0, 0
	}
}

func nextUTF32(order binary.ByteOrder) runeDecoder {
	return func(data []byte) (rune, int) {
		if len(data) >= 4 {
			if unit := order.Uint32(data); unit <= unicode.MaxRune && utf8.ValidRune(rune(unit)) {
				return rune(unit), 4
			}
		}
		return 0, 0
	}
}
