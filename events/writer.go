package events

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// A single server stages a batch in a file store of its own, which costs about as
	// much as this many plain writes.
	minBatch = 10
	// The server allows 1,000 messages in a batch, and latecomers may double ours.
	maxBatch      = 500
	maxBatchBytes = 8 << 20
	// waryFor is how long after a duplicate each batch is sifted before it is sent.
	waryFor = time.Second
)

// write is a message on its way to the log. It has arrived when its receipt is set.
type write struct {
	msg     *nats.Msg
	receipt Receipt

	// The rest is for appends that wait in a group.
	deadline time.Time
	done     chan struct{}
	err      error
}

func messageID(m *nats.Msg) string { return m.Header.Get(jetstream.MsgIDHeader) }

// writer stores many messages with one fsync, through JetStream's atomic batches.
type writer struct {
	broker        *broker
	lastDuplicate atomic.Pointer[time.Time]
}

// inOrder stores writes so that none is stored before all earlier ones are.
func (w *writer) inOrder(ctx context.Context, writes []*write) error {
	for len(writes) > 0 {
		n := batchLength(writes)
		rest, err := w.together(ctx, writes[:n], nil)
		if err != nil {
			return err
		}
		for _, one := range rest {
			if one.receipt, err = w.broker.publish(ctx, one.msg); err != nil {
				return err
			}
		}
		writes = writes[n:]
	}
	return nil
}

// batchLength says how many of the first writes fit in one batch.
func batchLength(writes []*write) int {
	size := 0
	for i, one := range writes {
		if size += len(one.msg.Data); size >= maxBatchBytes || i+1 == maxBatch {
			return i + 1
		}
	}
	return len(writes)
}

// together stores writes, whose IDs differ, as one batch. It returns those that have to go
// singly, because they are too few or the server refused the batch. After an error it is
// unknown whether the batch was stored.
//
// Most of a batch's cost is the server setting it up. If latecomers is not nil, it may be
// called once when that is done, and the writes it gives are treated like the others.
func (w *writer) together(ctx context.Context, writes []*write, latecomers func() []*write) (rest []*write, err error) {
	for range 2 {
		if last := w.lastDuplicate.Load(); len(writes) >= minBatch && last != nil && time.Since(*last) < waryFor {
			writes, latecomers = w.sift(ctx, writes), nil
		}
		if len(writes) < minBatch {
			break
		}
		err := w.broker.try(ctx, func(ctx context.Context) error {
			b := newBatch(w.broker)
			if latecomers != nil {
				if err := b.stage(ctx, writes[:len(writes)-1]); err != nil {
					return err
				}
				writes, latecomers = slices.Concat(writes, latecomers()), nil
			}
			return b.commit(ctx, writes)
		})
		switch errorCode(err) {
		case 0:
			return nil, err
		case codeDuplicateInBatch:
			w.lastDuplicate.Store(new(time.Now()))
		default:
			return writes, nil
		}
	}
	return writes, nil
}

// sift settles the writes that are duplicates and returns the others. One duplicate makes
// the server reject a whole batch without saying which, and sending the rest singly costs
// an fsync each. So every message is offered with a rollup that no server accepts: a
// duplicate is acknowledged before that is noticed, and the others are refused unwritten.
func (w *writer) sift(ctx context.Context, writes []*write) []*write {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	var wg sync.WaitGroup
	for _, one := range writes {
		wg.Go(func() {
			if r, err := w.broker.send(ctx, withHeader(one.msg, jetstream.MsgRollup, "never")); err == nil {
				one.receipt = r
				w.lastDuplicate.Store(new(time.Now()))
			}
		})
	}
	wg.Wait()
	return slices.DeleteFunc(slices.Clone(writes), func(one *write) bool { return one.receipt.Seq != 0 })
}
