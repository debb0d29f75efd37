//go:build linux && soak

package faults_test

import (
	"bytes"
	"cmp"
	"fmt"
	"net/http"
	"os"
	"slices"
	"syscall"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/postgres"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/stripe/stripetest"
)

// A crash takes the last commits with it, because Purser does not have Postgres sync them.
func TestSoakDrillPostgresCrashesUnderARunningWorker(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.embedPostgres()
	server := w.open()
	stop := w.load()
	whenSatsMove(w, func() { w.killPostgres(syscall.SIGQUIT) })
	atStripeWrite("/pay")(w, func() { w.killPostgres(syscall.SIGKILL) })
	stop()
	w.audit(server)
}

// startPostgres gives the world a server that the test may stop. It keeps its address.
func (w *world) startPostgres(dir string) *postgres.Server {
	w.t.Helper()
	server := pursertest.Must(postgres.Start(w.ctx, postgres.Config{Dir: dir, Disposable: true}))(w.t)
	w.t.Cleanup(func() { check(w.t, server.Stop()) })
	w.DatabaseURL, w.env["DATABASE_URL"] = server.URL(), server.URL()
	return server
}

func TestSoakDrillIngressAcceptsWhileAllElseIsDown(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	dir := t.TempDir()
	database := w.startPostgres(dir)
	server := w.open()
	stop := w.load()
	whenSatsMove(w, func() { check(t, database.Restart(w.ctx)) })
	stop()
	w.converge()

	check(t, database.Stop())
	w.SetStripeFault(stripetest.Down)
	accepts := func(plan string) {
		for _, tenant := range w.allTenants() {
			w.send(tenant.change("added", plan))
			w.send(strayWebhook(0))
		}
		w.drainMail()
	}
	accepts("basic")
	w.readiness(http.StatusServiceUnavailable)
	server.kill()

	server = w.serve("ingress").started()
	accepts("")
	w.readiness(http.StatusOK)
	server.kill()

	server = w.serve("serve").started()
	accepts("growth")
	if got := w.mail.unavailable.Load(); got > 0 {
		t.Errorf("ingress answered 503 %d times", got)
	}

	w.SetStripeFault(stripetest.NoFault)
	w.startPostgres(dir)
	w.audit(server)
	w.Verify()
	w.Stop() // before its Postgres
}

func TestSoakDrillDatabaseDroppedUnderARunningWorker(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	server := w.open()
	stop := w.load()
	whenSatsMove(w, w.dropDatabase)
	w.readiness(http.StatusServiceUnavailable)
	w.moreAcknowledged(10)
	w.follow("Lost database", 0)
	stop()
	w.audit(server)
}

// What came after the backup is gone. Stripe still has its effects, which must not be repeated.
func TestSoakDrillLostDisk(t *testing.T) {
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

// These are facts about money, in history that Postgres holds already.
func TestSoakDrillRecordsGivenUpChargeNobodyAgain(t *testing.T) {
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

func TestSoakDrillStartOnAFullDiskHarmsNothing(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	setFull := w.smallDisk()
	if w.DatabaseURL != "" {
		t.Skip("a limit on the size of files cannot be set before the start")
	}
	server := w.open()
	w.populate()
	server.kill()
	setFull(nil, true)
	wantText(t, w.purser("serve").exits(1), "no space left on device")
	setFull(nil, false)
	w.audit(w.serve("serve").started())
}
