package events

import (
	"context"
	"fmt"

	"github.com/nats-io/nats.go"
)

// headerRoom is kept free in each message for the headers of a batch, a repair or a restore.
const headerRoom = 1024

// Receipt says where an appended event is.
type Receipt struct {
	Seq uint64
	// Duplicate is set if the event was there already. Seq is then that of the first copy.
	Duplicate bool
}

// Append stores e and returns once the server has acknowledged it. If the log already
// has an event with that source and ID, Append stores nothing and gives that event's
// sequence. Of all appends of one ID, from any process, at most one sees duplicate false.
//
// Append gives up after five seconds. After an error other than [ErrInvalid] and
// [ErrTooLarge] the event may still be stored, so leave e.Data unchanged and append it again.
func (l *Log) Append(ctx context.Context, e Event) (seq uint64, duplicate bool, err error) {
	p := quick
	if l.leisure.Allow() {
		p = tight
	}
	m, err := l.prepare(&e, p)
	if err != nil {
		return 0, false, err
	}
	var r Receipt
	if l.group != nil {
		r, err = l.group.append(ctx, m)
	} else {
		r, err = l.broker.publish(ctx, m)
	}
	if err != nil {
		return 0, false, fmt.Errorf("append to the log: %w", err)
	}
	return r.Seq, r.Duplicate, nil
}

// AppendAll appends events in their order, much faster than one by one, and gives a
// receipt for each. Events of other writers may come between them. If one is invalid none
// is stored; after any other error a first part may be, and the call can be repeated.
func (l *Log) AppendAll(ctx context.Context, events []Event) ([]Receipt, error) {
	var distinct []*write
	writes := make([]*write, len(events))
	byID := make(map[string]*write, len(events))
	for i := range events {
		m, err := l.prepare(&events[i], tight)
		if err != nil {
			return nil, fmt.Errorf("event %d of %d: %w", i+1, len(events), err)
		}
		id := messageID(m)
		if byID[id] == nil {
			byID[id] = &write{msg: m}
			distinct = append(distinct, byID[id])
		}
		writes[i] = byID[id]
	}
	if err := l.writer.inOrder(ctx, distinct); err != nil {
		return nil, fmt.Errorf("append to the log: %w", err)
	}
	receipts := make([]Receipt, len(events))
	for i, w := range writes {
		receipts[i] = w.receipt
		w.receipt.Duplicate = true // for any later copy in this call
	}
	return receipts, nil
}

// MaxData is the size of Data that fits in an event whatever its other fields hold. It
// follows from the server's max_payload.
func (l *Log) MaxData() int {
	const escapedFields = 3 * maxFieldBytes * (len(textNames) + 1) // the ID is there twice
	return int(l.broker.nc.MaxPayload()) - escapedFields - 2*headerRoom
}

func (l *Log) prepare(e *Event, p packer) (*nats.Msg, error) {
	if e.Source == Repair {
		return nil, fmt.Errorf("%w: only Mend writes repair records", ErrInvalid)
	}
	if err := e.validate(); err != nil {
		return nil, err
	}
	if err := l.broker.fits(payloadSize(e.plainMessage()) + headerRoom); err != nil {
		return nil, err
	}
	return e.message(p), nil
}

func (b *broker) fits(size int) error {
	if limit := int(b.nc.MaxPayload()); limit > 0 && size > limit {
		return fmt.Errorf("%w: it needs %d bytes, and the NATS server's max_payload is %d", ErrTooLarge, size, limit)
	}
	return nil
}

// payloadSize is what m counts against max_payload.
func payloadSize(m *nats.Msg) int {
	size := len("NATS/1.0\r\n\r\n") + len(m.Data)
	for name, values := range m.Header {
		size += len(name) + len(": \r\n") + len(values[0])
	}
	return size
}
