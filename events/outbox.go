package events

import (
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"regexp"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

var outboundSubject = regexp.MustCompile(`^purser\.(relay|invoice|tenant|entitlements)\.[a-z0-9_-]{1,64}$`)

// Outbox is the stream of events for other services. It keeps them for 35 days.
type Outbox struct{ broker *broker }

// OpenOutbox opens the outbound stream, creating it if it is missing.
func OpenOutbox(ctx context.Context, nc *nats.Conn, opts Options) (*Outbox, error) {
	b, err := newBroker(nc, opts)
	if err != nil {
		return nil, err
	}
	if _, err := b.ensure(ctx, outboxConfig()); err != nil {
		return nil, err
	}
	return &Outbox{broker: b}, nil
}

// Publish stores the JSON in data on a subject such as purser.relay.suspended, and returns
// once the server has acknowledged it. Publishing an ID again, on any subject, stores
// nothing for 35 days. Plain NATS subscribers see every attempt, with the ID in Nats-Msg-Id.
func (o *Outbox) Publish(ctx context.Context, subject, id string, data []byte) error {
	switch {
	case !outboundSubject.MatchString(subject):
		return fmt.Errorf("%w: %.100q is not an outbound subject", ErrInvalid, subject)
	case id == "" || len(id) > maxFieldBytes:
		return fmt.Errorf("%w: the ID must have 1 to %d bytes", ErrInvalid, maxFieldBytes)
	case !json.Valid(data):
		return fmt.Errorf("%w: the body is not JSON", ErrInvalid)
	}
	m := &nats.Msg{Subject: subject, Data: data, Header: nats.Header{jetstream.MsgIDHeader: {escape(id)}}}
	if err := o.broker.fits(payloadSize(m)); err != nil {
		return err
	}
	if _, err := o.broker.publish(ctx, m); err != nil {
		return fmt.Errorf("publish %s: %w", subject, err)
	}
	return nil
}

// Outbound is a stored outbound event.
type Outbound struct {
	// Seq is its place in the stream, and 0 if there is no such event.
	Seq  uint64
	ID   string
	Data []byte
}

// Next gives the first event that is kept at seq or after it.
func (o *Outbox) Next(ctx context.Context, seq uint64) (Outbound, error) {
	found, err := o.broker.load(ctx, outboxStream, query{Seq: seq, NextOn: "purser.>"})
	if err != nil || found.seq == 0 {
		return Outbound{}, err
	}
	id, err := url.PathUnescape(found.msg.Header.Get(jetstream.MsgIDHeader))
	return Outbound{Seq: found.seq, ID: id, Data: found.msg.Data}, err
}

// Span gives the sequences of the first and the last event that are kept. With none, last is 0 or below first.
func (o *Outbox) Span(ctx context.Context) (first, last uint64, err error) {
	s, err := o.broker.stream(ctx, outboxStream)
	if err != nil {
		return 0, 0, err
	}
	return s.CachedInfo().State.FirstSeq, s.CachedInfo().State.LastSeq, nil
}
