//go:build linux

package setup_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
)

// machine stands in for a new server. Its system folders are under the world's, its name is a
// loopback port without TLS, and the test plays systemd. Caddy, the scripts and the binary are real.
type machine struct {
	*world
	// public is the proxy's address, and private is Purser's.
	public, private string
	// relocate turns what is written for a real machine into the same for this one.
	relocate      *strings.Replacer
	caddy, purser *process
}

func newMachine(w *world) *machine {
	m := &machine{world: w, public: w.freeAddress(), private: w.freeAddress()}
	uid, gid := w.serviceUser()
	m.relocate = strings.NewReplacer(
		"/etc/", w.path("etc")+"/", "/usr/local/", w.path("usr/local")+"/", "/var/", w.path("var")+"/",
		"%S", w.path("var/lib"), "%C", w.path("var/cache"), "%i", "serve",
		"https://billing.example.com", "http://"+m.public, "billing.example.com", m.public, "127.0.0.1:8080", m.private,
		"-o purser -g purser", fmt.Sprintf("-o %d -g %d", uid, gid), "chgrp purser", fmt.Sprint("chgrp ", gid),
		"--reuid purser --regid purser --init-groups", fmt.Sprintf("--reuid %d --regid %d --keep-groups", uid, gid),
	)
	for _, dir := range []string{"etc/caddy", "etc/systemd/system", "usr/local/bin", "var/lib", "var/cache"} {
		w.check(os.MkdirAll(w.path(dir), 0o755))
	}
	for name, script := range map[string]string{"sudo": `exec "$@"`, "apt-get": "", "useradd": "", "systemctl": ""} {
		w.write(w.path("usr/local/bin", name), "#!/bin/sh\n"+script+"\n", 0o755)
	}
	w.write(w.path("shell-state"), "", 0o600)

	const name = "purser_test_linux"
	w.write(w.path(name, "purser"), w.read(pursertest.Must(binary())(w.t)), 0o755)
	w.command(nil, pursertest.Must(filepath.Abs(repository+"deploy/release/pack.sh"))(w.t), name).start().exits(0)
	return m
}

// shell returns a command that goes on where the last one left off, in folder and variables.
func (m *machine) shell(command string) *process {
	env := m.offline(map[string]string{"PATH": m.path("usr/local/bin") + ":" + os.Getenv("PATH"), "PURSER_LISTEN": m.private})
	script := fmt.Sprintf(". %[1]s\ncd \"$PWD\"\nset -a\n%[2]s\nexport -p >%[1]s", m.path("shell-state"), m.relocate.Replace(command))
	return m.command(env, "bash", "-eo", "pipefail", "-c", script)
}

// run carries out one command of the page, which must succeed, and returns its output.
func (m *machine) run(command string, answers []answer) string {
	m.t.Helper()
	switch command {
	case "sudo systemctl reload caddy":
		m.startCaddy()
	case "sudo systemctl enable --now purser@serve", "sudo systemctl start purser@serve":
		m.startUnit()
	case "sudo systemctl stop purser@serve":
		m.purser.stop()
	case "sudo deploy/install.sh":
		for _, file := range []string{"install.sh", "Caddyfile", "systemd/purserctl", "systemd/purser@.service"} {
			path := m.path("purser_test_linux/deploy", file)
			m.write(path, m.relocate.Replace(m.read(path)), 0)
		}
		fallthrough
	default:
		if !strings.Contains(command, "purserctl init") {
			answers = nil
		}
		return m.shell(command).converse(answers...).exits(0)
	}
	return ""
}

func (m *machine) startCaddy() {
	m.t.Helper()
	config := strings.Replace(m.read(m.path("etc/caddy/Caddyfile")), "\n{\n", "\n{\nadmin off\nauto_https off\n", 1)
	config = strings.Replace(config, "\n"+m.public+" {\n", "\nhttp://"+m.public+" {\nbind 127.0.0.1\n", 1)
	if m.says(config, "admin off", "bind 127.0.0.1"); m.t.Failed() {
		m.t.FailNow()
	}
	m.write(m.path("Caddyfile.loopback"), config, 0o644)
	m.caddy = m.command(map[string]string{"HOME": m.path("caddy")}, "caddy", "run", "--adapter", "caddyfile", "--config", "Caddyfile.loopback").
		start().await("serving initial configuration", 1)
}

// startUnit takes the command, the folder and the variables from the installed unit, and from nowhere else.
func (m *machine) startUnit() {
	m.t.Helper()
	unit := m.read(m.path("etc/systemd/system/purser@.service"))
	value := func(key string) string {
		return regexp.MustCompile(`(?m)^` + key + `=(.*)$`).FindStringSubmatch(unit)[1]
	}
	env := map[string]string{}
	for assignment := range strings.FieldsSeq(value("Environment")) {
		name, text, _ := strings.Cut(assignment, "=")
		env[name] = text
	}
	maps.Copy(env, pursertest.Must(settings.ReadDotenv(value("EnvironmentFile")))(m.t))
	m.purser = m.command(env, strings.Fields(value("ExecStart"))...).asService()
	m.purser.Dir = value("WorkingDirectory")
	m.purser.start()
}
