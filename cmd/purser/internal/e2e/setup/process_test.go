//go:build linux

package setup_test

import (
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

// process is a child of the test. It does not outlive it.
type process struct {
	*exec.Cmd
	w      *world
	output pursertest.Buffer
	ended  chan struct{}
}

// command has exactly these variables, and the PATH unless they name one.
func (w *world) command(env map[string]string, args ...string) *process {
	p := &process{w: w, Cmd: exec.Command(args[0], args[1:]...), ended: make(chan struct{})}
	p.Dir, p.Stdout, p.Stderr = w.dir, &p.output, &p.output
	p.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	p.Env = []string{"PATH=" + os.Getenv("PATH")}
	for name, value := range env {
		p.Env = append(p.Env, name+"="+value)
	}
	return p
}

// serviceUser stands in for the user purser: nobody under root, and otherwise the test's own user.
func (w *world) serviceUser() (uid, gid int) {
	if os.Geteuid() != 0 {
		return os.Geteuid(), os.Getegid()
	}
	nobody := pursertest.Must(user.Lookup("nobody"))(w.t)
	return pursertest.Must(strconv.Atoi(nobody.Uid))(w.t), pursertest.Must(strconv.Atoi(nobody.Gid))(w.t)
}

func (p *process) asService() *process {
	if uid, gid := p.w.serviceUser(); os.Geteuid() == 0 {
		p.SysProcAttr.Credential = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
	}
	return p
}

func (p *process) start() *process {
	p.w.t.Helper()
	p.w.check(p.Start())
	go func() {
		defer close(p.ended)
		_ = p.Wait() // the exit code is read from ProcessState
	}()
	p.w.t.Cleanup(func() {
		succeeded := p.hasEnded() && p.ProcessState.Success()
		_ = p.Process.Signal(syscall.SIGTERM)
		if <-p.ended; p.w.t.Failed() && !succeeded {
			p.w.t.Logf("%v:\n%s", p.Args, &p.output)
		}
	})
	return p
}

func (p *process) hasEnded() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

// exits waits for the process to end with that code, and returns its output.
func (p *process) exits(code int) string {
	p.w.t.Helper()
	pursertest.Eventually(p.w.t, fmt.Sprint(p.Args, " to end"), p.hasEnded)
	if got := p.ProcessState.ExitCode(); got != code {
		p.w.t.Fatalf("%v: exit code %d, want %d", p.Args, got, code)
	}
	return p.output.String()
}

func (p *process) stop() string {
	p.w.t.Helper()
	p.w.check(p.Process.Signal(syscall.SIGTERM))
	return p.exits(0)
}

// await waits until the output has the text that many times.
func (p *process) await(text string, times int) *process {
	p.w.t.Helper()
	pursertest.Eventually(p.w.t, text, func() bool {
		ended := p.hasEnded()
		found := strings.Count(p.output.String(), text) >= times
		if ended && !found {
			p.w.t.Fatalf("%v ended without saying %q", p.Args, text)
		}
		return found
	})
	return p
}

// answer is what the operator types at a prompt.
type answer struct{ prompt, text string }

// converse starts the process with a terminal for its input, and answers each prompt when it comes.
func (p *process) converse(answers ...answer) *process {
	t := p.w.t
	t.Helper()
	keyboard := pursertest.Must(os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0))(t)
	t.Cleanup(func() { _ = keyboard.Close() })
	p.w.check(unix.IoctlSetPointerInt(int(keyboard.Fd()), unix.TIOCSPTLCK, 0))
	number := pursertest.Must(unix.IoctlGetUint32(int(keyboard.Fd()), unix.TIOCGPTN))(t)
	terminal := pursertest.Must(os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0))(t)
	defer terminal.Close()

	p.Stdin = terminal
	p.start()
	asked := map[string]int{}
	for _, a := range answers {
		asked[a.prompt]++
		p.await(a.prompt, asked[a.prompt])
		pursertest.Must(keyboard.WriteString(a.text + "\r"))(t)
	}
	return p
}
