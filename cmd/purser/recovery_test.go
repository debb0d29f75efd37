package main

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

func keptSecret(t *testing.T, p *pursertest.Purser) string {
	t.Helper()
	return strings.TrimSpace(string(pursertest.Must(os.ReadFile(datadir.Dir(p.DataDir).SecretFile()))(t)))
}

func loseEverything(t *testing.T, p *pursertest.Purser) {
	t.Helper()
	p.Stop()
	p.SQL("DROP SCHEMA IF EXISTS purser CASCADE")
	if err := os.RemoveAll(p.DataDir); err != nil {
		t.Fatal(err)
	}
}

func renewsByWallet(t *testing.T, p *pursertest.Purser, tenant *pursertest.Tenant) {
	t.Helper()
	before := len(tenant.Payments())
	p.Restart()
	p.Advance(32 * pursertest.Day)
	if after := tenant.Payments(); len(after) != before+1 || len(tenant.Invoices("open")) != 0 {
		t.Errorf("%d payments before the renewal, and after it %v", before, after)
	}
}

func TestBackupAndRestoreGiveTheSameStateAndAutoPayGoesOn(t *testing.T) {
	t.Parallel()
	p, ada := busy(t)
	file := filepath.Join(t.TempDir(), "purser.backup")
	contains(t, p.Run("backup", file).Want(0).Stdout, "1 sealed secret", "PURSER_SECRET is not in the backup", datadir.Dir(p.DataDir).SecretFile())
	want, secret, backup := storedTenants(t, p), keptSecret(t, p), pursertest.Must(os.ReadFile(file))(t)
	if info := pursertest.Must(os.Stat(file))(t); info.Mode().Perm() != 0o600 || bytes.Contains(backup, []byte(secret)) {
		t.Errorf("the backup has mode %v, or holds the secret", info.Mode())
	}
	contains(t, p.Run("restore", file).Want(1).Stderr, "the log is not empty")

	loseEverything(t, p)
	writeFile(t, file+".cut", string(backup[:len(backup)-10]))
	contains(t, p.Run("restore", file+".cut").Want(1).Stderr, "not a usable backup")
	contains(t, p.Run("restore", file, "--secret", strings.Repeat("00", 32)).Want(0).Stdout, "PURSER_SECRET does not fit the backup")
	loseEverything(t, p)
	contains(t, p.Run("restore", file).Want(0).Stdout, "PURSER_SECRET is not set, so 1 wallet cannot be opened")
	sameTenants(t, want, storedTenants(t, p))

	// Started without the secret, it says so; the secret can still be supplied afterwards.
	p.Restart()
	p.Eventually("the warning", func() bool { return strings.Contains(p.Logs(), "PURSER_SECRET does not open") })
	p.Options.Env = map[string]string{"PURSER_SECRET": secret}
	renewsByWallet(t, p, ada)
}

func TestBackupRefusesWhatIsNotAFile(t *testing.T) {
	t.Parallel()
	for _, target := range []string{t.TempDir(), "-"} {
		contains(t, pursertest.Spawn(t, nil, "backup", target).Wait().Want(1).Stderr, "is not an ordinary file")
	}
}

func TestRekeyRotatesAGeneratedSecret(t *testing.T) {
	t.Parallel()
	p, ada := busy(t)
	link := pursertest.Data[struct{ URL string }](ada.Get(ada.Path + "/link")).URL
	p.Nobody().Get(link).OK()
	old := keptSecret(t, p)
	contains(t, p.Run("rekey").Want(1).Stderr, "stop it")

	// A run that crashed after writing its new secret left the old one behind it.
	p.Stop()
	writeFile(t, datadir.Dir(p.DataDir).SecretFile(), strings.Repeat("cd", 32)+"\n"+old+"\n")
	renewsByWallet(t, p, ada)
	p.Stop()

	contains(t, p.Run("rekey").Want(0).Stdout, "Sealed 1 wallet", "Links already sent")
	if now := keptSecret(t, p); len(now) != len(old) || now == old || now == strings.Repeat("cd", 32) {
		t.Errorf("the secret file holds %q", now)
	}
	renewsByWallet(t, p, ada)
}

func TestRekeyMovesToASecretThatIsSet(t *testing.T) {
	t.Parallel()
	first, second := strings.Repeat("01", 32), strings.Repeat("02", 32)
	p := pursertest.Start(t, pursertest.Options{Env: map[string]string{"PURSER_SECRET": first}})
	ada := p.NewTenant("Ada")
	ada.ConnectWallet(100_000)
	ada.CreateRelay("r1", "basic")
	p.Settle()
	_, page, _ := strings.Cut(pursertest.Data[struct{ URL string }](ada.Get(ada.Path+"/link")).URL, p.URL)
	p.Nobody().Get(page).OK()
	p.Stop()

	contains(t, p.Run("rekey", "--secret", second).Want(1).Stderr, "there is no older secret")
	contains(t, p.Run("rekey", "--secret", second, "--old-secrets", strings.Repeat("03", 32)).Want(1).Stderr, "add the secret that sealed them")
	contains(t, p.Run("rekey", "--secret", second, "--old-secrets", first).Want(0).Stdout, "Sealed 1 wallet")
	p.Options.Env["PURSER_SECRET"] = second
	p.Restart()
	if p.Nobody().Get(page).Status == http.StatusOK {
		t.Error("a link signed with the old secret still works")
	}
	renewsByWallet(t, p, ada)
}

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
