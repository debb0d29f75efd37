package events

import (
	"context"
	"fmt"
	"iter"
	"math"
	"time"

	"go.uber.org/zap"
)

const (
	defaultReadBatch = 1000
	unbounded        = math.MaxUint64
	// patience is how long a reader that does not follow bears an unreachable log.
	patience = 15 * time.Second
)

// ReadOptions say what [Log.Read] reads.
type ReadOptions struct {
	// After is the last sequence already seen, such as a checkpoint; 0 reads from the start.
	After uint64
	// AfterID is the ID of the event at After, if it is known. A server that finds its
	// last records damaged may drop them and use their sequences again, and once the log
	// has grown back only the ID shows it. The error is then [ErrReplaced].
	AfterID string
	// Batch is the most events in one batch, 1,000 by default. A batch also ends at 8 MiB.
	Batch int
	// Follow waits for new events for ever. Without it, reading ends at the head it found at the start.
	Follow bool
	// Bare names a source whose events are wanted without their Data, which is faster.
	Bare Source
}

// Read yields the log's events in order and without holes, in batches of whatever is
// there. A batch is never empty, and the caller may keep it.
//
// An error is yielded once, after all events before it, and ends the reading. It is a
// [*GapError], [*ShortLogError], [*EnvelopeError] or [*VersionError], [ErrReplaced], or the
// context's. Reconnects and leader changes are ridden out: for ever when following, else
// for about 15 seconds.
func (l *Log) Read(ctx context.Context, opts ReadOptions) iter.Seq2[[]Event, error] {
	return func(yield func([]Event, error) bool) {
		r := reader{log: l, seen: opts.After, seenID: opts.AfterID, end: unbounded, follow: opts.Follow, size: opts.Batch, bare: opts.Bare}
		if r.size <= 0 {
			r.size = defaultReadBatch
		}
		defer r.detach()
		for {
			batch, err := r.persist(ctx)
			if err != nil {
				yield(nil, err)
				return
			}
			if len(batch) > 0 && !yield(batch, nil) || r.seen == r.end {
				return
			}
		}
	}
}

// reader takes events from a consumer for speed, but believes only the stream's leader:
// whenever the consumer is silent or out of sequence, the leader is asked why.
type reader struct {
	log    *Log
	seen   uint64
	seenID string
	end    uint64
	size   int
	follow bool
	bare   Source
	feed   *feed // nil until needed, and after any trouble
}

// persist is next, repeated through failures that may pass.
func (r *reader) persist(ctx context.Context) ([]Event, error) {
	began := time.Now()
	for pause := retryPause; ctx.Err() == nil; pause = min(2*pause, time.Second) {
		batch, err := r.next(ctx)
		if err == nil {
			return batch, nil
		}
		if ctx.Err() != nil {
			break
		}
		if lasting(err) || r.log.broker.nc.IsClosed() || !r.follow && time.Since(began) > patience {
			return nil, err
		}
		r.log.broker.logger.Warn("cannot read the log, trying again", zap.Uint64("seq", r.seen+1), zap.Error(err))
		r.detach()
		_ = sleep(ctx, pause)
	}
	return nil, ctx.Err()
}

// next gives the following events, or none if the log is idle.
func (r *reader) next(ctx context.Context) ([]Event, error) {
	if r.feed == nil {
		if err := r.attach(ctx); err != nil || r.seen == r.end {
			return nil, err
		}
	}
	if batch := r.fromFeed(ctx); len(batch) > 0 {
		return batch, nil
	}
	return r.fromLeader(ctx)
}

func (r *reader) attach(ctx context.Context) error {
	f, err := openFeed(ctx, r.log.broker, r.seen+1)
	if err != nil {
		return err
	}
	r.feed = f
	// A consumer dies with its stream, so checking the identity now covers all it delivers.
	head, err := r.log.reaching(ctx, r.seen)
	if err != nil {
		return err
	}
	if !r.follow && r.end == unbounded {
		r.end = head
	}
	return r.checkSeen(ctx)
}

// checkSeen makes sure that the last event seen still has its sequence.
func (r *reader) checkSeen(ctx context.Context) error {
	if r.seen == 0 || r.seenID == "" {
		return nil
	}
	switch e, err := r.log.stored(ctx, r.seen); {
	case mendable(err): // damaged since, but the sequence is still taken
		return nil
	case err != nil:
		return err
	case e.ID != r.seenID:
		return fmt.Errorf("%w: it lost its end, for sequence %d was event %q and is now %q", ErrReplaced, r.seen, r.seenID, e.ID)
	}
	return nil
}

func (r *reader) detach() {
	if r.feed != nil {
		r.feed.close()
		r.feed = nil
	}
}

func (r *reader) wantsMore(batch []Event, bytes int) bool {
	return len(batch) < r.size && bytes < maxBatchBytes && r.seen < r.end
}

func (r *reader) fromFeed(ctx context.Context) (batch []Event) {
	for bytes := 0; r.wantsMore(batch, bytes); {
		next, err := r.feed.next(ctx, len(batch) == 0 || r.feed.behind > 0)
		if err == nil && next.seq == 0 {
			break
		}
		var e Event
		if err == nil {
			e, err = decode(next.seq, next.msg, r.bare)
		}
		if err != nil || e.Seq != r.seen+1 {
			r.detach()
			break
		}
		if batch == nil {
			batch = make([]Event, 0, min(r.feed.behind+1, uint64(min(r.size, pullMessages))))
		}
		batch, bytes = append(batch, e), bytes+len(e.Data)
		r.seen, r.seenID = e.Seq, e.ID
	}
	return batch
}

// fromLeader reads past the place where the feed stopped, up to the first sound record.
func (r *reader) fromLeader(ctx context.Context) ([]Event, error) {
	head, err := r.log.reaching(ctx, r.seen)
	if err != nil || head == r.seen {
		return nil, err
	}
	r.detach()
	if err := r.checkSeen(ctx); err != nil {
		return nil, err
	}
	var batch []Event
	for bytes, mended := 0, true; mended && r.seen < head && r.wantsMore(batch, bytes); {
		var e Event
		if e, mended, err = r.log.get(ctx, r.seen+1); err != nil {
			if len(batch) > 0 {
				break // the next call meets the error again
			}
			return nil, err
		}
		if e.Source == r.bare {
			e.Data = nil
		}
		batch, bytes = append(batch, e), bytes+len(e.Data)
		r.seen, r.seenID = e.Seq, e.ID
	}
	return batch, nil
}
