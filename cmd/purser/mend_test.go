package main

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

// damage spoils the stored record that holds marker, as a failing disk would.
func damage(t *testing.T, p *pursertest.Purser, marker string) {
	t.Helper()
	for _, block := range pursertest.Must(filepath.Glob(filepath.Join(p.DataDir, "nats", "jetstream", "*", "streams", "PURSER_LOG", "msgs", "*.blk")))(t) {
		if data := string(pursertest.Must(os.ReadFile(block))(t)); strings.Contains(data, marker) {
			writeFile(t, block, strings.Replace(data, marker, strings.ToUpper(marker), 1))
			return
		}
	}
	t.Fatalf("no record holds %q", marker)
}

func TestADamagedRecordStopsTheWorkerUntilItIsMended(t *testing.T) {
	t.Parallel()
	p := pursertest.Start(t, pursertest.Options{})
	early, file := filepath.Join(t.TempDir(), "early"), filepath.Join(t.TempDir(), "backup")
	p.Run("backup", early).Want(0)
	p.StopWorkers()
	ada := p.NewTenant("Ada")
	seq := strconv.Itoa(pursertest.Data[struct{ Seq int }](p.Admin().Post("/activity", newRelay(ada, "fragile"))).Seq)
	p.Admin().Post("/activity", newRelay(ada, "sturdy")).OK()
	p.Run("backup", file).Want(0)
	contains(t, p.Run("mend", seq).Want(1).Stderr, "nothing to mend")
	p.Stop()
	damage(t, p, "fragile")

	remedy := fmt.Sprintf("purser mend %s --from BACKUP", seq)
	contains(t, p.Spawn(serverEnv(t, p), "worker").Wait().Want(1).Stderr, "the worker has stopped", remedy)
	contains(t, p.Run("replay").Want(1).Stderr, remedy)
	contains(t, p.Run("backup", file).Want(1).Stderr, remedy)

	p.Restart()
	contains(t, p.Logs(), "THE WORKER HAS STOPPED", remedy)
	contains(t, p.Nobody().Get("/readyz").Want(http.StatusServiceUnavailable, "").Error, "the worker has stopped")
	p.Admin().Post("/activity", newRelay(ada, "meanwhile")).OK()

	contains(t, p.Run("mend", seq, "--from", early).Want(1).Stderr, "ends before event "+seq)
	contains(t, p.Run("mend", seq).Want(0).Stdout, "Gave up 1 event")
	p.Restart()
	p.Settle()
	if got := ada.Items()["price_basic"]; got != 2 {
		t.Errorf("without the lost event the quantity is %d", got)
	}

	// The failed backup above has left the good one in place.
	contains(t, p.Run("mend", seq, "--from", file).Want(0).Stdout, "Recovered 1 event")
	p.Run("verify").Want(1)
	p.Run("replay").Want(0)
	p.Settle()
	ada.WantAttention(billing.AttentionHistoryChanged) // it was billed without that event meanwhile
	ada.Submit(billing.ResolveAttention{ID: ada.State().Tenant.Attention[0].ID})
	p.Settle()
	if got := ada.Items()["price_basic"]; got != 3 {
		t.Errorf("with the event back the quantity is %d", got)
	}
}
