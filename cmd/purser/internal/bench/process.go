//go:build bench

package main

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/events"
)

// variables are the whole environment of a process.
type variables map[string]string

// process is a child that ends when the lab closes, at the latest.
type process struct {
	cmd    *exec.Cmd
	output bytes.Buffer
	ended  chan struct{}
	err    error
	peakKB atomic.Int64
	// address is where a server listens.
	address string
}

func (l *lab) spawn(env variables, program string, args ...string) (*process, error) {
	p := &process{cmd: exec.Command(program, args...), ended: make(chan struct{})}
	// In the lab's folder it finds no .env.
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = l.dir, &p.output, &p.output
	for name, value := range env {
		p.cmd.Env = append(p.cmd.Env, name+"="+value)
	}
	if err := p.cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		defer close(p.ended)
		if err := p.cmd.Wait(); err != nil {
			p.err = fmt.Errorf("%s: %w\n%s", p.cmd, err, &p.output)
		}
	}()
	go p.watchMemory()
	l.onClose(func() error { p.kill(); return nil })
	return p, nil
}

// serve starts a server with a free port in the variable listen, and waits until it is ready.
func (l *lab) serve(ctx context.Context, env variables, listen, program string, args ...string) (*process, error) {
	socket, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	env[listen] = socket.Addr().String()
	_ = socket.Close()
	p, err := l.spawn(env, program, args...)
	if err != nil {
		return nil, err
	}
	p.address = env[listen]
	return p, await(ctx, p.cmd.String(), 100*time.Millisecond, func() (bool, error) {
		select {
		case <-p.ended:
			return false, fmt.Errorf("%s has ended:\n%s", p.cmd, &p.output)
		default:
			return call(ctx, http.MethodGet, "http://"+p.address+"/readyz", nil) == nil, nil
		}
	})
}

// host starts a role with the embedded NATS, and returns its log. It adds NATS_URL to env.
func (l *lab) host(ctx context.Context, env variables, role string) (*process, *events.Log, error) {
	p, err := l.serve(ctx, env, "PURSER_LISTEN", l.Purser, role)
	if err != nil {
		return nil, nil, err
	}
	if err := await(ctx, "the env file", 10*time.Millisecond, func() (bool, error) {
		running, err := datadir.Dir(env["PURSER_DATA_DIR"]).Running()
		env["NATS_URL"] = running["NATS_URL"]
		return env["NATS_URL"] != "", err
	}); err != nil {
		return nil, nil, err
	}
	nc, err := nats.Connect(env["NATS_URL"])
	if err != nil {
		return nil, nil, err
	}
	l.onClose(func() error { nc.Close(); return nil })
	log, err := events.OpenLog(ctx, nc, events.Options{})
	return p, log, err
}

// watchMemory follows the peak of resident memory. The peak that wait(2) reports would
// include this process's own, which a child inherits.
func (p *process) watchMemory() {
	for {
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
		if _, rest, ok := strings.Cut(string(status), "VmHWM:"); ok {
			kb, _ := strconv.ParseInt(strings.Fields(rest)[0], 10, 64)
			p.peakKB.Store(kb)
		}
		select {
		case <-p.ended:
			return
		case <-time.After(50 * time.Millisecond):
		}
	}
}

func (p *process) peakMB() float64 { return float64(p.peakKB.Load()) * 1024 / 1e6 }

func (p *process) wait(ctx context.Context) error {
	select {
	case <-p.ended:
		return p.err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// freeze keeps a process's background work out of another's measurement.
func (p *process) freeze() error { return p.cmd.Process.Signal(syscall.SIGSTOP) }
func (p *process) thaw() error   { return p.cmd.Process.Signal(syscall.SIGCONT) }

// stop lets a server close its files.
func (p *process) stop(ctx context.Context) error {
	if err := p.cmd.Process.Signal(syscall.SIGTERM); err != nil {
		return err
	}
	return p.wait(ctx)
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // it may have ended
	<-p.ended
}
