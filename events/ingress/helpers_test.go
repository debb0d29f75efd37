package ingress

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/events/internal/natstest"
	"github.com/purser-billing/purser/stripe"
)

const (
	secret     = "whsec_current"
	nextSecret = "whsec_next"
)

var (
	// billingTime is far from real time, as in the sandbox.
	billingTime = time.Date(2040, 1, 1, 0, 0, 0, 0, time.UTC)
	alice       = strings.Repeat("ab", 32)
)

type fixture struct {
	*Ingress
	t      *testing.T
	server *natstest.Server
	nc     *nats.Conn
	inbox  *events.Inbox
	logs   *observer.ObservedLogs
	url    string
}

func newFixture(t *testing.T, adjust ...func(*server.Options)) *fixture {
	t.Helper()
	return connect(t, natstest.Start(t, adjust...), events.Options{})
}

func connect(t *testing.T, s *natstest.Server, opts events.Options, natsOpts ...nats.Option) *fixture {
	t.Helper()
	f := &fixture{t: t, server: s, nc: s.Connect(natsOpts...)}
	log, err := events.OpenLog(t.Context(), f.nc, opts)
	check(t, err)
	f.inbox, err = events.OpenInbox(t.Context(), f.nc, opts)
	check(t, err)
	core, logs := observer.New(zap.WarnLevel)
	f.logs = logs
	f.Ingress = New(log, Config{
		WebhookSecrets: []string{secret, nextSecret},
		Now:            func() time.Time { return billingTime },
		Logger:         zap.New(core),
	})
	mux := http.NewServeMux()
	mux.Handle("/webhook", f.WebhookHandler())
	mux.Handle("/activity", f.ActivityHandler())
	web := httptest.NewServer(mux)
	t.Cleanup(web.Close)
	f.url = web.URL
	return f
}

type reply struct {
	Status int
	Data   events.Receipt
	Error  string
	Code   string
}

func stored(seq uint64, duplicate bool) reply {
	return reply{Status: http.StatusOK, Data: events.Receipt{Seq: seq, Duplicate: duplicate}, Code: "ok"}
}

func (f *fixture) post(path string, body io.Reader, signature string) reply {
	return post(f.t.Context(), http.DefaultClient, f.url+path, body, signature)
}

func post(ctx context.Context, client *http.Client, url string, body io.Reader, signature string) reply {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, body)
	if err != nil {
		return reply{Error: err.Error()}
	}
	request.Header.Set(stripe.SignatureHeader, signature)
	response, err := client.Do(request)
	if err != nil {
		return reply{Error: err.Error()}
	}
	defer response.Body.Close()
	r := reply{Status: response.StatusCode}
	if err := json.NewDecoder(response.Body).Decode(&r); err != nil {
		r.Error = err.Error()
	}
	return r
}

func (f *fixture) webhook(body string) reply {
	return deliver(f.t.Context(), http.DefaultClient, f.url+"/webhook", body)
}

func deliver(ctx context.Context, client *http.Client, url, body string) reply {
	return post(ctx, client, url, strings.NewReader(body), stripe.Sign([]byte(body), secret, time.Now()))
}

func (f *fixture) all() (all []events.Event) {
	f.t.Helper()
	for batch, err := range f.log.Read(f.t.Context(), events.ReadOptions{}) {
		check(f.t, err)
		all = append(all, batch...)
	}
	return all
}

// move runs the mover until stop is called or the test ends.
func (f *fixture) move() (stop func()) {
	ctx, cancel := context.WithCancel(f.t.Context())
	var wg sync.WaitGroup
	wg.Go(func() {
		if err := f.MoveInbox(ctx, f.inbox); err != nil {
			f.t.Error(err)
		}
	})
	stop = func() { cancel(); wg.Wait() }
	f.t.Cleanup(stop)
	return stop
}

// publish sends bodies plainly, but waits until the last is stored.
func (f *fixture) publish(bodies ...string) {
	f.t.Helper()
	for _, body := range bodies[:len(bodies)-1] {
		check(f.t, f.nc.Publish("relay.activity", []byte(body)))
	}
	_, err := f.nc.Request("relay.activity", []byte(bodies[len(bodies)-1]), natstest.Patience)
	check(f.t, err)
}

func (f *fixture) drained() []events.Event {
	f.t.Helper()
	natstest.Eventually(f.t, "an empty inbox", func() bool {
		n, err := f.inbox.Waiting(f.t.Context())
		return err == nil && n == 0
	})
	return f.all()
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("-want +got:\n%s", diff)
	}
}

func wantRefusal(t *testing.T, got reply, status int, code, cause string) {
	t.Helper()
	if got.Status != status || got.Code != code || !strings.Contains(got.Error, cause) {
		t.Errorf("got %+v, want %d %s with %q", got, status, code, cause)
	}
}
