package events

import (
	"context"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/time/rate"
)

// A server that is stopping or catching up answers as if records were missing, so such
// an answer is believed only when it has been repeated.
const (
	confirmations = 3
	confirmPause  = 100 * time.Millisecond
)

// Log is the append-only history.
type Log struct {
	broker  *broker
	id      string
	writer  *writer
	group   *group // nil on a cluster, where Raft already shares one fsync among writes
	repairs repairIndex
	leisure *rate.Limiter // how many appends are packed tightly
}

// OpenLog opens the log, creating it if it is missing. It gives [ErrUnsafe] if the stream
// is configured so that it can lose history, and [ErrRestoring] during a restore or after
// an interrupted one.
func OpenLog(ctx context.Context, nc *nats.Conn, opts Options) (*Log, error) {
	b, err := newBroker(nc, opts)
	if err != nil {
		return nil, err
	}
	info, err := b.ensure(ctx, logConfig())
	if err != nil {
		return nil, err
	}
	config := &info.Config
	if config.Metadata[restoringKey] != "" {
		return nil, ErrRestoring
	}
	if err := refuse(logStream, logHazards(config)); err != nil {
		return nil, err
	}
	l := &Log{broker: b, id: config.Metadata[identityKey], writer: &writer{broker: b}, leisure: rate.NewLimiter(tightPerSecond, tightPerSecond)}
	if config.Replicas == 1 {
		l.group = newGroup(l.writer)
	}
	return l, nil
}

// ID is the log's identity. A stream that was made anew or restored has another, so
// whoever keeps a checkpoint should keep the ID beside it.
func (l *Log) ID() string { return l.id }

// Head gives the last sequence, 0 for an empty log. It gives [ErrReplaced] if the stream
// is no longer the one that was opened.
func (l *Log) Head(ctx context.Context) (uint64, error) {
	s, err := l.broker.stream(ctx, logStream)
	if err != nil {
		return 0, err
	}
	info := s.CachedInfo()
	if id := info.Config.Metadata[identityKey]; id != l.id {
		return 0, fmt.Errorf("%w: its ID was %s and is now %q", ErrReplaced, l.id, id)
	}
	return info.State.LastSeq, nil
}

// Get gives the event at seq, or what it was mended with. The error is [ErrNotFound]
// beyond the head, and a [*GapError], [*EnvelopeError] or [*VersionError] for a record that
// cannot be read.
func (l *Log) Get(ctx context.Context, seq uint64) (Event, error) {
	e, _, err := l.get(ctx, seq)
	return e, err
}

func (l *Log) get(ctx context.Context, seq uint64) (e Event, mended bool, err error) {
	for attempt := 1; ; attempt++ {
		e, err = l.stored(ctx, seq)
		if !mendable(err) {
			return e, false, err
		}
		damage := err
		if e, mended, err = l.replacement(ctx, seq); mended || err != nil {
			return e, mended, err
		}
		if attempt == confirmations {
			return Event{}, false, damage
		}
		if err := sleep(ctx, confirmPause); err != nil {
			return Event{}, false, err
		}
	}
}

// stored gives the record at seq as it lies in the stream, whether mended or not.
func (l *Log) stored(ctx context.Context, seq uint64) (Event, error) {
	if seq == 0 {
		return Event{}, fmt.Errorf("%w: sequences start at 1", ErrNotFound)
	}
	r, err := l.broker.load(ctx, logStream, query{Seq: seq})
	if err != nil {
		return Event{}, err
	}
	if r.seq == seq {
		return decode(seq, r.msg, "")
	}

	head, err := l.Head(ctx)
	if err != nil {
		return Event{}, err
	}
	if seq > head {
		return Event{}, fmt.Errorf("%w: sequence %d, and the log ends at %d", ErrNotFound, seq, head)
	}
	switch r, err = l.broker.load(ctx, logStream, query{Seq: seq, NextOn: logSubjects + "*"}); {
	case err != nil:
		return Event{}, err
	case r.seq == seq: // appended since the first look
		return decode(seq, r.msg, "")
	case r.seq == 0:
		return Event{}, &GapError{Seq: seq, Through: head}
	default:
		return Event{}, &GapError{Seq: seq, Through: r.seq - 1}
	}
}

// reaching gives the head, after making sure that it is not before seq.
func (l *Log) reaching(ctx context.Context, seq uint64) (uint64, error) {
	for attempt := 1; ; attempt++ {
		head, err := l.Head(ctx)
		if err != nil || head >= seq {
			return head, err
		}
		if attempt == confirmations {
			return 0, &ShortLogError{Seq: seq, Head: head}
		}
		if err := sleep(ctx, confirmPause); err != nil {
			return 0, err
		}
	}
}
