// Package journal translates between the log's envelopes and billing's events.
package journal

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/events"
)

// storedCommand keeps a command's author beside it.
type storedCommand struct {
	Author string          `json:"author"`
	Args   json.RawMessage `json:"args"`
}

// Decode returns the event in an envelope. Its Body is nil if it means nothing to
// billing. A webhook has no tenant yet: its customer has to be looked up.
// An envelope that names no format has the one that the log would store it in.
func Decode(e events.Event) billing.Event {
	event := billing.Event{
		Seq: e.Seq, ID: e.ID, Time: billing.At(e.Time), Format: cmp.Or(e.Format, billing.Format),
		Tenant: billing.TenantID(e.Tenant), Cause: e.Cause,
	}
	switch e.Source {
	case events.Stripe:
		event.Body = billing.Webhook{Type: e.Type, Object: e.Object, RequestKey: e.Request, Live: e.Live, Format: event.Format}
	case events.Activity:
		event.Body = billing.Decode(e.Type, e.Data)
		if activity, ok := event.Body.(billing.Activity); ok && !activity.Known() {
			event.Body = nil
		}
	case events.Command:
		var stored storedCommand
		if err := json.Unmarshal(e.Data, &stored); err != nil {
			event.Body = billing.Unreadable{Reason: fmt.Sprintf("decode %s: %v", e.Type, err)}
			break
		}
		event.Author, event.Body = stored.Author, billing.Decode(e.Type, stored.Args)
	case events.Fact:
		if number, ok := strings.CutPrefix(e.ID, e.Tenant+"/"); ok {
			event.Number, _ = strconv.ParseUint(number, 10, 64)
		}
		event.Body = billing.Decode(e.Type, e.Data)
	case events.Repair:
	}
	return event
}

// Encode wraps a command or a fact. A numbered fact takes its ID from its number,
// which makes the log's deduplication the fence between workers. Any other event
// without an ID gets a random one.
func Encode(event billing.Event) (events.Event, error) {
	name, data, err := billing.Encode(event.Body)
	if err != nil {
		return events.Event{}, err
	}
	e := events.Event{
		Source: events.Fact, ID: event.ID, Type: name, Time: event.Time.UTC(), Format: cmp.Or(event.Format, billing.Format),
		Tenant: string(event.Tenant), Cause: event.Cause, Data: data,
	}
	switch {
	case event.Number != 0:
		e.ID = fmt.Sprintf("%s/%d", event.Tenant, event.Number)
	case e.ID == "":
		e.ID = rand.Text()
	}
	if _, ok := event.Body.(billing.Command); ok {
		e.Source = events.Command
		e.Data, err = json.Marshal(storedCommand{Author: event.Author, Args: data})
	}
	return e, err
}
