package stripetest

import (
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"
)

// Fault is a way for one API request to go wrong.
type Fault int

// The faults.
const (
	NoFault       Fault = iota
	RateLimit           // 429 before any work
	Unavailable         // 503 before any work
	FailAfterWork       // 500 after the work, stored under the idempotency key
	LoseReply           // the work is done and its answer stored, then the connection is cut
	Down                // the connection is cut before any work
)

// maxRequests is how many of the latest requests [Simulator.Requests] keeps.
const maxRequests = 100_000

// Request is the record of one API request.
type Request struct {
	Method string
	Path   string
	At     time.Time // real time of arrival
	Status int       // zero if the connection was cut
}

type traffic struct {
	mu       sync.Mutex
	hook     func(method, path string) Fault
	latency  time.Duration
	count    int64
	requests []Request
}

// SetFaults installs a hook that picks the fault for each API request; nil removes it. The hook
// holds no lock: it may run concurrently, block, and call the simulator.
func (s *Simulator) SetFaults(hook func(method, path string) Fault) {
	s.traffic.mu.Lock()
	defer s.traffic.mu.Unlock()
	s.traffic.hook = hook
}

// SetLatency makes every API request wait that long, in real time, before its work. Requests
// wait side by side, and an idempotency key is in use meanwhile.
func (s *Simulator) SetLatency(latency time.Duration) {
	s.traffic.mu.Lock()
	defer s.traffic.mu.Unlock()
	s.traffic.latency = latency
}

// Requests returns the API requests since the last reset, in the order they were answered.
func (s *Simulator) Requests() []Request {
	s.traffic.mu.Lock()
	defer s.traffic.mu.Unlock()
	return slices.Clone(s.traffic.requests)
}

// ResetRequests empties the record of requests.
func (s *Simulator) ResetRequests() {
	s.traffic.mu.Lock()
	defer s.traffic.mu.Unlock()
	s.traffic.requests = nil
}

func (t *traffic) admit(r *http.Request) call {
	t.mu.Lock()
	t.count++
	c := call{Request: r, id: fmt.Sprintf("req_%014d", t.count), latency: t.latency}
	hook := t.hook
	t.mu.Unlock()

	if r.Method == http.MethodPost {
		c.key = r.Header.Get("Idempotency-Key")
	}
	if hook != nil {
		c.fault = hook(r.Method, r.URL.Path)
	}
	return c
}

func (t *traffic) record(r Request) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.requests) == maxRequests {
		t.requests = t.requests[1:]
	}
	t.requests = append(t.requests, r)
}
