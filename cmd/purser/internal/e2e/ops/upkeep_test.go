package ops_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

// damageRelay flips a bit in the activity that made a relay, and starts Purser again.
func damageRelay(t *testing.T, p *pursertest.Purser, relay string) {
	t.Helper()
	p.Stop()
	path := pursertest.Must(filepath.Glob(filepath.Join(datadir.Dir(p.DataDir).NATS(), "jetstream/*/streams/PURSER_LOG/msgs/1.blk")))(t)[0]
	block := pursertest.Must(os.ReadFile(path))(t)
	block[bytes.Index(block, []byte(relay))] ^= 1
	equal(t, "error", os.WriteFile(path, block, 0o600), nil)
	p.Restart()
}

// backUpTo starts Purser again with [backup] set, and waits for its first backup.
func backUpTo(t *testing.T, p *pursertest.Purser, dir string) {
	t.Helper()
	p.Options.Config = fmt.Sprintf("[backup]\ndir = %q\n", dir)
	p.Restart()
	p.Eventually("a backup", func() bool { return !pursertest.Must(p.Store.DoneAt(t.Context(), "backup"))(t).IsZero() })
}

func awaitAttention(t *testing.T, p *pursertest.Purser, want ...billing.AttentionKind) (items []billing.Attention) {
	t.Helper()
	p.Eventually(fmt.Sprint("attention to list ", want), func() bool {
		items = pursertest.Must(p.Store.Attention(t.Context(), "", 10))(t)
		return slices.EqualFunc(items, want, func(item billing.Attention, kind billing.AttentionKind) bool { return item.Kind == kind })
	})
	return items
}

func TestServerBacksUpAndMendsItsLog(t *testing.T) {
	p, dir := start(t), t.TempDir()
	p.NewTenant("Ada").CreateRelay("orchard", "free")
	p.Settle()
	backUpTo(t, p, dir)
	reads(t, p.Run("doctor").Stdout, "Every record of the log can be read", "ok * backup * made and checked * ago: "+dir)
	metrics := p.Admin().Get("/metrics").Body
	reads(t, metrics, "\npurser_backup_age_seconds ", "\npurser_backup_interval_seconds 86400")
	lacks(t, metrics, "purser_backup_age_seconds +Inf")

	damageRelay(t, p, "orchard")
	mended := awaitAttention(t, p, billing.AttentionMendedLog)[0]
	p.Run("backup", filepath.Join(t.TempDir(), "after")).Want(0)
	p.Run("attention", "resolve", mended.ID).Want(0)
	awaitAttention(t, p)
}

func TestDamageWithNoBackupShowsUntilItIsMended(t *testing.T) {
	p, byHand := start(t), filepath.Join(t.TempDir(), "by-hand")
	p.NewTenant("Ada").CreateRelay("orchard", "free")
	p.Settle()
	p.Run("backup", byHand).Want(0)

	damageRelay(t, p, "orchard")
	_, command, _ := strings.Cut(awaitAttention(t, p, billing.AttentionDamagedLog)[0].Message, "run: purser ")
	reads(t, p.Run("doctor").Want(1).Stdout, "failed * stream * The log is damaged at event", command)
	p.Run(strings.Fields(strings.Replace(command, "BACKUP", byHand, 1))...).Want(0)
	awaitAttention(t, p)
}
