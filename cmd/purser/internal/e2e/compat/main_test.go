// Package compat_test holds the code to what earlier releases stored and promised.
// Each folder in testdata but the corpus is one release's baseline, and all must go on passing.
// `make baseline RELEASE=name` records one. That of a published release never changes.
package compat_test

import (
	"flag"
	"os"
	"path/filepath"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/postgres/postgrestest"
)

const root = "../../../../../"

var update = flag.String("update", "", "record the baseline of the named release before checking")

func TestMain(m *testing.M) { os.Exit(postgrestest.Run(m)) }

// baselines returns the path of a file in each release's folder. With -update, record
// first writes that release's.
func baselines(t *testing.T, name string, record func(path string)) []string {
	t.Helper()
	if *update != "" && record != nil {
		dir := filepath.Join("testdata", *update)
		check(t, os.MkdirAll(dir, 0o755))
		if _, err := os.Stat(filepath.Join(dir, name)); err == nil {
			t.Fatalf("%s has its %s already; remove the folder first, if that release is not published", dir, name)
		}
		record(filepath.Join(dir, name))
	}
	paths := pursertest.Must(filepath.Glob(filepath.Join("testdata", "*", name)))(t)
	if len(paths) == 0 {
		t.Fatalf("no release has a baseline %s", name)
	}
	return paths
}

func read(t *testing.T, path string) string {
	t.Helper()
	return string(pursertest.Must(os.ReadFile(path))(t))
}

func write(t *testing.T, path, text string) {
	t.Helper()
	check(t, os.WriteFile(path, []byte(text), 0o644))
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
