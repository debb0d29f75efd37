//go:build linux

// Package faults_test runs the purser binary on real time, and breaks what is around it.
// The simulators live in the test process, so their books outlast every kill.
package faults_test

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/purser-billing/purser/deploy/postgres/postgrestest"
)

const (
	patience = 2 * time.Minute
	root     = "../../../../../"
)

// binary builds purser the first time, and returns its path.
var binary func() (string, error)

func TestMain(m *testing.M) {
	if config := os.Getenv(nodeVariable); config != "" {
		os.Exit(runNode(config))
	}
	dir, err := os.MkdirTemp("", "purser-faults-")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	binary = sync.OnceValues(func() (string, error) {
		path := filepath.Join(dir, "purser")
		if output, err := exec.Command("go", "build", "-buildvcs=false", "-o", path, "github.com/purser-billing/purser/cmd/purser").CombinedOutput(); err != nil {
			return "", fmt.Errorf("build purser: %w\n%s", err, output)
		}
		return path, nil
	})
	// The tests mostly wait for leases to run out, so many fit on a core. The command line still wins.
	_ = flag.Set("test.parallel", "12")
	code := postgrestest.Run(m)
	_ = os.RemoveAll(dir)
	os.Exit(code)
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// eventually polls until try succeeds, and fails the test with its last error if that takes too long.
func eventually(t testing.TB, try func() error) {
	t.Helper()
	deadline := time.Now().Add(patience)
	for pause := 10 * time.Millisecond; ; pause = min(2*pause, 250*time.Millisecond) {
		err := try()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting: %v", err)
		}
		time.Sleep(pause)
	}
}

func unless(ok bool, format string, args ...any) error {
	if ok {
		return nil
	}
	return fmt.Errorf(format, args...)
}
