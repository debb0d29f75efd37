package textfile

import (
	"encoding/json"
	"errors"
	"io"
	"strings"
)

// startsJSON tells objects and arrays of them from a title in brackets.
func startsJSON(text string) bool {
	at := cursor{rest: text}
	at.takeWhile(func(c rune) bool { return c != '\n' && isPadding(c) })
	if at.accept("[") {
		at.takeWhile(isPadding)
		return at.accept("{") || at.accept("]") || at.accept("//")
	}
	return at.accept("{")
}

// maxEnvelopes allows for {"data": {"relays": [...]}}.
const maxEnvelopes = 2

// readJSON reads objects, which may be parted by commas, gathered in arrays, and wrapped as an API answers.
func (t *tableBuilder) readJSON(text cursor, envelopes int) error {
	arrayLine := 0 // where the open array began
	for text.takeWhile(isPadding); !text.done(); text.takeWhile(isPadding) {
		switch {
		case text.rest[0] == '{':
			if err := t.readObject(&text, envelopes); err != nil {
				return err
			}
		case text.accept(","):
		case arrayLine == 0 && text.accept("["):
			arrayLine = text.line
		case arrayLine != 0 && text.accept("]"):
			arrayLine = 0
		case isDecoration(text.peekLine()):
			text.takeLine()
		default:
			return lineErrorf(text.line, "expected a JSON object")
		}
	}
	if arrayLine != 0 {
		return lineErrorf(arrayLine, "the array that opens here never closes, so the file may be cut off")
	}
	return nil
}

func (t *tableBuilder) readObject(text *cursor, envelopes int) error {
	start, line := *text, text.line
	decoder := json.NewDecoder(strings.NewReader(text.rest))
	keys, raw, err := decodeFields(decoder)
	text.take(int(decoder.InputOffset()))
	switch { // The decoder's own errors quote the text.
	case errors.Is(err, errTooManyFields):
		return lineErrorf(line, "the object has more than %d fields", maxColumns)
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return lineErrorf(line, "the object that opens here never closes, so the file may be cut off")
	case err != nil:
		return lineErrorf(text.line, "this is not valid JSON; look for a missing quote or brace, or a comma too many")
	case len(keys) == 0:
		return nil
	}

	if rows := t.wrapped(keys, raw); rows != "" && envelopes < maxEnvelopes {
		start.take(strings.Index(start.rest, rows))
		return t.readJSON(cursor{rows, start.line}, envelopes+1)
	}
	t.addFields(line, keys, raw)
	return t.checkSize(line)
}

// wrapped returns the rows in an object that is no row itself: its data, or else its only list of objects.
func (t *tableBuilder) wrapped(keys []string, values []json.RawMessage) string {
	if names := t.columns(keys); t.isHeader(names) || len(known(names)) > 1 {
		return ""
	}
	var lists []string
	for i, value := range values {
		switch text := string(value); {
		case !startsJSON(text):
		case fold(keys[i]) == "data":
			return text
		case text[0] == '[':
			lists = append(lists, text)
		}
	}
	if len(lists) != 1 {
		return ""
	}
	return lists[0]
}

func (t *tableBuilder) addFields(line int, keys []string, raw []json.RawMessage) {
	names, err := t.adopt(line, keys)
	if err != nil {
		t.faults = append(t.faults, err)
		return
	}
	values := make([]string, len(raw))
	for i, value := range raw {
		switch {
		case names[i] == "":
		case value[0] == '{' || value[0] == '[':
			t.refuse(line, "%s must be text or a number, not a list or an object", names[i])
			return
		case json.Unmarshal(value, &values[i]) != nil:
			values[i] = string(value) // a number, with all its digits, or a boolean
		}
	}
	t.add(line, names, values)
}

var errTooManyFields = errors.New("too many fields")

// decodeFields reads an object in order, because a map would hide a repeated key.
func decodeFields(decoder *json.Decoder) (keys []string, values []json.RawMessage, err error) {
	if _, err := decoder.Token(); err != nil {
		return nil, nil, err
	}
	for len(keys) <= maxColumns {
		token, err := decoder.Token()
		key, isKey := token.(string)
		if err != nil || !isKey { // The only other token allowed here is the closing brace.
			return keys, values, err
		}
		var value json.RawMessage
		if err := decoder.Decode(&value); err != nil {
			return nil, nil, err
		}
		keys, values = append(keys, key), append(values, value)
	}
	return nil, nil, errTooManyFields
}
