//go:build linux

// Package setup_test sets Purser up as an operator does, against the simulators.
package setup_test

import (
	"fmt"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/postgres/postgrestest"
	"github.com/purser-billing/purser/deploy/sandbox"
	"github.com/purser-billing/purser/stripe"
	"github.com/purser-billing/purser/stripe/stripetest"
)

const (
	repository = "../../../../../"
	liveKey    = "sk_live_simulator"
)

// binary builds purser the first time, where any user can run it, and returns its path.
var binary func() (string, error)

func TestMain(m *testing.M) {
	dir, err := openTempDir()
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
	code := postgrestest.Run(m)
	_ = os.RemoveAll(dir)
	os.Exit(code)
}

// openTempDir makes a folder that other users can enter, unlike the test's own.
func openTempDir() (string, error) {
	dir, err := os.MkdirTemp("", "purser-setup-")
	if err != nil {
		return "", err
	}
	return dir, os.Chmod(dir, 0o755)
}

// world is the simulators, with both modes of one Stripe account behind one address, and a folder.
type world struct {
	*sandbox.Sandbox
	t         *testing.T
	liveMode  *stripetest.Simulator
	stripeURL string
	dir       string
}

func newWorld(t *testing.T) *world {
	t.Helper()
	t.Parallel()
	w := &world{
		t: t, Sandbox: pursertest.Must(sandbox.New(sandbox.Config{}))(t),
		liveMode: stripetest.New(stripetest.Config{Seed: 1}), dir: pursertest.Must(openTempDir())(t),
	}
	account := httptest.NewServer(http.HandlerFunc(func(answer http.ResponseWriter, r *http.Request) {
		mode := w.Stripe
		if r.Header.Get("Authorization") == "Bearer "+liveKey {
			mode = w.liveMode
			r.Header.Set("Authorization", "Bearer "+mode.SecretKey())
		}
		mode.ServeHTTP(answer, r)
	}))
	w.stripeURL = account.URL
	t.Cleanup(func() {
		account.Close()
		w.Close()
		w.check(w.liveMode.Close())
		w.check(os.RemoveAll(w.dir))
	})
	return w
}

// offline holds the settings that replace public services.
func (w *world) offline(more map[string]string) map[string]string {
	variables := map[string]string{"STRIPE_API_BASE": w.stripeURL, "PURSER_PRICE_URL": w.Variables()["PURSER_PRICE_URL"], "PURSER_ALLOW_PRIVATE_RELAYS": "true"}
	maps.Copy(variables, more)
	return variables
}

func (w *world) client(key string) *stripe.Client {
	client := pursertest.Must(stripe.New(stripe.Config{Key: key, BaseURL: w.stripeURL}))(w.t)
	w.t.Cleanup(client.Close)
	return client
}

func (w *world) path(elem ...string) string { return filepath.Join(w.dir, filepath.Join(elem...)) }

func (w *world) read(path string) string {
	w.t.Helper()
	return string(pursertest.Must(os.ReadFile(path))(w.t))
}

func (w *world) write(path, text string, mode os.FileMode) {
	w.t.Helper()
	w.check(os.MkdirAll(filepath.Dir(path), 0o755))
	w.check(os.WriteFile(path, []byte(text), mode))
}

func (w *world) freeAddress() string {
	socket := pursertest.Must(net.Listen("tcp", "127.0.0.1:0"))(w.t)
	w.check(socket.Close())
	return socket.Addr().String()
}

func (w *world) check(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

func (w *world) says(text string, parts ...string) {
	w.t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			w.t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

func (w *world) omits(text string, parts ...string) {
	w.t.Helper()
	for _, part := range parts {
		if strings.Contains(text, part) {
			w.t.Errorf("%q is in:\n%s", part, text)
		}
	}
}
