package events

import (
	"context"
	"crypto/rand"
	"maps"
	"strconv"

	"github.com/nats-io/nats.go"
)

// batch is one atomic batch: the server stores all of its messages, side by side, or none.
type batch struct {
	broker *broker
	id     string
	sent   int
}

func newBatch(b *broker) *batch {
	// The ID is stored with every message, so it is kept to 50 bits. It need differ only from those of the batches in flight.
	return &batch{broker: b, id: rand.Text()[:10]}
}

// stage sends the first writes of the batch and waits until the server has taken them in.
// If it refused them, commit will say so.
func (b *batch) stage(ctx context.Context, writes []*write) error {
	last, err := b.sendAllButLast(writes)
	if err == nil {
		_, err = b.broker.nc.RequestMsgWithContext(ctx, last)
	}
	return err
}

// commit stores writes, which begin with those that were staged, and sets their receipts.
func (b *batch) commit(ctx context.Context, writes []*write) error {
	last, err := b.sendAllButLast(writes[b.sent:])
	if err != nil {
		return err
	}
	last.Header.Set("Nats-Batch-Commit", "1")
	end, err := b.broker.send(ctx, last)
	if err != nil {
		return err
	}
	for i, one := range writes {
		one.receipt = Receipt{Seq: end.Seq - uint64(len(writes)-1-i)}
	}
	return nil
}

// sendAllButLast leaves the last message to the caller, who wants an answer to it.
func (b *batch) sendAllButLast(writes []*write) (last *nats.Msg, err error) {
	for _, one := range writes {
		if last != nil {
			if err := b.broker.nc.PublishMsg(last); err != nil {
				return nil, err
			}
		}
		b.sent++
		last = withHeader(one.msg, "Nats-Batch-Id", b.id)
		last.Header.Set("Nats-Batch-Sequence", strconv.Itoa(b.sent))
	}
	return last, nil
}

func withHeader(m *nats.Msg, name, value string) *nats.Msg {
	header := maps.Clone(m.Header)
	header.Set(name, value)
	return &nats.Msg{Subject: m.Subject, Header: header, Data: m.Data}
}
