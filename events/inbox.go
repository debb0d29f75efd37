package events

import (
	"context"
	"fmt"
	"regexp"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"
)

const (
	// originHeader keeps a message's ID when a restore puts it into another inbox.
	originHeader = "Purser-Origin"
	inboxRound   = 256
	// An idle inbox is polled ever more rarely, between these bounds.
	minPoll = 2 * time.Millisecond
	maxPoll = time.Second
)

var originPattern = regexp.MustCompile(`^inbox-[A-Z2-7]{26}-\d{1,20}$`)

// Inbox is the stream in which messages on relay.activity wait to be checked.
type Inbox struct {
	broker *broker
	stream string
}

// InboxMessage is a message as the relay service published it.
type InboxMessage struct {
	// ID is made of the inbox's identity and the message's sequence in it.
	ID   string
	Data []byte
	// Lost is set if the server stored the message and can no longer read it.
	Lost bool
	// Seq is its place in the inbox.
	Seq uint64
}

// OpenInbox opens the inbox, creating it if it is missing. It gives [ErrUnsafe] if the
// stream is configured so that it can drop messages.
func OpenInbox(ctx context.Context, nc *nats.Conn, opts Options) (*Inbox, error) {
	return openInbox(ctx, nc, opts, inboxConfig())
}

func openInbox(ctx context.Context, nc *nats.Conn, opts Options, config jetstream.StreamConfig) (*Inbox, error) {
	b, err := newBroker(nc, opts)
	if err != nil {
		return nil, err
	}
	info, err := b.ensure(ctx, config)
	if err != nil {
		return nil, err
	}
	if err := refuse(config.Name, queueHazards(&info.Config, config.Subjects)); err != nil {
		return nil, err
	}
	return &Inbox{broker: b, stream: config.Name}, nil
}

// Waiting gives the number of messages in the inbox. A message leaves it only after it
// is in the log, so at 0 the log's head covers all activity stored before the call.
func (in *Inbox) Waiting(ctx context.Context) (uint64, error) {
	s, err := in.broker.stream(ctx, in.stream)
	if err != nil {
		return 0, err
	}
	return s.CachedInfo().State.Msgs, nil
}

// Move carries messages to the log, each as the event that convert makes of it, until ctx
// ends (it then gives nil) or the connection is closed. Failures are logged and retried.
//
// Any number of processes may move at once, and die at any point, provided that convert
// gives one message the same event ID in all of them. Each starts at the oldest message,
// appends in order and only then removes, so the log's deduplication keeps the order.
func (in *Inbox) Move(ctx context.Context, log *Log, convert func(InboxMessage) Event) error {
	// A plain subscription is only a cue: it may hear of a message before it is stored, or never.
	published := make(chan struct{}, 1)
	cue, err := in.broker.nc.Subscribe(inboxSubject, func(*nats.Msg) {
		select {
		case published <- struct{}{}:
		default:
		}
	})
	if err != nil {
		return fmt.Errorf("subscribe to %s: %w", inboxSubject, err)
	}
	defer func() { _ = cue.Unsubscribe() }()

	for poll := minPoll; ; {
		switch moved, err := in.moveRound(ctx, log, convert); {
		case ctx.Err() != nil:
			return nil
		case err != nil && in.broker.nc.IsClosed():
			return err
		case err != nil:
			in.broker.logger.Warn("cannot move relay activity to the log, trying again", zap.Error(err))
			_ = sleep(ctx, maxPoll)
		case moved:
			poll = minPoll
		default:
			select {
			case <-published:
				poll = minPoll
			case <-time.After(poll):
				poll = min(2*poll, maxPoll)
			case <-ctx.Done():
			}
		}
	}
}

func (in *Inbox) moveRound(ctx context.Context, log *Log, convert func(InboxMessage) Event) (moved bool, err error) {
	s, err := in.broker.stream(ctx, in.stream)
	if err != nil {
		return false, err
	}
	messages, next, err := in.page(ctx, s.CachedInfo(), 0)
	if err != nil || len(messages) == 0 {
		return false, err
	}
	events := make([]Event, len(messages))
	for i, m := range messages {
		events[i] = convert(m)
	}
	if _, err := log.AppendAll(ctx, events); err != nil {
		return false, err
	}
	err = in.broker.try(ctx, func(ctx context.Context) error { return s.Purge(ctx, jetstream.WithPurgeSequence(next)) })
	if err != nil {
		return false, fmt.Errorf("remove moved activity from the inbox: %w", err)
	}
	return true, nil
}

// page reads a bounded number of the messages that info counts, starting at from, and
// gives the sequence to go on from. It leaves out those that were moved meanwhile.
func (in *Inbox) page(ctx context.Context, info *jetstream.StreamInfo, from uint64) (messages []InboxMessage, next uint64, err error) {
	next = max(from, info.State.FirstSeq, 1)
	for size := 0; next <= info.State.LastSeq && len(messages) < inboxRound && size < maxBatchBytes; {
		r, first, err := in.load(ctx, next)
		if err != nil {
			return nil, 0, err
		}
		if first > next {
			next = first
			continue
		}
		m := InboxMessage{ID: fmt.Sprintf("inbox-%s-%d", info.Config.Metadata[identityKey], next), Lost: r.seq == 0, Seq: next}
		if !m.Lost {
			m.Data = r.msg.Data
			if origin := r.msg.Header.Get(originHeader); originPattern.MatchString(origin) {
				m.ID = origin
			}
		}
		messages, size, next = append(messages, m), size+len(m.Data), next+1
	}
	return messages, next, nil
}

// load gives the message at seq. If there is none, it gives the inbox's first sequence,
// which tells a message that was moved from one that is lost.
func (in *Inbox) load(ctx context.Context, seq uint64) (r record, first uint64, err error) {
	for attempt := 1; ; attempt++ {
		if r, err = in.broker.load(ctx, in.stream, query{Seq: seq}); err != nil || r.seq != 0 {
			return r, 0, err
		}
		s, err := in.broker.stream(ctx, in.stream)
		if err != nil {
			return record{}, 0, err
		}
		if first = s.CachedInfo().State.FirstSeq; first > seq || attempt == confirmations {
			return record{}, first, nil
		}
		if err := sleep(ctx, confirmPause); err != nil {
			return record{}, 0, err
		}
	}
}
