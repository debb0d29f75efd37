package events

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/purser-billing/purser/events/internal/natstest"
)

func (f *fixture) backup() []byte {
	f.t.Helper()
	var file bytes.Buffer
	_, err := f.Backup(f.t.Context(), &file)
	check(f.t, err)
	return file.Bytes()
}

func (f *fixture) inbox() *Inbox {
	inbox, err := OpenInbox(f.t.Context(), f.nc, Options{})
	check(f.t, err)
	return inbox
}

func (f *fixture) waiting() []InboxMessage {
	s, err := f.broker.stream(f.t.Context(), inboxStream)
	check(f.t, err)
	messages, _, err := f.inbox().page(f.t.Context(), s.CachedInfo(), 0)
	check(f.t, err)
	return messages
}

// restored restores file on a new server.
func restored(t *testing.T, file []byte, secrets ...[32]byte) (*fixture, Restored) {
	t.Helper()
	s := natstest.Start(t)
	nc := s.Connect()
	result, err := Restore(t.Context(), nc, Options{}, bytes.NewReader(file), secrets...)
	check(t, err)
	return open(t, s, nc, Options{}), result
}

func archiveOf(t testing.TB, events []Event) []byte {
	var file bytes.Buffer
	w, err := newArchiveWriter(&file)
	check(t, err)
	for _, e := range events {
		check(t, w.write(eventFrame, e.label(), e.Data))
	}
	check(t, w.finish())
	return file.Bytes()
}

func TestRestoreGivesBackLogSecretsAndInbox(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.fill(facts(1, 30))
	f.publishRaw(&nats.Msg{Subject: "purser.log.fact"})
	check(t, f.Mend(t.Context(), 31, nil))
	f.publishRaw(withHeader(new(fact(1)).plainMessage(), jetstream.MsgIDHeader, "as if 35 days had passed"))
	f.fill([]Event{{Source: Stripe, ID: "\x00", Type: "\n", Time: noon, Live: true, Cause: 2}})
	ref := put(t, f.vault(oldSecret), "alice")
	f.inbox()
	f.publishRaw(&nats.Msg{Subject: inboxSubject, Data: []byte("waiting")})
	file := f.backup()

	g, result := restored(t, file, newSecret, oldSecret)
	equal(t, result, Restored{Contents: Contents{Events: 34, Secrets: 1, Activity: 1}})
	equal(t, g.all(), f.all())
	equal(t, g.waiting(), f.waiting())
	equal(t, g.ID() == f.ID(), false)
	wantWallet(t, g.vault(oldSecret), "alice", ref)
	receipts, err := g.AppendAll(t.Context(), []Event{fact(7), fact(99)})
	check(t, err)
	equal(t, receipts, []Receipt{{7, true}, {35, false}})

	_, err = Restore(t.Context(), g.nc, Options{}, bytes.NewReader(file))
	wantError(t, err, ErrNotEmpty)
	_, result = restored(t, file, newSecret)
	equal(t, result.Unreadable, 1)
}

func TestBackupIsConsistentWhileOthersWrite(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	v, inbox := f.vault(oldSecret), f.inbox()
	const waiting = 2*inboxRound + 10
	for n := range waiting {
		check(t, f.nc.Publish(inboxSubject, fmt.Append(nil, n)))
	}
	natstest.Eventually(t, "the inbox to fill", func() bool { n, _ := inbox.Waiting(t.Context()); return n == waiting })

	ctx, stop := context.WithCancel(t.Context())
	var wg sync.WaitGroup
	wg.Go(func() {
		_ = inbox.Move(ctx, f.Log, func(m InboxMessage) Event { return Event{Source: Activity, ID: m.ID, Type: "moved", Time: noon} })
	})
	wg.Go(func() {
		for ctx.Err() == nil {
			if ref, err := v.Put(ctx, "alice", walletURL); err == nil {
				_, _, _ = f.Append(ctx, Event{Source: Command, ID: ref, Type: "wallet", Time: noon})
			}
		}
	})
	natstest.Eventually(t, "the first event", func() bool { head, _ := f.Head(t.Context()); return head > 0 })
	file := f.backup()
	stop()
	wg.Wait()

	activity, refs := map[string]bool{}, map[string]bool{}
	_, err := scanArchive(bytes.NewReader(file), func(fr frame) error {
		switch {
		case fr.kind == activityFrame:
			activity[fr.label] = true
		case fr.kind == secretFrame:
			refs[fr.label] = true
		case fr.event.Type == "moved":
			activity[fr.event.ID] = true
		case !refs[fr.event.ID]:
			t.Errorf("event %d names a secret that is not in the backup", fr.event.Seq)
		}
		return nil
	})
	check(t, err)
	equal(t, len(activity), waiting)
}

func TestADamagedBackupIsRefusedBeforeAnythingIsWritten(t *testing.T) {
	t.Parallel()
	nc := natstest.Start(t, func(o *server.Options) { o.MaxPayload = 4096 }).Connect()
	refused := func(file []byte, want error) {
		t.Helper()
		_, err := Restore(t.Context(), nc, Options{}, bytes.NewReader(file))
		wantError(t, err, want)
	}
	file := archiveOf(t, facts(1, 3))
	for i := range file {
		flipped := slices.Clone(file)
		flipped[i] ^= 1 << (i % 8)
		refused(flipped, ErrBadBackup)
		refused(file[:i], ErrBadBackup)
	}
	refused(append(file, 0), ErrBadBackup)
	refused(archiveOf(t, append(facts(1, 2), facts(4, 5)...)), ErrBadBackup)
	large := facts(1, 2)
	large[1].Data = make([]byte, 4096)
	refused(archiveOf(t, large), ErrTooLarge)

	js, err := jetstream.New(nc)
	check(t, err)
	account, err := js.AccountInfo(t.Context())
	check(t, err)
	equal(t, account.Streams, 0)
}

// failingFile breaks when a second pass reaches the checksum.
type failingFile struct {
	*bytes.Reader
	passes int
}

func (f *failingFile) Read(p []byte) (int, error) {
	if f.Len() <= 32 {
		if f.passes++; f.passes == 2 {
			return 0, errors.New("the disk was pulled")
		}
	}
	return f.Reader.Read(p)
}

func TestAnInterruptedRestoreIsNoLogAndCanBeRunAgain(t *testing.T) {
	t.Parallel()
	events := facts(1, maxBatch+5)
	events[maxBatch+1].ID = events[0].ID
	file := archiveOf(t, events)
	for name, want := range map[string][]Event{"the same file": events, "another file": facts(1, 3)} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := newFixture(t)
			if _, err := Restore(t.Context(), f.nc, Options{}, &failingFile{Reader: bytes.NewReader(file)}); err == nil {
				t.Fatal("the restore did not fail")
			}
			s, err := f.broker.stream(t.Context(), logStream)
			check(t, err)
			equal(t, s.CachedInfo().State.LastSeq, maxBatch)
			f.restart(func() {})
			_, err = OpenLog(t.Context(), f.nc, Options{})
			wantError(t, err, ErrRestoring)
			_, err = f.broker.send(t.Context(), new(fact(0)).message(tight))
			wantError(t, err, nats.ErrNoResponders)

			_, err = Restore(t.Context(), f.nc, Options{}, bytes.NewReader(archiveOf(t, want)))
			check(t, err)
			equal(t, open(t, f.server, f.nc, Options{}).all(), want)
			_, err = f.Head(t.Context())
			wantError(t, err, ErrReplaced)
		})
	}
}

func TestFindInBackup(t *testing.T) {
	file := bytes.NewReader(archiveOf(t, facts(1, 5)))
	found, err := FindInBackup(file, 4, 9)
	check(t, err)
	equal(t, found, facts(4, 5))
	_, err = FindInBackup(file, 6, 6)
	wantError(t, err, ErrNotFound)
}

// FuzzBackup tries its input as a file, and as the frames of a file whose checksum is right.
func FuzzBackup(f *testing.F) {
	file := archiveOf(f, facts(1, 3))
	decoder, err := zstd.NewReader(nil)
	check(f, err)
	defer decoder.Close()
	frames, err := decoder.DecodeAll(file[len(archiveMagic):len(file)-32], nil)
	check(f, err)
	f.Add(file)
	f.Add(frames[:len(frames)-3])
	f.Add([]byte("s\x1aAAAAAAAAAAAAAAAAAAAAAAAAAA\x01x"))
	f.Add([]byte("e\xff\xff\xff\xff\xff\xff\xff\xff\x7f"))
	f.Fuzz(func(t *testing.T, input []byte) {
		var wrapped bytes.Buffer
		w, err := newArchiveWriter(&wrapped)
		check(t, err)
		_, err = w.frames.Write(input)
		check(t, errors.Join(err, w.finish()))

		for _, file := range []io.ReadSeeker{bytes.NewReader(input), bytes.NewReader(wrapped.Bytes())} {
			events, err := FindInBackup(file, 0, unbounded)
			if errors.Is(err, ErrBadBackup) || errors.Is(err, ErrNotFound) {
				continue
			}
			check(t, err)
			again, err := FindInBackup(bytes.NewReader(archiveOf(t, events)), 1, uint64(len(events)))
			check(t, err)
			equal(t, again, events)
		}
	})
}
