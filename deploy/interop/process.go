//go:build interop

// Package interop runs Nostr peers that others wrote, for tests: a relay from
// @nostr-relay/core, wallet services from @getalby/sdk, and nostr-tools as a
// tenant's client. It needs Node 20 or later, and installs the packages itself.
//
// The peers keep to loopback, and to the wall clock.
package interop

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

const answerTimeout = 2 * time.Minute

// Peers is one running set of peers. Its methods fail the test on any error, so
// call them from the test's own goroutine.
type Peers struct {
	// RelayURL is the relay on which all peers meet.
	RelayURL string

	t       testing.TB
	process *os.Process

	mu       sync.Mutex
	commands io.Writer
	answers  *json.Decoder
}

// Start runs the peers until the test ends.
func Start(t testing.TB) *Peers {
	t.Helper()
	dir, err := install(t)
	if err != nil {
		t.Fatalf("installing the peers: %v", err)
	}

	node := exec.CommandContext(t.Context(), "node", "peers.mjs")
	node.Dir, node.Stderr = dir, t.Output()
	commands, inErr := node.StdinPipe()
	answers, outErr := node.StdoutPipe()
	if err := errors.Join(inErr, outErr, node.Start()); err != nil {
		t.Fatalf("starting the peers: %v", err)
	}
	t.Cleanup(func() { _ = node.Wait() }) // It reports only that the test's context ended it.

	peers := &Peers{t: t, process: node.Process, commands: commands, answers: json.NewDecoder(answers)}
	peers.RelayURL = call[string](peers, "relay", struct{}{})
	return peers
}

// install brings node_modules in line with the lock file, and returns this package's folder.
func install(t testing.TB) (string, error) {
	listed, err := exec.CommandContext(t.Context(), "go", "list", "-tags=interop", "-f={{.Dir}}", reflect.TypeFor[Peers]().PkgPath()).Output()
	if err != nil {
		return "", fmt.Errorf("go list: %w", err)
	}
	dir := strings.TrimSpace(string(listed))

	lockFile, err := os.Open(filepath.Join(dir, "package-lock.json"))
	if err != nil {
		return "", err
	}
	defer lockFile.Close()
	// The tests of several packages may get here at once.
	if err := syscall.Flock(int(lockFile.Fd()), syscall.LOCK_EX); err != nil {
		return "", err
	}
	wanted, err := io.ReadAll(lockFile)
	if err != nil {
		return "", err
	}
	stamp := filepath.Join(dir, "node_modules", ".installed")
	if installed, err := os.ReadFile(stamp); err == nil && bytes.Equal(installed, wanted) {
		return dir, nil
	}

	npm := exec.CommandContext(t.Context(), "npm", "ci")
	npm.Dir = dir
	if output, err := npm.CombinedOutput(); err != nil {
		return "", fmt.Errorf("npm ci: %w\n%s", err, output)
	}
	return dir, os.WriteFile(stamp, wanted, 0o600)
}

// call runs one of the commands in peers.mjs.
func call[Result, Params any](p *Peers, command string, params Params) Result {
	p.t.Helper()
	p.mu.Lock()
	defer p.mu.Unlock()
	defer time.AfterFunc(answerTimeout, func() { _ = p.process.Kill() }).Stop()

	err := json.NewEncoder(p.commands).Encode(struct {
		Command string `json:"command"`
		Params  Params `json:"params"`
	}{command, params})
	var answer struct {
		Result Result `json:"result"`
		Error  string `json:"error"`
	}
	if err == nil {
		err = p.answers.Decode(&answer)
	}
	if err != nil {
		p.t.Fatalf("%s: the peers crashed or hung: %v", command, err)
	}
	if answer.Error != "" {
		p.t.Fatalf("%s: %s", command, answer.Error)
	}
	return answer.Result
}
