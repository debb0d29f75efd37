package ingress

import (
	"context"
	"encoding/json"
	"regexp"
	"strings"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/events"
)

const maxQuotedBytes = 2 << 10

// secretPattern finds wallet URLs, also when escaped for JSON or a URL, and Nostr and Stripe keys.
var secretPattern = regexp.MustCompile(`(?i)(nostr[^\s"]{0,6})?walletconnect[^\s"]*|secret(=|%3D|\\u003d)[0-9a-f]+` +
	`|(nsec|ncryptsec)1[0-9a-z]+|[sr]k_(live|test|org)_\w+|whsec_[\w+/=]+`)

// MoveInbox moves activity from the inbox to the log, in order, until ctx ends; it then
// gives nil. What is not valid activity becomes an event of type [TypeRefused] and holds up
// nothing. It rides out NATS being down, and any number of processes may run it.
func (in *Ingress) MoveInbox(ctx context.Context, inbox *events.Inbox) error {
	return inbox.Move(ctx, in.log, in.admit)
}

// refusal is the data of an event of type [TypeRefused].
type refusal struct {
	Reason string `json:"reason"`
	Body   string `json:"body"`
}

func (in *Ingress) admit(m events.InboxMessage) events.Event {
	now := in.now()
	e, err := parseActivity(m.Data, now)
	if err == nil {
		return e
	}
	r := refusal{Reason: err.Error(), Body: quote(m.Data)}
	if m.Lost {
		r.Reason = "the message was damaged in the inbox or deleted from it"
	}
	in.logger.Warn("refused relay activity", zap.String("event", m.ID), zap.String("reason", r.Reason))
	data, _ := json.Marshal(r) // two strings cannot fail
	return events.Event{Source: events.Activity, ID: m.ID, Type: TypeRefused, Time: now, Data: data}
}

// quote makes the start of a refused body fit to keep for ever and to show.
func quote(body []byte) string {
	// NULs go first, so that secrets in UTF-16 are found too.
	text := strings.ReplaceAll(string(body[:min(len(body), 4*maxQuotedBytes)]), "\x00", "")
	text = secretPattern.ReplaceAllLiteralString(strings.ToValidUTF8(text, "\uFFFD"), "[redacted]")
	if len(text) > maxQuotedBytes {
		text = strings.ToValidUTF8(text[:maxQuotedBytes], "") + "…"
	}
	return text
}
