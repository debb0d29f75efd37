package ingress

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net/mail"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/nbd-wtf/go-nostr/nip19"
)

const (
	maxActivityBytes = 64 << 10
	maxDepth         = 32
	maxIDBytes       = 128
	maxEmailBytes    = 254
	pubkeyDigits     = 64
)

// fields reads the members of a JSON object and keeps the first fault. Unlike decoding
// into a struct it matches names exactly, so an unknown "ID" cannot replace "id".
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

// optional gives a string member, or "" if it is absent or null.
func (f *fields) optional(name string, maxBytes int) string {
	var text string
	switch raw := f.members[name]; {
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

// pubkey gives lower-case hex for a key in hex or as an npub.
func (f *fields) pubkey(name string) string {
	key := strings.ToLower(strings.TrimSpace(f.required(name)))
	if strings.HasPrefix(key, "npub1") {
		prefix, value, err := nip19.Decode(key)
		if decoded, ok := value.(string); err == nil && ok && prefix == "npub" {
			key = decoded
		}
	}
	if _, err := hex.DecodeString(key); err != nil || len(key) != pubkeyDigits {
		f.refuse(name, "must be a public key: 64 hex digits or an npub")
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

// unixTime gives whole seconds for a number of seconds or an RFC 3339 string.
func (f *fields) unixTime(name string, now time.Time) int64 {
	raw := string(f.members[name])
	seconds, err := strconv.ParseFloat(raw, 64)
	if strings.HasPrefix(raw, `"`) {
		var t time.Time
		t, err = time.Parse(time.RFC3339, f.optional(name, maxIDBytes))
		seconds = float64(t.Unix())
	}
	switch {
	case raw == "" || raw == "null":
		f.refuse(name, "is required")
	case err != nil:
		f.refuse(name, "must be Unix seconds or an RFC 3339 time")
	case seconds < 1:
		f.refuse(name, "must be after 1970")
	case seconds > float64(now.AddDate(1, 0, 0).Unix()):
		f.refuse(name, "is more than a year ahead: it must be in seconds, not milliseconds")
	default:
		return int64(seconds)
	}
	return 0
}
