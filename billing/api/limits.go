package api

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

const (
	maxBodyBytes = 64 << 10
	maxNesting   = 8
	maxKeyBytes  = 255

	defaultRequestsPerSecond = 100
	burstSeconds             = 10
	// callersPerGeneration bounds the rate limiter's memory, at twice as many callers.
	callersPerGeneration = 10_000
)

// bufferBody reads the body and puts it back, for the next reader.
func bufferBody(w http.ResponseWriter, r *http.Request) ([]byte, *failure) {
	var body []byte
	var err error
	if r.ContentLength <= maxBodyBytes {
		body, err = io.ReadAll(http.MaxBytesReader(w, r.Body, maxBodyBytes))
	}
	if _, over := errors.AsType[*http.MaxBytesError](err); over || r.ContentLength > maxBodyBytes {
		return nil, fail(codeTooLarge, "the body may have at most %d bytes", maxBodyBytes)
	}
	if err != nil {
		return nil, fail(codeBadRequest, "the body did not arrive whole")
	}
	r.Body = io.NopCloser(bytes.NewReader(body))
	return body, nil
}

// checkJSON refuses what is not JSON or is nested too deep, without quoting any of it.
func checkJSON(body []byte) *failure {
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.UseNumber()
	for depth := 0; depth <= maxNesting; {
		switch token, err := decoder.Token(); {
		case token == json.Delim('{') || token == json.Delim('['):
			depth++
		case token == json.Delim('}') || token == json.Delim(']'):
			depth--
		case err == nil:
		case json.Valid(body):
			return nil
		default:
			return fail(codeBadRequest, "the body is not valid JSON, from about byte %d", decoder.InputOffset())
		}
	}
	return fail(codeBadRequest, "the body may be nested at most %d levels deep", maxNesting)
}

// rates keeps a token bucket for each recent caller. When the current generation is
// full the one before it is forgotten, so a busy caller is always remembered.
type rates struct {
	perSecond int

	mu                sync.Mutex
	current, previous map[string]*rate.Limiter
}

func newRates(perSecond int) *rates {
	return &rates{perSecond: perSecond, current: map[string]*rate.Limiter{}}
}

func (r *rates) allow(caller string, now time.Time) bool {
	if r.perSecond < 0 {
		return true
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	bucket := r.current[caller]
	if bucket == nil {
		if bucket = r.previous[caller]; bucket == nil {
			bucket = rate.NewLimiter(rate.Limit(r.perSecond), r.perSecond*burstSeconds)
		}
		if len(r.current) >= callersPerGeneration {
			r.current, r.previous = map[string]*rate.Limiter{}, r.current
		}
		r.current[caller] = bucket
	}
	return bucket.AllowN(now, 1)
}

// network names an unknown caller by its address, or for IPv6 by the /64 that one host commonly has.
func network(remote string) string {
	addressAndPort, _ := netip.ParseAddrPort(remote)
	address := addressAndPort.Addr().Unmap()
	return netip.PrefixFrom(address, min(address.BitLen(), 64)).Masked().String()
}
