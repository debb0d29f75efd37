package worker

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
)

func TestASilentReceiverIsWaitedForOnce(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		<-r.Context().Done()
	}))
	defer server.Close()
	now := time.Now()
	r := newReceiver(Webhook{URL: server.URL}, func() time.Time { return now }, 50*time.Millisecond)
	var requests atomic.Int32
	next := r.client.GetClient().Transport
	r.client.SetTransport(countingTransport{next, &requests})

	for i, want := range []int32{1, 1, 2} {
		if err := r.post(t.Context(), billing.Announcement{ID: "1"}); !errors.Is(err, errReceiverSilent) || requests.Load() != want {
			t.Errorf("post %d: %d requests, %v", i+1, requests.Load(), err)
		}
		now = now.Add(20 * time.Second)
	}
}

type countingTransport struct {
	next     http.RoundTripper
	requests *atomic.Int32
}

func (c countingTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	c.requests.Add(1)
	return c.next.RoundTrip(r)
}

func TestOnlyTheReceiversOwnSuccessCounts(t *testing.T) {
	mux := http.NewServeMux()
	mux.Handle("/moved", http.RedirectHandler("/page", http.StatusFound))
	mux.HandleFunc("/page", func(http.ResponseWriter, *http.Request) {})
	mux.HandleFunc("/broken", func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	server := httptest.NewServer(mux)
	defer server.Close()
	for path, taken := range map[string]bool{"/page": true, "/moved": false, "/missing": false, "/broken": false} {
		r := newReceiver(Webhook{URL: server.URL + path + "?token=hunter2"}, time.Now, time.Minute)
		if err := r.post(t.Context(), billing.Announcement{ID: "1"}); (err == nil) != taken || err != nil && strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v", path, err)
		}
		r.client.GetClient().CloseIdleConnections()
	}
}
