package events

import (
	"context"
	"crypto/rand"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	pullMessages = 4096
	pullExpiry   = 20 * time.Second
	// quiet is how long a feed may be silent before the reader asks the leader why.
	quiet = time.Second
)

// feed pulls the log through a consumer of its own, with one bounded request open at a
// time. The client's iterators cannot hand over just what has arrived without waiting,
// which is what lets batches grow when the caller is slow.
type feed struct {
	nc       *nats.Conn
	consumer string
	sub      *nats.Subscription
	arrived  chan *nats.Msg
	pulling  bool
	behind   uint64 // messages that the log held beyond the last one delivered
}

func openFeed(ctx context.Context, b *broker, from uint64) (*feed, error) {
	f := &feed{nc: b.nc, consumer: "reader-" + rand.Text(), arrived: make(chan *nats.Msg, pullMessages+2)}
	err := b.try(ctx, func(ctx context.Context) error {
		_, err := b.js.CreateConsumer(ctx, logStream, jetstream.ConsumerConfig{
			Name:              f.consumer,
			DeliverPolicy:     jetstream.DeliverByStartSequencePolicy,
			OptStartSeq:       from,
			AckPolicy:         jetstream.AckNonePolicy,
			InactiveThreshold: time.Minute,
			Replicas:          1,
			MemoryStorage:     true,
		})
		return err
	})
	if err == nil {
		f.sub, err = b.nc.ChanSubscribe(b.nc.NewInbox(), f.arrived)
	}
	if err != nil {
		return nil, fmt.Errorf("create a consumer of the log: %w", err)
	}
	return f, nil
}

// next gives the next delivery, or no record if there is none: at once, or with wait
// after the feed has been quiet. After an error the feed is of no more use.
func (f *feed) next(ctx context.Context, wait bool) (record, error) {
	for {
		if err := f.pull(); err != nil {
			return record{}, err
		}
		m := f.receive(ctx, wait)
		if m == nil {
			return record{}, nil
		}
		if m.Reply == "" {
			// A status ends each request. Only running out of messages, bytes or time is routine.
			if m.Header.Get("Nats-Pending-Messages") == "" {
				return record{}, fmt.Errorf("consumer status %s %s", m.Header.Get("Status"), m.Header.Get("Description"))
			}
			f.pulling = false
			continue
		}
		meta, err := m.Metadata()
		if err != nil {
			return record{}, err
		}
		f.behind = meta.NumPending
		return record{seq: meta.Sequence.Stream, msg: m}, nil
	}
}

// pull opens a request unless one is open.
func (f *feed) pull() error {
	if f.pulling {
		return nil
	}
	f.pulling = true
	maxBytes := max(maxBatchBytes, 2*f.nc.MaxPayload())
	request := fmt.Appendf(nil, `{"batch":%d,"max_bytes":%d,"expires":%d}`, pullMessages, maxBytes, pullExpiry)
	return f.nc.PublishRequest("$JS.API.CONSUMER.MSG.NEXT."+logStream+"."+f.consumer, f.sub.Subject, request)
}

func (f *feed) receive(ctx context.Context, wait bool) *nats.Msg {
	select {
	case m := <-f.arrived:
		return m
	default:
	}
	if wait {
		select {
		case m := <-f.arrived:
			return m
		case <-time.After(quiet):
		case <-ctx.Done():
		}
	}
	return nil
}

// close waits for no answer: a consumer that is left behind expires by itself.
func (f *feed) close() {
	_ = f.sub.Unsubscribe()
	_ = f.nc.PublishRequest("$JS.API.CONSUMER.DELETE."+logStream+"."+f.consumer, f.sub.Subject, nil)
}
