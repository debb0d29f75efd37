package main

import (
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
)

func TestBadSettingsAreListedAtOnceAndNeverQuoted(t *testing.T) {
	t.Parallel()
	env := map[string]string{
		"STRIPE_SECRET_KEY": "pk_live_hunter2", "NWC_URL": "nostr+walletconnect://hunter2?secret=hunter2", "PURSER_SECRET": "hunter2",
		"DATABASE_URL": "postgres://user:hunter2@:port", "NATS_URL": "http://user:hunter2@127.0.0.1", "ROBOT_SECRET": "nsec1hunter2",
		"PURSER_ADMINS": "hunter2", "PURSER_DATA_DIR": filepath.Join(t.TempDir(), "data"),
	}
	result := pursertest.Spawn(t, env, "serve", "--listen", "8080").Wait().Want(1)
	contains(t, result.Stderr, "STRIPE_SECRET_KEY must", "STRIPE_WEBHOOK_SECRET is not set", "NWC_URL is", "PURSER_SECRET must",
		"DATABASE_URL must", "NATS_URL must", "ROBOT_SECRET", "PURSER_ADMINS entry 1", "PURSER_LISTEN must", "PURSER_ADMIN_TOKEN is not set")

	help := pursertest.Spawn(t, env, "serve", "--help").Wait().Want(0)
	contains(t, help.Stdout, settings.Names()...)
	misplaced := pursertest.Spawn(t, nil, "serve", "sk_live_hunter2").Wait().Want(2)
	if all := result.Stdout + result.Stderr + help.Stdout + misplaced.Stderr; strings.Contains(all, "hunter2") {
		t.Errorf("a secret was repeated:\n%s", all)
	}
	if _, err := os.Stat(env["PURSER_DATA_DIR"]); err == nil {
		t.Error("a refused start made the data folder")
	}
}

func TestAVerbInTheWrongFolderStartsNothing(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "typo")
	for _, verb := range []string{"status", "replay", "verify", "rekey"} {
		contains(t, pursertest.Spawn(t, nil, verb, "--data-dir", dir).Wait().Want(1).Stderr, "there is no log in "+dir)
	}
	if _, err := os.Stat(dir); err == nil {
		t.Error("the folder was made")
	}
}

func TestKeygenPrintsUsableSettings(t *testing.T) {
	t.Parallel()
	keys := pursertest.JSON[map[string]string](pursertest.Spawn(t, nil, "keygen", "--json").Wait().Want(0))
	values := settings.Values{RobotOutboxRelays: "wss://relay.example.com"}.Or(keys)
	loaded := pursertest.Must(settings.Load(values, settings.Secret|settings.Listener|settings.Robot, settings.Kept{}))(t)
	if loaded.Secret == nil || loaded.Robot == nil || loaded.AdminToken == "" || loaded.WeakAdminToken() {
		t.Errorf("keygen gave %v", keys)
	}
	if again := pursertest.Spawn(t, nil, "keygen").Wait().Want(0).Stdout; strings.Contains(again, keys["PURSER_SECRET"]) {
		t.Error("the secret came twice")
	}
}

func TestVersionNamesTheBuildAndStripesAPI(t *testing.T) {
	t.Parallel()
	contains(t, pursertest.Spawn(t, nil, "version").Wait().Want(0).Stdout, "purser test (", "Stripe API 2026-08-26.dahlia")
	pursertest.Same(t, "version", pursertest.JSON[map[string]string](pursertest.Spawn(t, nil, "version", "--json").Wait().Want(0)),
		map[string]string{"version": "test", "go": runtime.Version(), "stripe_api": "2026-08-26.dahlia"})
}

func TestEveryVerbIsDocumented(t *testing.T) {
	t.Parallel()
	_, verbs, _ := strings.Cut(pursertest.Spawn(t, nil).Wait().Want(0).Stdout, "\nRunning\n")
	found := regexp.MustCompile(`(?m)^  ([a-z]+) `).FindAllStringSubmatch(verbs, -1)
	if len(found) < 15 {
		t.Fatalf("the help lists only %v", found)
	}
	manual := string(pursertest.Must(os.ReadFile(filepath.Join("..", "..", "docs", "commands.md")))(t))
	for _, verb := range found {
		if !strings.Contains(manual, "`"+verb[1]) {
			t.Errorf("docs/commands.md lacks %s", verb[1])
		}
	}
}
