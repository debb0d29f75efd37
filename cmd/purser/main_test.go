package main

import (
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/postgres/postgrestest"
)

// asPurser makes the test binary be the real program.
const asPurser = "BE_PURSER=1"

func TestMain(m *testing.M) {
	if os.Getenv("BE_PURSER") != "" {
		main()
	}
	os.Exit(postgrestest.Run(m))
}

// child is purser in a process of its own.
type child struct {
	*exec.Cmd
	stdout, stderr pursertest.Buffer
	ended          chan struct{}
}

// startChild runs purser in dir, which is also where its temporary files go.
func startChild(t *testing.T, dir string, args ...string) *child {
	t.Helper()
	c := &child{Cmd: exec.Command(pursertest.Must(os.Executable())(t), args...), ended: make(chan struct{})}
	c.Dir, c.Stdout, c.Stderr = dir, &c.stdout, &c.stderr
	c.Env = append(machineEnv(), "TMPDIR="+dir)
	if err := c.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(c.ended)
		_ = c.Wait()
	}()
	t.Cleanup(func() { c.stop(syscall.SIGTERM) })
	return c
}

// machineEnv is what it takes to find Postgres, and none of the developer's settings.
func machineEnv() []string {
	env := []string{asPurser}
	for _, name := range []string{"PATH", "HOME", "XDG_CACHE_HOME"} {
		env = append(env, name+"="+os.Getenv(name))
	}
	return env
}

func (c *child) await(t *testing.T, what string, done func() bool) {
	t.Helper()
	pursertest.Eventually(t, what, func() bool {
		select {
		case <-c.ended:
			t.Fatalf("purser ended before %s:\n%s%s", what, &c.stdout, &c.stderr)
		default:
		}
		return done()
	})
}

func (c *child) stop(signal os.Signal) int {
	_ = c.Process.Signal(signal)
	<-c.ended
	return c.ProcessState.ExitCode()
}

func running(t *testing.T, dir string) map[string]string {
	t.Helper()
	return pursertest.Must(datadir.Dir(dir).Running())(t)
}

func listening(t *testing.T, rawURL string) bool {
	t.Helper()
	conn, err := net.Dial("tcp", pursertest.Must(url.Parse(rawURL))(t).Host)
	if err == nil {
		_ = conn.Close()
	}
	return err == nil
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

func writeFile(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestDemoTellsItsStoryAndCleansUp(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	// Whatever is real in .env must be left alone, by the demo and by the verbs that find it.
	writeFile(t, filepath.Join(dir, ".env"), "STRIPE_SECRET_KEY=nonsense\nNATS_URL=http://\nDATABASE_URL=nonsense\nNWC_URL=nonsense\n")
	demo := startChild(t, dir, "demo", "--listen", "127.0.0.1:0")
	demo.await(t, "the end of the story", func() bool { return strings.Contains(demo.stdout.String(), "Ctrl-C") })

	story := demo.stdout.String()
	contains(t, story,
		"Stripe has 1 × price_basic; card charged $5.00",
		"Stripe has 2 × price_basic; card charged $5.00",
		"Stripe has 1 × price_basic, 1 × price_growth; card charged $20.00",
		"Stripe has 1 × price_growth; nothing charged",
		"Stripe has 1 × price_basic; 5000 sats received, $5.00 invoice paid",
		"the relay is delinquent",
		"the relay is active; 5000 sats received",
		"3 GB with 1 included: $4.00 on the next invoice",
	)
	links := regexp.MustCompile(`http://\S+`).FindAllString(story, -1)
	if len(links) != 3 {
		t.Errorf("links: %v", links)
	}
	for _, link := range links {
		response := pursertest.Must(http.Get(link))(t)
		if response.Body.Close(); response.StatusCode != http.StatusOK {
			t.Errorf("%s: %s", link, response.Status)
		}
	}

	if _, err := exec.LookPath("curl"); err == nil {
		_, commands, _ := strings.Cut(story, "Try in another terminal\n")
		commands, _, _ = strings.Cut(commands, "\n\n")
		shell := exec.Command("sh", "-ec", commands)
		shell.Dir, shell.Env = dir, machineEnv()
		output, err := shell.CombinedOutput()
		if err != nil || strings.Count(string(output), `"code":"ok"`) != strings.Count(commands, "curl") {
			t.Errorf("pasting the commands: %v\n%s", err, output)
		}
		contains(t, string(output), `"id":"workshop"`, "The live state matches")
	}

	data := pursertest.Must(filepath.Glob(filepath.Join(dir, "purser-demo-*")))(t)[0]
	env := running(t, data)
	if code := demo.stop(os.Interrupt); code != 0 || demo.stderr.String() != "" {
		t.Errorf("exit code %d, logs:\n%s", code, &demo.stderr)
	}
	if _, err := os.Stat(data); err == nil || listening(t, env["DATABASE_URL"]) {
		t.Error("the demo left its folder or its Postgres behind")
	}
}

func TestServeOnEmbeddedPartsSurvivesAKillAndStopsThemOnSIGTERM(t *testing.T) {
	t.Parallel()
	p := pursertest.Prepare(t, pursertest.Options{})
	dir := t.TempDir()
	data := filepath.Join(dir, "purser-data")
	dotenv := "\ufeffpurser_listen = 127.0.0.1:0\r\n"
	for name, value := range serverEnv(t, p) {
		if name != "DATABASE_URL" && name != "PURSER_DATA_DIR" && name != "PURSER_LISTEN" {
			dotenv += name + "=" + value + "\r\n"
		}
	}
	writeFile(t, filepath.Join(dir, ".env"), dotenv)
	serve := func() (*child, map[string]string) {
		server := startChild(t, dir, "serve")
		server.await(t, "the env file", func() bool { return running(t, data) != nil })
		return server, running(t, data)
	}

	killed, first := serve()
	if info := pursertest.Must(os.Stat(filepath.Join(data, "env")))(t); info.Mode().Perm() != 0o600 {
		t.Errorf("the env file has mode %v", info.Mode())
	}
	p.URL, p.AdminToken = first["PURSER_URL"], first["PURSER_ADMIN_TOKEN"]
	contains(t, p.Nobody().Get("/plans").OK().Body, `"growth"`)
	p.Admin().Post("/activity", newRelay(p.NewTenant("Ada"), "r1")).OK()
	killed.stop(syscall.SIGKILL)
	if stale := running(t, data); stale != nil {
		t.Error("the env file of a killed server passes for a running one")
	}

	server, second := serve()
	for _, kept := range []string{"NATS_URL", "RELAY_NATS_URL", "DATABASE_URL", "PURSER_ADMIN_TOKEN"} {
		if first[kept] == "" || first[kept] != second[kept] {
			t.Errorf("%s is unset, or changed at the restart", kept)
		}
	}
	p.Eventually("the subscription", func() bool { return len(p.Stripe.Books().Subscriptions) == 1 })
	contains(t, pursertest.Spawn(t, nil, "rekey", "--data-dir", data, "--secret", strings.Repeat("ab", 32)).Wait().Want(1).Stderr, "restart it with the new one")
	if code := server.stop(syscall.SIGTERM); code != 0 || server.stdout.String() != "" {
		t.Errorf("exit code %d\n%s%s", code, &server.stdout, &server.stderr)
	}
	if listening(t, second["DATABASE_URL"]) || listening(t, second["NATS_URL"]) {
		t.Error("Postgres or NATS outlived the server")
	}
	for _, secret := range []string{second["PURSER_ADMIN_TOKEN"], p.Stripe.SecretKey(), p.Stripe.WebhookSecret(), second["DATABASE_URL"]} {
		if strings.Contains(killed.stderr.String()+server.stderr.String(), secret) {
			t.Errorf("the logs hold %s", secret)
		}
	}

	// The verbs start the embedded parts themselves, and need no other setting.
	if err := os.RemoveAll(filepath.Join(data, "postgres")); err != nil {
		t.Fatal(err)
	}
	contains(t, pursertest.Spawn(t, nil, "replay", "--data-dir", data).Wait().Want(0).Stdout, "Rebuilt the state")
	pursertest.Spawn(t, nil, "verify", "--data-dir", data).Wait().Want(0)
}
