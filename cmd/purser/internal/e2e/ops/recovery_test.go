package ops_test

import (
	"bytes"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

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
	path := filepath.Join(t.TempDir(), "purser.backup")
	reads(t, p.Run("backup", path).Want(0).Stdout, "1 sealed secret", "PURSER_SECRET is not in the backup", datadir.Dir(p.DataDir).SecretFile())
	want, secret, backup := storedTenants(t, p), keptSecret(t, p), pursertest.Must(os.ReadFile(path))(t)
	if info := pursertest.Must(os.Stat(path))(t); info.Mode().Perm() != 0o600 || bytes.Contains(backup, []byte(secret)) {
		t.Errorf("the backup has mode %v, or holds the secret", info.Mode())
	}
	reads(t, p.Run("restore", path).Want(1).Stderr, "the log is not empty")

	loseEverything(t, p)
	reads(t, p.Run("restore", file(t, "cut", string(backup[:len(backup)-10]))).Want(1).Stderr, "not a usable backup")
	reads(t, p.Run("restore", path, "--secret", strings.Repeat("00", 32)).Want(0).Stdout, "PURSER_SECRET does not fit the backup")
	loseEverything(t, p)
	reads(t, p.Run("restore", path).Want(0).Stdout, "PURSER_SECRET is not set, so 1 wallet cannot be opened")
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
		reads(t, pursertest.Spawn(t, nil, "backup", target).Wait().Want(1).Stderr, "is not an ordinary file")
	}
}

func TestRekeyRotatesAGeneratedSecret(t *testing.T) {
	t.Parallel()
	p, ada := busy(t)
	link := pursertest.Data[struct{ URL string }](ada.Get(ada.Path + "/link")).URL
	p.Nobody().Get(link).OK()
	old := keptSecret(t, p)
	reads(t, p.Run("rekey").Want(1).Stderr, "stop it")

	// A run that crashed after writing its new secret left the old one behind it.
	p.Stop()
	equal(t, "error", os.WriteFile(datadir.Dir(p.DataDir).SecretFile(), []byte(strings.Repeat("cd", 32)+"\n"+old+"\n"), 0o600), nil)
	renewsByWallet(t, p, ada)
	p.Stop()

	reads(t, p.Run("rekey").Want(0).Stdout, "Sealed 1 wallet", "Links already sent")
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

	reads(t, p.Run("rekey", "--secret", second).Want(1).Stderr, "there is no older secret")
	reads(t, p.Run("rekey", "--secret", second, "--old-secrets", strings.Repeat("03", 32)).Want(1).Stderr, "add the secret that sealed them")
	reads(t, p.Run("rekey", "--secret", second, "--old-secrets", first).Want(0).Stdout, "Sealed 1 wallet")
	p.Options.Env["PURSER_SECRET"] = second
	p.Restart()
	if p.Nobody().Get(page).Status == http.StatusOK {
		t.Error("a link signed with the old secret still works")
	}
	renewsByWallet(t, p, ada)
}
