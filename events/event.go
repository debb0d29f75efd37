// Package events keeps Purser's history on NATS JetStream: the [Log], the [Inbox]
// where relay activity waits, the [Outbox] of events for other services, and the
// [Vault] of sealed secrets.
//
// Each is opened on its own, so a process needs NATS permissions only for the parts
// it uses. All are safe for concurrent use and need no closing; the connection stays
// the caller's. The stored formats are described in docs/log.md.
package events

import (
	"cmp"
	"fmt"
	"time"
)

// Source says where an event came from. It is the last token of the event's subject.
type Source string

// The sources of events.
const (
	Stripe   Source = "stripe"   // a webhook, or an event fetched from Stripe
	Activity Source = "activity" // news from the relay service
	Command  Source = "command"  // a request from a tenant or an operator
	Fact     Source = "fact"     // something the worker saw, decided or did
	Repair   Source = "repair"   // written by Mend alone; changes no state
)

// The types of events whose source is [Repair].
const (
	// TypeGap stands in for a damaged record that was mended without its original.
	TypeGap = "log.gap"
	// TypeRepair records that the sequence in its Cause was mended.
	TypeRepair = "log.repair"
)

// maxFieldBytes keeps a fully escaped envelope well under JetStream's 64 KiB of headers.
const maxFieldBytes = 1024

// Event is one entry of the log. Its strings may hold any bytes, up to 1,024 each.
type Event struct {
	// Seq is the position in the log, from 1 and without holes. Appending ignores it.
	Seq uint64
	// Source and ID identify the event: the log stores the pair once in 35 days.
	Source Source
	ID     string
	// Type names what happened, and with it the shape of Data.
	Type string
	// Time is billing time, set by whoever appends. It is kept in whole seconds and read back in UTC.
	Time time.Time
	// Tenant, Customer and Object let a reader route the event without parsing Data.
	Tenant, Customer, Object string
	// Request is the idempotency key of the Stripe request that caused a webhook.
	Request string
	// Live is Stripe's mode: live or test.
	Live bool
	// Cause is the sequence of the event that led to this one, or 0.
	Cause uint64
	// Data is the body, byte for byte.
	Data []byte
	// Format is the version of the rules that the event was written under. Leave it zero
	// to append in the newest. An event that was read always has it.
	Format int
}

func (e *Event) format() int { return cmp.Or(e.Format, newestFormat) }

func (s Source) known() bool {
	return s == Stripe || s == Activity || s == Command || s == Fact || s == Repair
}

func (e *Event) validate() error {
	switch {
	case !e.Source.known():
		return fmt.Errorf("%w: unknown source %.40q", ErrInvalid, e.Source)
	case e.Format < 0 || e.Format > newestFormat:
		return fmt.Errorf("%w: unknown format %d", ErrInvalid, e.Format)
	case e.ID == "":
		return fmt.Errorf("%w: the ID is empty", ErrInvalid)
	case e.Type == "":
		return fmt.Errorf("%w: the type is empty", ErrInvalid)
	case e.Time.Unix() == time.Time{}.Unix():
		return fmt.Errorf("%w: the time is not set", ErrInvalid)
	}
	for i, text := range e.texts() {
		if len(*text) > maxFieldBytes {
			return fmt.Errorf("%w: the %s is longer than %d bytes", ErrInvalid, textNames[i], maxFieldBytes)
		}
	}
	return nil
}

var textNames = [...]string{"ID", "type", "tenant", "customer", "object", "request key"}

// texts lists the free-form fields in the order of the envelope.
func (e *Event) texts() [len(textNames)]*string {
	return [...]*string{&e.ID, &e.Type, &e.Tenant, &e.Customer, &e.Object, &e.Request}
}
