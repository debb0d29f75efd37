//go:build linux

package faults_test

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	mathrand "math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

const (
	adminToken = "the-admin-token-of-the-tests"
	config     = "[worker]\nquiet = \"200ms\"\n[stripe]\nrate_limit = 500\n"
)

// world is all that surrounds Purser's processes: the simulators, tenants who act, and
// the list of what was acknowledged.
type world struct {
	*pursertest.Purser
	t   *testing.T
	dir string
	// env is what the next process starts with.
	env map[string]string

	// ctx ends the background goroutines, before the simulators close.
	ctx        context.Context
	background sync.WaitGroup
	client     *http.Client
	mail       mail

	mu        sync.Mutex
	ingresses []string
	api       string
	relay     jetstream.JetStream
	tenants   []*tenant
}

// newWorld has embedded NATS, and a database on the tests' shared Postgres.
func newWorld(t *testing.T) *world {
	t.Helper()
	pursertest.Must(binary())(t)
	w := &world{
		Purser: pursertest.Prepare(t, pursertest.Options{}), t: t, dir: t.TempDir(),
		client: &http.Client{Timeout: 30 * time.Second, Transport: &http.Transport{MaxIdleConnsPerHost: 32}},
	}
	check(t, w.Sandbox.Stock(nil, nil))
	check(t, os.WriteFile(filepath.Join(w.dir, "purser.toml"), []byte(config), 0o600))
	w.Options.Env = map[string]string{"PURSER_SECRET": fmt.Sprintf("%x", datadir.NewSecret())}
	w.env = w.Sandbox.Variables()
	maps.Copy(w.env, w.Options.Env)
	maps.Copy(w.env, map[string]string{
		"PURSER_DATA_DIR": w.DataDir, "DATABASE_URL": w.DatabaseURL, "PURSER_CONFIG": "purser.toml",
		"PURSER_LISTEN": "127.0.0.1:0", "PURSER_ADMIN_TOKEN": adminToken, "PURSER_LOG_FORMAT": "json",
	})

	ctx, cancel := context.WithCancel(context.Background())
	w.ctx = ctx
	w.startMail()
	// Stripe's webhooks pass through the test, which notes each acknowledgement.
	endpoint := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		var event struct{ ID string }
		if json.Unmarshal(body, &event) == nil {
			w.send(message{by: byWebhook, id: event.ID, body: body})
		}
	}))
	w.Stripe.SetWebhookEndpoint(endpoint.URL)
	t.Cleanup(func() {
		cancel()
		endpoint.Close()
		w.background.Wait()
		w.client.CloseIdleConnections()
	})
	return w
}

// embedPostgres has serve run a Postgres of its own.
func (w *world) embedPostgres() {
	w.DatabaseURL = ""
	delete(w.env, "DATABASE_URL")
	w.t.Cleanup(func() {
		w.Stop()
		w.killPostgres(syscall.SIGQUIT)
	})
}

// killPostgres signals the embedded Postgres, if it runs. Neither signal lets it save anything.
func (w *world) killPostgres(signal syscall.Signal) {
	cluster := filepath.Join(datadir.Dir(w.DataDir).Postgres(), "data")
	file, _ := os.ReadFile(filepath.Join(cluster, "postmaster.pid"))
	first, _, _ := strings.Cut(string(file), "\n")
	// The file outlives a server that was killed, and its pid may be another's by now.
	ours := func() bool {
		cwd, err := os.Readlink("/proc/" + first + "/cwd")
		return err == nil && cwd == cluster
	}
	if pid, _ := strconv.Atoi(first); pid > 1 && ours() && syscall.Kill(pid, signal) == nil {
		eventually(w.t, func() error { return unless(!ours(), "Postgres lives on") })
	}
}

// purser starts the binary.
func (w *world) purser(args ...string) *process {
	w.t.Helper()
	return spawn(w.t, w.dir, w.env, pursertest.Must(binary())(w.t), args...)
}

// serve starts a role, and sends all traffic to it from when it listens.
func (w *world) serve(role string) *process {
	w.t.Helper()
	server := w.purser(role)
	w.route(server.url(), server.url())
	return server
}

// open starts serve, and connects the relay service to its embedded NATS.
func (w *world) open() *process {
	w.t.Helper()
	server := w.serve("serve").started()
	w.connectRelayService(w.published(datadir.RelayURLVariable))
	return server
}

func (w *world) route(api string, ingresses ...string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.api, w.ingresses = api, ingresses
}

func (w *world) addresses() (api, ingress string, relay jetstream.JetStream) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.ingresses) > 0 {
		ingress = w.ingresses[mathrand.N(len(w.ingresses))]
	}
	return w.api, ingress, w.relay
}

// published reads a variable from the data folder's env file.
func (w *world) published(name string) (value string) {
	w.t.Helper()
	eventually(w.t, func() error {
		variables, err := datadir.Dir(w.DataDir).Running()
		value = variables[name]
		return unless(value != "", "no %s in the env file (%v)", name, err)
	})
	return value
}

func (w *world) connect(url string) *nats.Conn {
	w.t.Helper()
	nc := pursertest.Must(nats.Connect(url, nats.MaxReconnects(-1), nats.ReconnectWait(100*time.Millisecond), nats.Timeout(patience)))(w.t)
	w.t.Cleanup(nc.Close)
	return nc
}

// adminNATS connects with every right.
func (w *world) adminNATS() *nats.Conn {
	w.t.Helper()
	if url := w.env["NATS_URL"]; url != "" {
		return w.connect(url)
	}
	return w.connect(w.published("NATS_URL"))
}

func (w *world) connectRelayService(url string) {
	w.t.Helper()
	relay := pursertest.Must(jetstream.New(w.connect(url)))(w.t)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.relay = relay
}

// answer is an HTTP response. Its status is zero if there was none.
type answer struct {
	status int
	pursertest.Envelope
}

func (a answer) want(status int) error {
	return unless(a.status == status, "got %d %s %s, want %d", a.status, a.Code, a.Error, status)
}

func (w *world) request(method, url string, header http.Header, body io.Reader) (a answer) {
	request, err := http.NewRequestWithContext(w.ctx, method, url, body)
	if err != nil {
		return answer{Envelope: pursertest.Envelope{Error: err.Error()}}
	}
	maps.Copy(request.Header, header)
	response, err := w.client.Do(request)
	if err != nil {
		return answer{Envelope: pursertest.Envelope{Error: err.Error()}}
	}
	defer response.Body.Close()
	if err := json.NewDecoder(response.Body).Decode(&a.Envelope); err != nil {
		a.Error = err.Error()
	}
	a.status = response.StatusCode
	return a
}

func asAdmin() http.Header { return http.Header{"Authorization": {"Bearer " + adminToken}} }

// call asks the API, as the admin.
func (w *world) call(method, path, body string) answer {
	api, _, _ := w.addresses()
	return w.request(method, api+path, asAdmin(), strings.NewReader(body))
}

// write repeats a request under one key until it has been carried out.
func (w *world) write(method, path, body string) {
	header := asAdmin()
	header.Set("Idempotency-Key", rand.Text())
	w.until(func() bool {
		api, _, _ := w.addresses()
		return w.request(method, api+path, header, strings.NewReader(body)).status == http.StatusOK
	})
}

func get[T any](w *world, path string) (data T, err error) {
	a := w.call(http.MethodGet, path, "")
	if err := a.want(http.StatusOK); err != nil {
		return data, fmt.Errorf("GET %s: %w", path, err)
	}
	return data, json.Unmarshal(a.Data, &data)
}

// until is [eventually] for background goroutines: it gives up when the test ends.
func (w *world) until(done func() bool) {
	for !done() && rest(w.ctx, 100*time.Millisecond) {
	}
}

func rest(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
