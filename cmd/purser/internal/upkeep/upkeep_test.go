package upkeep

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/deploy/broker"
	"github.com/purser-billing/purser/events"
)

// fixture is a keeper whose steps the test takes, and its reporter.
type fixture struct {
	*Keeper
	t             *testing.T
	data, backups string
	log           *events.Log
	stop          func()
	flags         map[billing.AttentionKind]string
}

func newFixture(t *testing.T) *fixture {
	t.Parallel()
	f := &fixture{t: t, data: t.TempDir(), backups: filepath.Join(t.TempDir(), "backups"), flags: map[billing.AttentionKind]string{}}
	f.start()
	t.Cleanup(func() { f.stop() })
	return f
}

func (f *fixture) start() {
	server := must(broker.Start(f.t.Context(), broker.Config{Dir: f.data}))(f.t)
	nc := must(nats.Connect(server.URL()))(f.t)
	f.stop = func() { nc.Close(); check(f.t, server.Stop()) }
	f.log = must(events.OpenLog(f.t.Context(), nc, events.Options{}))(f.t)
	f.Keeper = New(Config{Log: f.log, Dir: f.backups, Every: time.Hour, Keep: 2, Reporter: f, Logger: zap.NewNop()})
}

func (f *fixture) Flag(_ context.Context, kind billing.AttentionKind, message string) error {
	f.flags[kind] = message
	return nil
}

func (*fixture) NoteDone(context.Context, string, time.Time) error { return nil }

// wantFlag wants a part of the message, or for "" no item.
func (f *fixture) wantFlag(kind billing.AttentionKind, part string) {
	f.t.Helper()
	f.report(f.t.Context())
	if got := f.flags[kind]; !strings.Contains(got, part) || part == "" && got != "" {
		f.t.Errorf("%s says %q, want %q", kind, got, part)
	}
}

func body(seq int) []byte { return fmt.Appendf(nil, "<body %d>", seq) }

func (f *fixture) fill(first, last int) {
	for seq := first; seq <= last; seq++ {
		_, _, err := f.log.Append(f.t.Context(), events.Event{Source: events.Fact, ID: fmt.Sprint(seq), Type: "test", Time: time.Now(), Data: body(seq)})
		check(f.t, err)
	}
}

func (f *fixture) damage(seqs ...int) {
	f.stop()
	path := must(filepath.Glob(filepath.Join(f.data, "jetstream/*/streams/PURSER_LOG/msgs/1.blk")))(f.t)[0]
	block := must(os.ReadFile(path))(f.t)
	for _, seq := range seqs {
		block[bytes.Index(block, body(seq))] ^= 1
	}
	check(f.t, os.WriteFile(path, block, 0o600))
	f.start()
}

func (f *fixture) backUpAt(ago time.Duration) Backup {
	return must(f.backupSet.add(f.t.Context(), time.Now().Add(-ago), f.config.Keep))(f.t)
}

func (f *fixture) wantBackups(want ...Backup) {
	f.t.Helper()
	if got := must(f.backupSet.List())(f.t); !slices.Equal(got, want) {
		f.t.Errorf("the backups are\n%v, want\n%v", got, want)
	}
}

func TestBackupIsMadeOnlyWhenDue(t *testing.T) {
	f := newFixture(t)
	recent := f.backUpAt(59 * time.Minute)
	f.backUp(t.Context())
	f.wantBackups(recent)

	check(t, os.Remove(recent.Path))
	f.backUpAt(61 * time.Minute)
	f.backUpAt(-time.Hour) // by a clock that was wrong
	f.backUp(t.Context())
	if latest := must(f.backupSet.Latest(time.Now()))(t); time.Since(latest.At) > 30*time.Minute {
		t.Errorf("the latest backup is of %v", latest.At)
	}
}

func TestRotationRemovesOnlyWhatTheNewBackupReplaces(t *testing.T) {
	f := newFixture(t)
	f.fill(1, 2)
	oldest := f.backUpAt(3 * time.Hour)
	further := Backup{Path: strings.Replace(oldest.Path, "-2.backup", "-99.backup", 1), At: oldest.At, Head: 99}
	ofAnotherLog := strings.Replace(oldest.Path, f.backupSet.logMark(), "00000000", 1)
	byHand, partial := filepath.Join(f.backups, "purser.backup"), filepath.Join(f.backups, "."+filepath.Base(oldest.Path)+".1.partial")
	for _, path := range []string{further.Path, ofAnotherLog, byHand, partial} {
		check(t, os.WriteFile(path, nil, 0o600))
	}

	older, newest := f.backUpAt(2*time.Hour), f.backUpAt(0)
	f.wantBackups(further, newest, older)
	must(os.Stat(ofAnotherLog))(t)
	must(os.Stat(byHand))(t)
	if _, err := os.Stat(partial); err == nil {
		t.Error("the remains of an interrupted backup stay")
	}
}

func TestFailingBackupIsFlaggedUntilOneIsMade(t *testing.T) {
	f := newFixture(t)
	check(t, os.WriteFile(f.backups, nil, 0o600))
	f.backUp(t.Context())
	f.wantFlag(billing.AttentionBackupFailing, "not a directory")

	check(t, os.Remove(f.backups))
	f.backUp(t.Context())
	f.wantFlag(billing.AttentionBackupFailing, "")
}

func TestSharedFolderTakesOneBackupAtATime(t *testing.T) {
	f := newFixture(t)
	defer must(f.backupSet.lock())(t)()
	f.backUp(t.Context())
	f.wantBackups()
	f.wantFlag(billing.AttentionBackupFailing, "")
}

func TestReadingMendsFromTheLatestSoundBackup(t *testing.T) {
	f := newFixture(t)
	f.fill(1, 8)
	sound, spoilt := f.backUpAt(time.Hour), f.backUpAt(0)
	check(t, os.Truncate(spoilt.Path, 60))
	f.damage(2, 3, 6)

	f.readLog(t.Context())
	for seq := 1; seq <= 8; seq++ {
		if got := must(f.log.Get(t.Context(), uint64(seq)))(t); !bytes.Equal(got.Data, body(seq)) {
			t.Errorf("event %d holds %q", seq, got.Data)
		}
	}
	f.wantFlag(billing.AttentionMendedLog, sound.Path)
	f.wantFlag(billing.AttentionDamagedLog, "")
}

func TestDamageThatNoBackupHasIsLeftToAPerson(t *testing.T) {
	f := newFixture(t)
	f.fill(1, 3)
	only := f.backUpAt(2 * time.Hour)
	f.fill(4, 5)
	f.damage(3, 4)

	f.backUp(t.Context())
	f.wantBackups(only)
	f.wantFlag(billing.AttentionMendedLog, "event 3,")
	f.wantFlag(billing.AttentionDamagedLog, "purser mend 4 ")
	f.wantFlag(billing.AttentionBackupFailing, "missing or damaged")
	if _, err := f.log.Get(t.Context(), 4); !errors.As(err, new(*events.GapError)) {
		t.Errorf("event 4 was given up: %v", err)
	}

	check(t, f.log.Mend(t.Context(), 4, nil))
	f.wantFlag(billing.AttentionDamagedLog, "")
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T { t.Helper(); check(t, err); return value }
}
