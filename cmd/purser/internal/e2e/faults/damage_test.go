//go:build linux

package faults_test

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

// damage flips one bit of an event's Nats-Msg-Id in the files of the log, which must be closed.
func (w *world) damage(id string) {
	w.t.Helper()
	pattern := filepath.Join(datadir.Dir(w.DataDir).NATS(), "jetstream", "*", "streams", "PURSER_LOG", "msgs", "*.blk")
	for _, path := range pursertest.Must(filepath.Glob(pattern))(w.t) {
		block := pursertest.Must(os.ReadFile(path))(w.t)
		if at := bytes.Index(block, []byte(":"+id+"\r\n")); at >= 0 {
			block[at+1] ^= 1
			check(w.t, os.WriteFile(path, block, 0o600))
			return
		}
	}
	w.t.Fatalf("event %s is in no file of %s", id, pattern)
}

func (w *world) store(m message) message {
	w.t.Helper()
	check(w.t, w.offer(&m))
	return m
}

func wantText(t *testing.T, text, part string) {
	t.Helper()
	if !strings.Contains(text, part) {
		t.Errorf("want %q in:\n%s", part, text)
	}
}

func TestDamagedRecordStopsTheWorkerUntilItIsMendedFromABackup(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	server := w.open()
	w.populate()
	server.stop()

	server = w.serve("ingress").started()
	upgrade := w.allTenants()[0].change("first", "growth")
	upgrade.by = byHTTP
	upgrade = w.store(upgrade)
	w.store(strayWebhook(0))
	w.purser("backup", "good.backup").exits(0)
	server.stop()
	w.damage(upgrade.id)

	named := fmt.Sprintf("sequence %d is missing or damaged; to go on, run: purser mend %[1]d", upgrade.seq)
	wantText(t, w.purser("worker").exits(1), named)
	server = w.serve("serve").started()
	server.says(named)
	w.store(strayWebhook(0))
	w.readiness(http.StatusServiceUnavailable)
	wantText(t, w.purser("backup", "bad.backup").exits(1), named)

	wantText(t, w.follow("Damaged record", 0, "SEQUENCE", fmt.Sprint(upgrade.seq), "BACKUP", "good.backup"), "Recovered 1 event")
	w.readiness(http.StatusOK)
	w.audit(server)
}

func TestEventOfANewerVersionIsNeverSkipped(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	server := w.open()
	future := &nats.Msg{Subject: "purser.log.fact", Header: nats.Header{"Purser-Version": {"3"}}, Data: []byte("from the future")}
	seq := pursertest.Must(pursertest.Must(jetstream.New(w.adminNATS()))(t).PublishMsg(w.ctx, future))(t).Sequence

	named := fmt.Sprintf("sequence %d of the log has format version 3", seq)
	server.says(named)
	w.readiness(http.StatusServiceUnavailable)
	w.send(w.newTenant(cardOnly).change("first", "basic"))
	w.drainMail()
	for _, args := range [][]string{{"mend", fmt.Sprint(seq)}, {"replay"}, {"backup", "never.backup"}} {
		wantText(t, w.purser(args...).exits(1), named)
	}
	status := pursertest.Must(get[struct {
		Applied uint64 `json:"applied_seq"`
	}](w, "/status"))(t)
	if status.Applied >= seq || len(w.Stripe.Books().Customers) > 0 {
		t.Errorf("the worker went on past event %d, to %d", seq, status.Applied)
	}
}
