package events

import (
	"context"
	"fmt"
	"hash/maphash"
	"io"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// restoringKey marks a log that is being restored. Its value is the file's checksum.
	restoringKey = "purser.restoring"
	// During a restore the log listens here and not on its own subjects, so that a
	// process that still has it open cannot append.
	restoreSubjects = logSubjects + "restore."
)

// Restored says what [Restore] put back.
type Restored struct {
	Contents
	// Unreadable counts the sealed secrets that none of the given secrets opens. They are
	// restored all the same; above 0, PURSER_SECRET does not fit the backup.
	Unreadable int
}

// Restore fills an empty or missing log from a backup, with the same sequences and a new
// identity, and puts back the sealed secrets and the waiting activity. It tries secrets
// only to report whether they fit.
//
// The whole file is checked before anything is written, and refused with [ErrBadBackup].
// A log with events in it is refused with [ErrNotEmpty]. If a restore is interrupted,
// [OpenLog] gives [ErrRestoring] until Restore has been run again, with any backup.
func Restore(ctx context.Context, nc *nats.Conn, opts Options, file io.ReadSeeker, secrets ...[32]byte) (Restored, error) {
	b, err := newBroker(nc, opts)
	if err != nil {
		return Restored{}, err
	}
	keys, err := newKeyring(secrets...)
	if err != nil {
		return Restored{}, err
	}
	r := &restore{broker: b, secrets: map[string][]byte{}, seed: maphash.MakeSeed(), ids: map[uint64]struct{}{}}
	if r.checksum, err = scanArchive(file, func(f frame) error { return r.survey(ctx, f) }); err != nil {
		return Restored{}, err
	}
	if err := r.run(ctx, file); err != nil {
		return Restored{}, fmt.Errorf("restore: %w", err)
	}
	result := Restored{Contents: r.contents}
	for ref, value := range r.secrets {
		e := parseEntry(0, ref, value)
		if _, err := keys.open(e.tenant, ref, e.sealed); err != nil {
			result.Unreadable++
		}
	}
	return result, nil
}

type restore struct {
	broker   *broker
	checksum string
	contents Contents
	secrets  map[string][]byte

	config jetstream.StreamConfig // of the log, while it is being restored
	stored uint64
	queue  []*write
	queued int // bytes
	seed   maphash.Seed
	ids    map[uint64]struct{} // hashes of the message IDs so far
}

// survey notes what the file holds, and writes nothing.
func (r *restore) survey(ctx context.Context, f frame) error {
	size := len(f.body)
	switch f.kind {
	case eventFrame:
		r.contents.Events++
		size = payloadSize(f.event.plainMessage()) + headerRoom/4
	case secretFrame:
		r.secrets[f.label] = f.body
		r.contents.Secrets = len(r.secrets)
	case activityFrame, usageFrame:
		r.contents.Activity++
	case endFrame:
	}
	if err := r.broker.fits(size); err != nil {
		return err
	}
	return ctx.Err()
}

func (r *restore) run(ctx context.Context, file io.ReadSeeker) error {
	if err := r.begin(ctx); err != nil {
		return err
	}
	if err := r.putSecrets(ctx); err != nil {
		return err
	}
	for _, inbox := range []jetstream.StreamConfig{inboxConfig(), usageConfig()} {
		if _, err := r.broker.ensure(ctx, inbox); err != nil {
			return err
		}
	}
	checksum, err := scanArchive(file, func(f frame) error { return r.put(ctx, f) })
	if err != nil {
		return err
	}
	if checksum != r.checksum {
		return fmt.Errorf("%w: it changed while it was read", ErrBadBackup)
	}
	if err := r.flush(ctx); err != nil {
		return err
	}
	_, err = r.configure(ctx, reopened(r.config))
	return err
}

// begin closes the log to everyone else, and finds out how far an earlier run got.
func (r *restore) begin(ctx context.Context) error {
	info, err := r.broker.ensure(ctx, r.closed(logConfig()))
	if err != nil {
		return err
	}
	switch found := info.Config; found.Metadata[restoringKey] {
	case r.checksum:
	case "":
		if info.State.LastSeq > 0 {
			return fmt.Errorf("%w: it ends at sequence %d", ErrNotEmpty, info.State.LastSeq)
		}
		if err := refuse(logStream, logHazards(&found)); err != nil {
			return err
		}
		if info, err = r.configure(ctx, r.closed(found)); err != nil {
			return err
		}
		if info.State.LastSeq > 0 {
			if _, err := r.configure(ctx, found); err != nil {
				return err
			}
			return fmt.Errorf("%w: another process is appending to it", ErrNotEmpty)
		}
	default: // part of another backup, and nothing else
		if err := r.broker.try(ctx, func(ctx context.Context) error { return r.broker.js.DeleteStream(ctx, logStream) }); err != nil {
			return fmt.Errorf("remove the unfinished restore of another backup: %w", err)
		}
		if info, err = r.broker.ensure(ctx, r.closed(logConfig())); err != nil {
			return err
		}
	}
	r.config, r.stored = info.Config, info.State.LastSeq
	return nil
}

func (r *restore) closed(config jetstream.StreamConfig) jetstream.StreamConfig {
	config.Subjects = []string{restoreSubjects + "*"}
	config.SubjectTransform = &jetstream.SubjectTransformConfig{Source: restoreSubjects + "*", Destination: logSubjects + "{{wildcard(1)}}"}
	config.Metadata = logConfig().Metadata
	config.Metadata[restoringKey] = r.checksum
	return config
}

func reopened(config jetstream.StreamConfig) jetstream.StreamConfig {
	config.Subjects, config.SubjectTransform = logConfig().Subjects, nil
	config.Metadata = map[string]string{identityKey: config.Metadata[identityKey]}
	return config
}

func (r *restore) configure(ctx context.Context, config jetstream.StreamConfig) (*jetstream.StreamInfo, error) {
	var s jetstream.Stream
	err := r.broker.try(ctx, func(ctx context.Context) (err error) {
		s, err = r.broker.js.UpdateStream(ctx, config)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("configure stream %s: %w", logStream, err)
	}
	return s.CachedInfo(), nil
}

// putSecrets leaves alone those that the bucket has: they are the same, or sealed since with a newer key.
func (r *restore) putSecrets(ctx context.Context) error {
	if err := r.broker.ensureSecrets(ctx); err != nil {
		return err
	}
	for ref, value := range r.secrets {
		if err := r.broker.putSecret(ctx, ref, value, 0); err != nil && !overtaken(err) {
			return err
		}
	}
	return nil
}

func (r *restore) put(ctx context.Context, f frame) error {
	switch f.kind {
	case activityFrame:
		return r.putWaiting(ctx, inboxSubject, f)
	case usageFrame:
		return r.putWaiting(ctx, usageSubject, f)
	case secretFrame, endFrame:
		return nil
	case eventFrame:
	}
	m := f.event.message(tight)
	m.Subject = restoreSubjects + string(f.event.Source)
	// An ID that came again after the duplicate window must not be taken for a duplicate now.
	id := maphash.String(r.seed, messageID(m))
	if _, again := r.ids[id]; again {
		m.Header.Del(jetstream.MsgIDHeader)
		m.Header.Set(envelopeHeader, f.event.envelope())
	}
	r.ids[id] = struct{}{}
	if f.event.Seq <= r.stored {
		return nil
	}
	r.queue, r.queued = append(r.queue, &write{msg: m}), r.queued+len(m.Data)
	if len(r.queue) == maxBatch || r.queued >= maxBatchBytes {
		return r.flush(ctx)
	}
	return nil
}

func (r *restore) putWaiting(ctx context.Context, subject string, f frame) error {
	m := &nats.Msg{Subject: subject, Data: f.body, Header: nats.Header{originHeader: {f.label}}}
	if r.broker.fits(payloadSize(m)) != nil {
		m.Header = nil // it filled a whole message to begin with
	}
	if _, err := r.broker.publish(ctx, m); err != nil {
		return fmt.Errorf("put a message of %s back in its inbox: %w", subject, err)
	}
	return nil
}

// flush stores the queue as one batch, on condition that the log ends just before it.
func (r *restore) flush(ctx context.Context) error {
	if len(r.queue) == 0 {
		return nil
	}
	r.queue[0].msg.Header.Set(jetstream.ExpectedLastSeqHeader, strconv.FormatUint(r.stored, 10))
	if err := r.broker.try(ctx, func(ctx context.Context) error { return newBatch(r.broker).commit(ctx, r.queue) }); err != nil {
		return fmt.Errorf("store the events after sequence %d: %w", r.stored, err)
	}
	r.stored += uint64(len(r.queue))
	r.queue, r.queued = nil, 0
	return nil
}
