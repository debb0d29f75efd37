package ingress

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"net/mail"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/purser-billing/purser/events/spelling"
)

const (
	maxActivityBytes = 64 << 10
	maxDepth         = 32
	maxIDBytes       = 128
	maxEmailBytes    = 254
)

// fields reads the members of a JSON object and keeps the first fault. Unlike decoding
// into a struct it prefers the exact name, so an unknown "ID" cannot replace "id".
type fields struct {
	members map[string]json.RawMessage
	err     error
}

func parseFields(body []byte) (*fields, error) {
	f := &fields{}
	body = bytes.TrimPrefix(body, []byte("\uFEFF"))
	switch {
	case len(body) > maxActivityBytes:
		f.refuse("body", fmt.Sprintf("is larger than %d bytes", maxActivityBytes))
	case tooDeep(body):
		f.refuse("body", fmt.Sprintf("is nested more than %d levels deep", maxDepth))
	case !json.Valid(body):
		f.refuse("body", "is not valid JSON")
	case json.Unmarshal(body, &f.members) != nil || f.members == nil:
		f.refuse("body", "must be one JSON object")
	}
	return f, f.err
}

func tooDeep(body []byte) bool {
	tokens := json.NewDecoder(bytes.NewReader(body))
	tokens.UseNumber()
	for depth := 0; depth <= maxDepth; {
		token, err := tokens.Token()
		if err != nil {
			return false
		}
		switch token {
		case json.Delim('{'), json.Delim('['):
			depth++
		case json.Delim('}'), json.Delim(']'):
			depth--
		}
	}
	return true
}

func (f *fields) refuse(field, problem string) {
	if f.err == nil {
		f.err = &ActivityError{Field: field, Problem: problem}
	}
}

// alias gives a member that is absent the value of the first of the others that is there.
func (f *fields) alias(name string, others ...string) {
	for _, other := range others {
		f.supply(name, f.member(other))
	}
}

func (f *fields) supply(name string, value json.RawMessage) {
	if f.member(name) == nil && value != nil {
		f.members[name] = value
	}
}

// member finds a member by any spelling of its name. It is nil if it is absent or null.
func (f *fields) member(name string) json.RawMessage {
	raw, exact := f.members[name]
	if !exact {
		if spelled, ok := spelling.Match(name, slices.Collect(maps.Keys(f.members))...); ok {
			raw = f.members[spelled]
		}
	}
	if string(raw) == "null" {
		return nil
	}
	return raw
}

// object reads a member that is an object, or JSON text of one, as a database hands it out.
func (f *fields) object(name string) (*fields, error) {
	raw := f.member(name)
	var text string
	if json.Unmarshal(raw, &text) == nil {
		raw = json.RawMessage(text)
	}
	return parseFields(raw)
}

// optional gives a string member, or "" if it is absent or null.
func (f *fields) optional(name string, maxBytes int) string {
	var text string
	switch raw := f.member(name); {
	case raw != nil && json.Unmarshal(raw, &text) != nil:
		f.refuse(name, "must be a string")
	case len(text) > maxBytes:
		f.refuse(name, fmt.Sprintf("is longer than %d bytes", maxBytes))
	case strings.ContainsRune(text, unicode.ReplacementChar): // what the decoder makes of invalid UTF-8
		f.refuse(name, "is not valid UTF-8")
	case strings.ContainsFunc(text, unicode.IsControl):
		f.refuse(name, "has a control character")
	}
	return text
}

func (f *fields) required(name string) string {
	text := f.optional(name, maxIDBytes)
	if text == "" {
		f.refuse(name, "is required")
	}
	return text
}

// pubkey gives lower-case hex.
func (f *fields) pubkey(name string) string {
	key, err := spelling.Pubkey(f.required(name))
	if err != nil {
		f.refuse(name, err.Error())
	}
	return key
}

func (f *fields) email(name string) string {
	text := strings.TrimSpace(f.optional(name, maxEmailBytes))
	if address, err := mail.ParseAddress(text); text != "" && (err != nil || address.Address != text) {
		f.refuse(name, "must be a plain email address")
	}
	return text
}

// time reads a number or a string, to the fraction of a second.
func (f *fields) time(name string, now time.Time) time.Time {
	text := string(f.member(name))
	if strings.HasPrefix(text, `"`) {
		text = f.optional(name, maxIDBytes)
	}
	moment, err := spelling.Time(text)
	switch {
	case text == "":
		f.refuse(name, "is required")
	case err != nil:
		f.refuse(name, err.Error())
	case moment.Time.After(now.AddDate(1, 0, 0)):
		f.refuse(name, "is more than a year ahead")
	}
	return moment.Time
}
