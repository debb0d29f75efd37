package stripetest

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"time"
)

const maxBodyBytes = 1 << 20

// reply is an answer from the API. Status zero means that the connection is cut.
type reply struct {
	status   int
	body     []byte
	replayed bool
}

func refusal(err error) reply {
	failure, ok := errors.AsType[*apiError](err)
	if !ok {
		failure = serverError(http.StatusInternalServerError)
		failure.Message = err.Error()
	}
	body, _ := json.Marshal(map[string]*apiError{"error": failure}) // strings always encode
	return reply{status: failure.status, body: body}
}

// ServeHTTP serves the API under /v1, and the pages that session and invoice URLs point at.
func (s *Simulator) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if strings.HasPrefix(r.URL.Path, pagePrefix) {
		s.servePage(w, r)
		return
	}
	answer, header := s.serveAPI(r)
	if answer.status == 0 {
		cutConnection(w)
		return
	}
	maps.Copy(w.Header(), header)
	w.WriteHeader(answer.status)
	_, _ = w.Write(answer.body) // the caller may be gone
}

// cutConnection stops partway through an answer. Were nothing sent, net/http's client would
// repeat the request by itself and hide the fault.
func cutConnection(w http.ResponseWriter) {
	conn, _, err := http.NewResponseController(w).Hijack()
	if err != nil {
		panic(http.ErrAbortHandler)
	}
	_, _ = io.WriteString(conn, "HTTP/1.1 200 OK\r\n")
	_ = conn.Close()
}

// RoundTrip answers an API request on the caller's goroutine, with no socket, whatever its host.
func (s *Simulator) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.Body != nil {
		defer r.Body.Close()
	}
	if err := r.Context().Err(); err != nil {
		return nil, err
	}
	answer, header := s.serveAPI(r)
	if answer.status == 0 {
		return nil, fmt.Errorf("stripetest: connection cut: %w", io.ErrUnexpectedEOF)
	}
	return &http.Response{
		Status: fmt.Sprintf("%d %s", answer.status, http.StatusText(answer.status)), StatusCode: answer.status,
		Proto: "HTTP/1.1", ProtoMajor: 1, ProtoMinor: 1, Header: header, Request: r,
		Body: io.NopCloser(bytes.NewReader(answer.body)), ContentLength: int64(len(answer.body)),
	}, nil
}

// call is one API request on its way through the simulator.
type call struct {
	*http.Request
	id      string
	key     string
	fault   Fault
	latency time.Duration
}

func (s *Simulator) serveAPI(r *http.Request) (reply, http.Header) {
	arrived := time.Now()
	c := s.traffic.admit(r)
	answer := s.answer(c)
	if c.fault == LoseReply {
		answer = reply{}
	}
	s.traffic.record(Request{Method: r.Method, Path: r.URL.Path, At: arrived, Status: answer.status})

	header := http.Header{"Content-Type": {"application/json"}, "Request-Id": {c.id}, "Stripe-Version": {APIVersion}}
	if c.key != "" {
		header.Set("Idempotency-Key", c.key)
	}
	if answer.replayed {
		header.Set("Idempotent-Replayed", "true")
		header.Set("Stripe-Should-Retry", "false")
	}
	return answer, header
}

func (s *Simulator) answer(c call) reply {
	run, early := s.prepare(c)
	time.Sleep(c.latency)
	if run == nil {
		return early
	}

	s.enter()
	defer s.mu.Unlock()
	if s.baseURL == "" {
		s.baseURL = "http://" + c.Host
	}
	s.cause = eventRequest{ID: text(c.id), IdempotencyKey: text(c.key)}
	body, err := run(s)
	if c.fault == FailAfterWork {
		err = serverError(http.StatusInternalServerError)
	}
	answer := reply{status: http.StatusOK, body: body}
	if err != nil {
		answer = refusal(err)
	}
	s.keys.finish(c.key, answer)
	return answer
}

// prepare does all that comes before execution. It returns either the work or the answer.
func (s *Simulator) prepare(c call) (action, reply) {
	params, err := readParams(c.Request)
	switch c.fault {
	case Down:
		return nil, reply{}
	case RateLimit:
		return nil, refusal(rateLimited("Request rate limit exceeded."))
	case Unavailable:
		return nil, refusal(serverError(http.StatusServiceUnavailable))
	case NoFault, FailAfterWork, LoseReply:
	}
	if err = errors.Join(s.authorize(c.Request), err); err != nil {
		return nil, refusal(err)
	}
	f, err := parseForm(params)
	if err != nil {
		return nil, refusal(err)
	}
	run, err := bindRoute(c.Method, c.URL.Path, f)
	if err != nil {
		return nil, refusal(err)
	}
	if c.key != "" {
		s.enter()
		defer s.mu.Unlock()
		if earlier, used := s.keys.claim(c.key, c.URL.Path+"?"+params.Encode(), s.now); used {
			return nil, earlier
		}
	}
	return run, reply{}
}

func (s *Simulator) authorize(r *http.Request) error {
	key, _, ok := r.BasicAuth()
	if !ok {
		key = strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")
	}
	if err := s.restricted.permit(key, r); err != nil {
		return err
	}
	if version := r.Header.Get("Stripe-Version"); version != "" && version != APIVersion {
		return invalid("", "Invalid Stripe API version: %s", version)
	}
	return nil
}

// readParams joins the query and the body, as Stripe does for every method.
func readParams(r *http.Request) (url.Values, error) {
	var body []byte
	if r.Body != nil {
		var err error
		if body, err = io.ReadAll(io.LimitReader(r.Body, maxBodyBytes+1)); err != nil || len(body) > maxBodyBytes {
			return nil, invalid("", "The request body is cut off or larger than %d bytes.", maxBodyBytes)
		}
	}
	if len(body) > 0 && !strings.HasPrefix(r.Header.Get("Content-Type"), "application/x-www-form-urlencoded") {
		return nil, invalid("", "Invalid request: the Content-Type must be application/x-www-form-urlencoded.")
	}
	params, err := url.ParseQuery(r.URL.RawQuery + "&" + string(body))
	if err != nil {
		return nil, invalid("", "Invalid request: the parameters are not form-encoded.")
	}
	return params, nil
}
