package nip98

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/nbd-wtf/go-nostr"
)

const (
	kindHTTPAuth   = 27235
	maxHeaderBytes = 8 << 10
)

// A token is the event in a header, with the tags that say what it vouches for.
type token struct {
	event                nostr.Event
	url, method, payload string
}

func parse(header string) (token, error) {
	if len(header) > maxHeaderBytes {
		return token{}, fmt.Errorf("%w: it is longer than %d bytes", ErrMalformed, maxHeaderBytes)
	}
	scheme, encoded, _ := strings.Cut(strings.TrimSpace(header), " ")
	if !strings.EqualFold(scheme, "Nostr") {
		return token{}, fmt.Errorf(`%w: it must be "Nostr", a space, and an event in base64`, ErrMalformed)
	}
	raw, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(strings.TrimSpace(encoded), "="))
	if err != nil {
		return token{}, fmt.Errorf("%w: the event is not in base64", ErrMalformed)
	}

	var t token
	if json.Unmarshal(raw, &t.event) != nil {
		return token{}, fmt.Errorf("%w: it does not hold a Nostr event in JSON", ErrMalformed)
	}
	if t.event.Kind != kindHTTPAuth {
		return token{}, fmt.Errorf("%w: the event's kind is %d, not %d", ErrMalformed, t.event.Kind, kindHTTPAuth)
	}
	if err := t.readTags(); err != nil {
		return token{}, err
	}
	return t, nil
}

func (t *token) readTags() error {
	fields := map[string]*string{"u": &t.url, "method": &t.method, "payload": &t.payload}
	for _, tag := range t.event.Tags {
		if len(tag) < 2 || fields[tag[0]] == nil {
			continue
		}
		// A signer may have shown its user only one of the two.
		if *fields[tag[0]] != "" {
			return fmt.Errorf("%w: the event has two %s tags", ErrMalformed, tag[0])
		}
		*fields[tag[0]] = tag[1]
	}
	return nil
}

func (t token) checkSignature() error {
	// An upper-case spelling would verify too, and pass for another tenant.
	if !nostr.IsValid32ByteHex(t.event.PubKey) {
		return fmt.Errorf("%w: its pubkey is not 64 lower-case hex digits", ErrSignature)
	}
	// CheckSignature does not look at the ID.
	if t.event.ID != t.event.GetID() {
		return fmt.Errorf("%w: its id is not the hash of its content", ErrSignature)
	}
	if ok, err := t.event.CheckSignature(); err != nil || !ok {
		return fmt.Errorf("%w: its sig does not match its pubkey", ErrSignature)
	}
	return nil
}
