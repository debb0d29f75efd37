package events

import (
	"context"
	"crypto/rand"
	"fmt"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	usageStream  = "PURSER_USAGE"
	usageSubject = "relay.usage"
)

func usageConfig() jetstream.StreamConfig {
	return jetstream.StreamConfig{
		Name:        usageStream,
		Description: "Meter readings on their way to Purser's log",
		Subjects:    []string{usageSubject},
		Metadata:    map[string]string{identityKey: rand.Text()},
	}
}

// UsageInbox is the stream in which messages on relay.usage wait, for days, so that they
// can go to the log many at a time.
type UsageInbox struct{ inbox Inbox }

// OpenUsageInbox is [OpenInbox] for readings.
func OpenUsageInbox(ctx context.Context, nc *nats.Conn, opts Options) (*UsageInbox, error) {
	inbox, err := openInbox(ctx, nc, opts, usageConfig())
	if err != nil {
		return nil, err
	}
	return &UsageInbox{*inbox}, nil
}

// Put stores a message, and returns once the server has acknowledged it.
func (u *UsageInbox) Put(ctx context.Context, data []byte) error {
	if err := u.inbox.broker.fits(len(data)); err != nil {
		return err
	}
	if _, err := u.inbox.broker.publish(ctx, &nats.Msg{Subject: usageSubject, Data: data}); err != nil {
		return fmt.Errorf("store readings: %w", err)
	}
	return nil
}

// Extent says which messages an inbox holds. An inbox that was made anew or restored has
// another ID, and counts from one again.
type Extent struct {
	ID          string
	First, Last uint64
}

// Read visits, in order, the messages that have come since an earlier call gave an extent.
// It gives the extent that it has now covered, also with an error.
func (u *UsageInbox) Read(ctx context.Context, since Extent, visit func(Extent, InboxMessage)) (Extent, error) {
	s, err := u.inbox.broker.stream(ctx, usageStream)
	if err != nil {
		return since, err
	}
	info := s.CachedInfo()
	read := Extent{ID: info.Config.Metadata[identityKey], First: info.State.FirstSeq}
	if read.ID == since.ID {
		read.Last = since.Last
	}
	for read.Last < info.State.LastSeq {
		messages, next, err := u.inbox.page(ctx, info, read.Last+1)
		if err != nil {
			return read, err
		}
		for _, m := range messages {
			visit(read, m)
		}
		read.Last = next - 1
	}
	return read, nil
}

// Remove drops the messages up to the end of an extent. Call it once they are in the log.
func (u *UsageInbox) Remove(ctx context.Context, read Extent) error {
	s, err := u.inbox.broker.stream(ctx, usageStream)
	if err != nil || s.CachedInfo().Config.Metadata[identityKey] != read.ID || read.Last == 0 {
		return err
	}
	err = u.inbox.broker.try(ctx, func(ctx context.Context) error { return s.Purge(ctx, jetstream.WithPurgeSequence(read.Last+1)) })
	if err != nil {
		return fmt.Errorf("remove logged readings from their inbox: %w", err)
	}
	return nil
}
