package events

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/nats-io/nats.go/jetstream"
)

// Contents counts what a backup holds.
type Contents struct {
	// Events is the number of events, and so the last sequence.
	Events uint64
	// Secrets is the number of sealed secrets.
	Secrets int
	// Activity is the number of messages that were waiting in the inboxes, of activity and of usage.
	Activity int
}

// Backup streams the log, the sealed secrets and the messages in the inboxes to w, while
// other processes go on writing. It holds all that was acknowledged before the call. It
// fails at a damaged record that has not been mended; what it wrote is then no backup.
func (l *Log) Backup(ctx context.Context, w io.Writer) (Contents, error) {
	archive, err := newArchiveWriter(w)
	if err != nil {
		return Contents{}, fmt.Errorf("back up: %w", err)
	}
	b := backup{log: l, archive: archive, refs: map[string]bool{}}
	if err := b.run(ctx); err != nil {
		return Contents{}, fmt.Errorf("back up: %w", err)
	}
	return b.contents, nil
}

type backup struct {
	log        *Log
	archive    *archiveWriter
	contents   Contents
	refs       map[string]bool
	lastSecret uint64
}

// run goes in the order that makes the parts agree. Activity leaves the inbox only for the
// log, so the inbox is read before the head is fixed. A secret is stored before the event
// that names it and purged after the one that drops it, so secrets are read on both sides.
func (b *backup) run(ctx context.Context) error {
	if err := b.inbox(ctx, inboxStream, activityFrame); err != nil {
		return err
	}
	if err := b.inbox(ctx, usageStream, usageFrame); err != nil {
		return err
	}
	if err := b.secrets(ctx); err != nil {
		return err
	}
	head, err := b.log.Head(ctx)
	if err != nil {
		return err
	}
	if err := b.secrets(ctx); err != nil {
		return err
	}
	if err := b.events(ctx, head); err != nil {
		return err
	}
	return b.archive.finish()
}

func (b *backup) inbox(ctx context.Context, stream string, kind frameKind) error {
	s, err := b.log.broker.stream(ctx, stream)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	inbox := Inbox{broker: b.log.broker, stream: stream}
	for next := uint64(0); ; {
		var messages []InboxMessage
		if messages, next, err = inbox.page(ctx, s.CachedInfo(), next); err != nil || len(messages) == 0 {
			return err
		}
		for _, m := range messages {
			if err := b.archive.write(kind, m.ID, m.Data); err != nil {
				return err
			}
			b.contents.Activity++
		}
	}
}

// secrets writes the revisions stored since its last call. A later one replaces an earlier.
func (b *backup) secrets(ctx context.Context) (err error) {
	b.lastSecret, err = b.log.broker.eachSecret(ctx, b.lastSecret, func(e entry) error {
		b.refs[e.ref] = true
		return b.archive.write(secretFrame, e.ref, e.value)
	})
	b.contents.Secrets = len(b.refs)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil
	}
	return err
}

func (b *backup) events(ctx context.Context, head uint64) error {
	for batch, err := range b.log.Read(ctx, ReadOptions{}) {
		if err != nil {
			return err
		}
		for i := range batch {
			e := &batch[i]
			if e.Seq > head {
				return nil
			}
			if err := b.archive.write(eventFrame, e.label(), e.Data); err != nil {
				return err
			}
			b.contents.Events++
		}
	}
	return nil
}

// FindInBackup gives the events of a backup from sequence first through last, for
// [Log.Mend]. It checks the whole file. If the backup ends within the range it gives the
// events it has, and if it has none of them, [ErrNotFound].
func FindInBackup(file io.ReadSeeker, first, last uint64) ([]Event, error) {
	var found []Event
	var head uint64
	_, err := scanArchive(file, func(f frame) error {
		if f.kind == eventFrame {
			if head = f.event.Seq; first <= head && head <= last {
				found = append(found, f.event)
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, fmt.Errorf("%w: sequence %d, and the backup ends at %d", ErrNotFound, first, head)
	}
	return found, nil
}
