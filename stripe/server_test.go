package stripe_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	"golang.org/x/time/rate"

	"github.com/purser-billing/purser/stripe"
)

const testKey = "sk_test_0nlyForThisSuite"

// received is a request as a test server saw it.
type received struct {
	method, path, query, body string
	header                    http.Header
}

// server answers with a script of handlers, repeating the last.
type server struct {
	url string

	mu   sync.Mutex
	seen []received
}

func serve(t *testing.T, script ...http.HandlerFunc) *server {
	t.Helper()
	s := &server{}
	listener := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		s.mu.Lock()
		step := script[min(len(s.seen), len(script)-1)]
		s.seen = append(s.seen, received{r.Method, r.URL.EscapedPath(), r.URL.RawQuery, string(body), r.Header})
		s.mu.Unlock()
		step(w, r)
	}))
	t.Cleanup(listener.Close)
	s.url = listener.URL
	return s
}

func (s *server) requests() []received {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.seen)
}

func (s *server) wantRequests(t *testing.T, want int) {
	t.Helper()
	if got := len(s.requests()); got != want {
		t.Fatalf("the server saw %d requests, want %d", got, want)
	}
}

func (s *server) client(t *testing.T, cfg stripe.Config) *stripe.Client {
	t.Helper()
	return newClient(t, s.url, cfg)
}

func newClient(t *testing.T, baseURL string, cfg stripe.Config) *stripe.Client {
	t.Helper()
	cfg.Key, cfg.BaseURL = testKey, baseURL
	if cfg.MinBackoff == 0 {
		cfg.MinBackoff = time.Microsecond
	}
	if cfg.Limiter == nil {
		cfg.Limiter = rate.NewLimiter(rate.Inf, 0)
	}
	c, err := stripe.New(cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return c
}

// answer takes headers as pairs of name and value.
func answer(status int, body string, headers ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for pair := range slices.Chunk(headers, 2) {
			w.Header().Set(pair[0], pair[1])
		}
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func ok(body string) http.HandlerFunc { return answer(http.StatusOK, body) }

func failure(status int, kind, code string, headers ...string) http.HandlerFunc {
	return answer(status, `{"error":{"type":"`+kind+`","code":"`+code+`","message":"No."}}`, headers...)
}

var (
	anObject    = ok(`{"id":"cus_1","items":{"data":[]},"data":[]}`)
	serverError = failure(500, "api_error", "")
)

// hangUp breaks off mid-answer, which net/http does not retry by itself.
func hangUp(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Length", "100")
	_, _ = io.WriteString(w, "{")
}

func stall(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }
