//go:build linux

package faults_test

import (
	"bytes"
	"cmp"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/events"
)

// damage flips one bit of an event in the files of the log, which must be closed.
func (w *world) damage(id string) {
	w.t.Helper()
	pattern := filepath.Join(datadir.Dir(w.DataDir).NATS(), "jetstream", "*", "streams", "PURSER_LOG", "msgs", "*.blk")
	for _, path := range pursertest.Must(filepath.Glob(pattern))(w.t) {
		block := pursertest.Must(os.ReadFile(path))(w.t)
		if at := bytes.Index(block, []byte("|"+id+"|")); at >= 0 {
			block[at+1] ^= 1
			check(w.t, os.WriteFile(path, block, 0o600))
			return
		}
	}
	w.t.Fatalf("event %s is in no file of %s", id, pattern)
}

// lastFact returns the latest fact of a type whose data holds a text.
func (w *world) lastFact(name, text string) (last events.Event) {
	w.t.Helper()
	nc := w.adminNATS()
	defer nc.Close()
	for batch, err := range pursertest.Must(events.OpenLog(w.ctx, nc, events.Options{}))(w.t).Read(w.ctx, events.ReadOptions{}) {
		check(w.t, err)
		for _, event := range batch {
			if event.Type == name && bytes.Contains(event.Data, []byte(text)) {
				last = event
			}
		}
	}
	if last.Seq == 0 {
		w.t.Fatalf("the log has no %s with %s", name, text)
	}
	return last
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

// These are facts about money, in history that Postgres holds already.
func TestRecordsGivenUpChargeNobodyAgain(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	server := w.open()
	w.populate()
	victims := []events.Event{
		w.lastFact("write.done", w.allTenants()[0].Customer()+`"}`),
		w.lastFact("write.done", `"subscription":{`),
		w.lastFact("bolt11.issued", ""),
		w.lastFact("outbound.published", ""),
	}
	slices.SortFunc(victims, func(a, b events.Event) int { return cmp.Compare(a.Seq, b.Seq) })
	w.store(strayWebhook(0))
	server.stop()
	for _, victim := range victims {
		w.damage(victim.ID)
	}

	server = w.serve("ingress").started()
	for _, victim := range victims[:len(victims)-1] {
		wantText(t, w.purser("verify").exits(1), fmt.Sprintf("purser mend %d", victim.Seq))
		w.purser("mend", fmt.Sprint(victim.Seq)).exits(0)
	}
	wantText(t, w.follow("Damaged record", 1, "SEQUENCE", fmt.Sprint(victims[len(victims)-1].Seq)), "Gave up 1 event")
	server.stop()

	server = w.serve("serve").started()
	for _, tenant := range w.allTenants() {
		w.send(tenant.change("added", "basic"))
	}
	w.audit(server)
	if owners := pursertest.Must(w.Store.Owners(w.ctx, w.allTenants()[0].Customer()))(t); len(owners) == 0 {
		t.Error("webhooks no longer find the tenant whose customer's creation was given up")
	}
}

func TestEventOfANewerVersionIsNeverSkipped(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	server := w.open()
	future := &nats.Msg{Subject: "purser.log.fact", Header: nats.Header{"Purser-Version": {"2"}}, Data: []byte("from the future")}
	seq := pursertest.Must(pursertest.Must(jetstream.New(w.adminNATS()))(t).PublishMsg(w.ctx, future))(t).Sequence

	named := fmt.Sprintf("sequence %d of the log has format version 2", seq)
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

// What came after the backup is gone. Stripe still has its effects, which must not be repeated.
func TestLostDisk(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	server := w.open()
	w.populate()
	w.purser("backup", "last.backup").exits(0)
	saved := len(w.mail.acknowledged())

	newcomer := w.newTenant(cardOnly)
	newcomer.join()
	for _, tenant := range w.allTenants() {
		w.send(tenant.change("added", "growth"))
	}
	w.converge()
	server.kill()
	check(t, os.RemoveAll(w.DataDir))
	w.dropDatabase()

	w.follow("Lost disk", 0, "BACKUP", "last.backup")
	server = w.serve("ingress").started()
	w.connectRelayService(w.published(datadir.RelayURLVariable))
	w.mail.mu.Lock()
	since := slices.Clone(w.mail.acked[saved:])
	w.mail.acked = w.mail.acked[:saved]
	w.mail.mu.Unlock()
	for _, m := range since {
		if m.by != byWebhook {
			m.by = byHTTP
			w.store(m)
		}
	}
	server.stop()
	server = w.serve("serve").started()
	w.audit(server)
}
