// Purser bills the tenants of a Nostr relay host, by Lightning wallet or card.
// Run purser --help for its commands.
package main

import (
	"context"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/purser-billing/purser/cmd/purser/internal/cli"
	"github.com/purser-billing/purser/cmd/purser/internal/heap"
)

// version is set by the linker.
var version string

func main() {
	stopping := []os.Signal{os.Interrupt, syscall.SIGTERM}
	// A closed terminal must not leave Postgres running, but nohup is respected.
	if !signal.Ignored(syscall.SIGHUP) {
		stopping = append(stopping, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), stopping...)
	// The first signal drains. A later one ends the process at once, unless it is only the
	// first again, passed on by make or a shell.
	context.AfterFunc(ctx, func() { time.AfterFunc(2*time.Second, stop) })

	environment := map[string]string{}
	for _, entry := range os.Environ() {
		name, value, _ := strings.Cut(entry, "=")
		environment[name] = value
	}
	if environment["GOGC"] == "" {
		heap.Restrain()
	}
	path, err := os.Executable()
	if err != nil {
		path = os.Args[0]
	}
	program := cli.Program{Version: version, Path: path, Environment: environment, Dotenv: ".env", Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr}
	os.Exit(program.Run(ctx, os.Args[1:]...))
}
