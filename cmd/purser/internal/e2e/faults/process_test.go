//go:build linux

package faults_test

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

// process is a child of the test. It does not outlive it.
type process struct {
	t      testing.TB
	cmd    *exec.Cmd
	output pursertest.Buffer
	ended  chan struct{}
}

// spawn starts a program with exactly these variables, and the PATH.
func spawn(t testing.TB, dir string, env map[string]string, program string, args ...string) *process {
	t.Helper()
	p := &process{t: t, cmd: exec.Command(program, args...), ended: make(chan struct{})}
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = dir, &p.output, &p.output
	p.cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	p.cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + os.Getenv("HOME")}
	for name, value := range env {
		p.cmd.Env = append(p.cmd.Env, name+"="+value)
	}
	check(t, p.cmd.Start())
	go func() {
		defer close(p.ended)
		_ = p.cmd.Wait() // the exit code is read from ProcessState
	}()
	t.Cleanup(func() {
		p.kill()
		if t.Failed() {
			t.Logf("%v, %v:\n%s", args, p.cmd.ProcessState, p.tail())
		}
	})
	return p
}

func (p *process) tail() string {
	lines := strings.SplitAfter(p.output.String(), "\n")
	return strings.Join(lines[max(0, len(lines)-12):], "")
}

func (p *process) alive() bool {
	select {
	case <-p.ended:
		return false
	default:
		return true
	}
}

func (p *process) signal(signal syscall.Signal) {
	_ = p.cmd.Process.Signal(signal) // it fails only if the process has ended
}

// kill is kill -9. Any goroutine may call it.
func (p *process) kill() {
	p.signal(syscall.SIGKILL)
	<-p.ended
}

// stop drains the process, which must then exit without an error.
func (p *process) stop() {
	p.t.Helper()
	p.signal(syscall.SIGTERM)
	p.exits(0)
}

// exits waits for the process to end with that code, and returns its output.
func (p *process) exits(code int) string {
	p.t.Helper()
	if got := p.wait(); got != code {
		p.t.Fatalf("%v: exit code %d, want %d\n%s", p.cmd.Args[1:], got, code, p.tail())
	}
	return p.output.String()
}

func (p *process) wait() int {
	p.t.Helper()
	select {
	case <-p.ended:
	case <-time.After(patience):
		p.t.Fatalf("%v did not end", p.cmd.Args[1:])
	}
	return p.cmd.ProcessState.ExitCode()
}

// says waits for output that matches, and returns the match with its groups.
func (p *process) says(pattern string) (match []string) {
	p.t.Helper()
	expression := regexp.MustCompile(pattern)
	eventually(p.t, func() error {
		alive := p.alive()
		if match = expression.FindStringSubmatch(p.output.String()); match == nil && !alive {
			p.t.Fatalf("%v ended without saying %s", p.cmd.Args[1:], pattern)
		}
		return unless(match != nil, "%v has not said %s", p.cmd.Args[1:], pattern)
	})
	return match
}

// url waits until a server listens.
func (p *process) url() string {
	p.t.Helper()
	return p.says(`"listening".*"url":"([^"]+)"`)[1]
}

// started waits until a server is as ready as it can get.
func (p *process) started() *process {
	p.t.Helper()
	p.says(`"started"`)
	return p
}
