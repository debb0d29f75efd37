package settings

import (
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestTheHomeFolderInAPath(t *testing.T) {
	t.Setenv("HOME", "/home/ann")
	t.Chdir(t.TempDir())
	if err := os.MkdirAll("~/in-use", 0o700); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{
		"$HOME": "/home/ann", "~/purser/": "/home/ann/purser", "$HOME/purser": "/home/ann/purser", "${HOME}/purser": "/home/ann/purser",
		"~/in-use": "~/in-use", "data/~": "data/~", "~$book.csv": "~$book.csv", "~bob/purser": "", "$STATE/purser": "",
	} {
		values, err := Values{DataDir: path}.ExpandPaths()
		if want == "" && (err == nil || !strings.HasPrefix(err.Error(), "PURSER_DATA_DIR starts with")) || want != "" && values.DataDir != want {
			t.Errorf("%q gives %q and %v, want %q", path, values.DataDir, err, want)
		}
	}
}

func TestMisspeltVariablesAreNamed(t *testing.T) {
	variables := map[string]string{
		"PURSER_DATADIR": "x", "PURSER_SECERT": "x", "purser_listen": "x", "STRIPE_SECRET_KYE": "x", "STRIPE_SECRET_KEY": "x",
		"PURSER_URL": "x", "PURSER_DEMO": "x", "POSTGRES_PASSWORD": "x", "PATH": "x", "NPM_URL": "x", "NATS_URL": "x",
	}
	want := []string{
		"PURSER_DATADIR is not a setting, and is ignored: did you mean PURSER_DATA_DIR?",
		"PURSER_SECERT is not a setting, and is ignored: did you mean PURSER_SECRET?",
		"purser_listen is not a setting, and is ignored: did you mean PURSER_LISTEN?",
	}
	if diff := cmp.Diff(want, Values{}.Or(variables).Misspelt(variables)); diff != "" {
		t.Error(diff)
	}
}

func TestAFaultInTheFileNamesItsCause(t *testing.T) {
	t.Chdir(t.TempDir())
	for text, want := range map[string]string{
		"[[plans]]\nid = 'basic'\nmonthly = { amount = 49.00 }": "line 3: an amount is a whole number of the currency's smallest unit",
		"[[plans]]\nid = 'basic'\nmonthly.amount = '$49'":       "line 3: an amount is a whole number of the currency's smallest unit",
		"```toml\n[policy]\ngrace_days = '3'\n```\n":            "line 3: this key takes no string; write a number",
		"[policy]\ngrace-days = 3":                              "did you mean policy.grace_days?",
		"[[plans]]\nid = 'basic'\ntrail_days = 3":               "did you mean plans.trial_days?",
		"[pages]\nname = 'Caf\xe9'":                             "line 2: this is not UTF-8",
		"# Caf\xe9\n[pages]\nname = 'Bar' # \xe9":               "",
	} {
		if err := os.WriteFile("purser.toml", []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		_, _, faults := readFile("purser.toml", DefaultFile(), nil)
		if got := strings.Join(faults, "\n"); !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}
