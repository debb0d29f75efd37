package events

import (
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// newestFormat is what this release writes. It reads every format from 1 to that.
	newestFormat = 2

	versionHeader = "Purser-Version"
	// All fields share one header, because the client allocates for each header it parses.
	envelopeHeader = "Purser-Event"

	// ditto stands for what the message says elsewhere: an ID that is in its Nats-Msg-Id, or a tenant
	// that is the ID up to its first slash, as a fact's is. No escaped text is a lone percent sign.
	ditto = "%"
)

// message gives e as it is stored.
func (e *Event) message(p packer) *nats.Msg {
	m := e.plainMessage()
	if e.format() > 1 {
		m.Header.Set(envelopeHeader, string(e.appendEnvelope(make([]byte, 0, 256), ditto)))
		m.Data = p.pack(m.Data)
	}
	return m
}

// plainMessage is message before packing. Limits apply to this, so that they do not depend on what an event says.
func (e *Event) plainMessage() *nats.Msg {
	return &nats.Msg{
		Subject: logSubjects + string(e.Source),
		Data:    e.Data,
		Header: nats.Header{
			versionHeader:         {strconv.Itoa(e.format())},
			envelopeHeader:        {e.envelope()},
			jetstream.MsgIDHeader: {string(e.Source) + ":" + escape(e.ID)},
		},
	}
}

// decode is the inverse of message. It leaves out the data of an event whose source is bare.
func decode(seq uint64, m *nats.Msg, bare Source) (Event, error) {
	format, err := strconv.Atoi(m.Header.Get(versionHeader))
	switch {
	case err != nil || format < 1:
		return Event{}, &EnvelopeError{Seq: seq, Reason: "it has no format version"}
	case format > newestFormat:
		return Event{}, &VersionError{Seq: seq, Version: format}
	}
	e := Event{Seq: seq, Format: format, Source: Source(strings.TrimPrefix(m.Subject, logSubjects))}
	err = e.parseEnvelope(m.Header.Get(envelopeHeader), messageID(m))
	switch {
	case err != nil || len(m.Data) == 0 || e.Source == bare:
	case format == 1:
		e.Data = m.Data
	default:
		e.Data, err = unpack(m.Data)
	}
	if err != nil {
		return Event{}, &EnvelopeError{Seq: seq, Reason: err.Error()}
	}
	return e, nil
}

// envelope renders time|live|cause|id|type|tenant|customer|object|request.
func (e *Event) envelope() string {
	return string(e.appendEnvelope(make([]byte, 0, 256), escape(e.ID)))
}

func (e *Event) appendEnvelope(b []byte, id string) []byte {
	b = strconv.AppendInt(b, e.Time.Unix(), 10)
	if e.Live {
		b = append(b, "|1|"...)
	} else {
		b = append(b, "|0|"...)
	}
	b = strconv.AppendUint(b, e.Cause, 10)
	owner, _, numbered := strings.Cut(e.ID, "/")
	for _, text := range e.texts() {
		switch b = append(b, '|'); {
		case text == &e.ID:
			b = append(b, id...)
		case text == &e.Tenant && numbered && owner == e.Tenant && e.format() > 1:
			b = append(b, ditto...)
		default:
			b = append(b, escape(*text)...)
		}
	}
	return b
}

func (e *Event) parseEnvelope(line, messageID string) error {
	var fields [3 + len(textNames)]string
	if strings.Count(line, "|") != len(fields)-1 {
		return fmt.Errorf("the envelope does not have %d fields", len(fields))
	}
	for i := range fields {
		fields[i], line, _ = strings.Cut(line, "|")
	}
	seconds, timeErr := strconv.ParseInt(fields[0], 10, 64)
	live, liveErr := strconv.ParseBool(fields[1])
	cause, causeErr := strconv.ParseUint(fields[2], 10, 64)
	if timeErr != nil || liveErr != nil || causeErr != nil {
		return errors.New("the envelope's time, mode or cause is not a number")
	}
	e.Time, e.Live, e.Cause = time.Unix(seconds, 0).UTC(), live, cause
	for i, text := range e.texts() {
		if *text = fields[3+i]; text == &e.ID && *text == ditto {
			_, *text, _ = strings.Cut(messageID, ":")
		}
		var err error
		switch {
		case text == &e.Tenant && *text == ditto:
			*text, _, _ = strings.Cut(e.ID, "/")
		case strings.Contains(*text, "%"):
			*text, err = url.PathUnescape(*text)
		}
		if err != nil {
			return fmt.Errorf("the envelope's %s: %w", textNames[i], err)
		}
	}
	return e.validate()
}

// label renders all of e but its data, for backups, bundles and repair records: seq/format|source|envelope.
func (e *Event) label() string { return string(e.appendLabel(nil)) }

func (e *Event) appendLabel(b []byte) []byte {
	b = append(strconv.AppendUint(b, e.Seq, 10), '/')
	b = append(strconv.AppendInt(b, int64(e.format()), 10), '|')
	return e.appendEnvelope(append(append(b, e.Source...), '|'), escape(e.ID))
}

// parseLabel is the inverse of label. A label that names no format is of format 1.
func parseLabel(label string, data []byte) (Event, error) {
	number, rest, _ := strings.Cut(label, "|")
	source, envelope, _ := strings.Cut(rest, "|")
	number, version, named := strings.Cut(number, "/")
	if !named {
		version = "1"
	}
	seq, seqErr := strconv.ParseUint(number, 10, 64)
	format, formatErr := strconv.Atoi(version)
	if seqErr != nil || formatErr != nil || format < 1 {
		return Event{}, errors.New("the sequence or the format is not a number")
	}
	e := Event{Seq: seq, Format: format, Source: Source(source)}
	if len(data) > 0 {
		e.Data = data
	}
	if err := e.parseEnvelope(envelope, ""); err != nil {
		return Event{}, err
	}
	return e, nil
}

// escape percent-encodes what is not safe in a header value. That includes "Nats-": the
// server finds its headers by substring, and a value that repeats a name can hide the real one.
func escape(s string) string {
	const digits = "0123456789ABCDEF"
	var b []byte
	start := 0
	for i := range len(s) {
		c := s[i]
		if c <= ' ' || c > '~' || c == '%' || c == '|' || c == 'N' && strings.HasPrefix(s[i:], "Nats-") {
			b = append(append(b, s[start:i]...), '%', digits[c>>4], digits[c&15])
			start = i + 1
		}
	}
	if b == nil {
		return s
	}
	return string(append(b, s[start:]...))
}
