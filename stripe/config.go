package stripe

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"golang.org/x/time/rate"
)

// APIVersion is the version of Stripe's API that every request asks for.
const APIVersion = "2026-08-26.dahlia"

// Config configures a [Client]. Only Key is required.
type Config struct {
	// Key is a secret (sk_) or restricted (rk_) API key.
	Key string
	// BaseURL is Stripe's origin, without /v1. Default https://api.stripe.com.
	BaseURL string
	// Timeout bounds one attempt, including the body. Default 30 seconds.
	Timeout time.Duration
	// MaxRetries is how many attempts may follow the first. Zero means none.
	MaxRetries int
	// MinBackoff is the wait before the first retry. It doubles with each
	// retry, less up to half as jitter. Default 500 milliseconds.
	MinBackoff time.Duration
	// MaxBackoff caps that wait. A call that is told to wait longer by
	// Retry-After fails instead, with [Error.RetryAfter] set. Default 8 seconds.
	MaxBackoff time.Duration
	// MaxResponseBytes bounds a response body. Default 16 MiB.
	MaxResponseBytes int
	// Breaker configures the circuit breaker.
	Breaker BreakerConfig
	// Limiter is asked before every attempt. The default allows this client
	// 20 requests a second, which is within Stripe's limit for one endpoint.
	Limiter Limiter
	// Transport replaces the default, which keeps 64 connections open.
	Transport http.RoundTripper
	// Observe is called after every attempt, possibly from many goroutines.
	Observe func(Attempt)
}

// BreakerConfig configures the circuit breaker, which fails calls without
// sending them while Stripe is down. Only network errors and fresh 5xx
// answers count as failures.
type BreakerConfig struct {
	// Disabled turns the breaker off.
	Disabled bool
	// Failures is how many failed attempts in a row open it. Default 10.
	Failures uint32
	// Cooldown is how long it stays open before one attempt is let through.
	// Default 15 seconds.
	Cooldown time.Duration
}

// Limiter paces requests. [rate.Limiter] implements it.
type Limiter interface {
	// Wait blocks until a request may be sent. An error fails the call.
	Wait(ctx context.Context) error
}

// Attempt describes one HTTP exchange with Stripe.
type Attempt struct {
	Method string
	// Route is the path without IDs, such as /v1/invoices/{id}/pay.
	Route string
	// Status is zero when no complete answer arrived.
	Status   int
	Duration time.Duration
}

var secretKeyPattern = regexp.MustCompile(`^[sr]k_[!-~]+$`)

func (c Config) withDefaults() Config {
	c.BaseURL = strings.TrimRight(cmp.Or(c.BaseURL, "https://api.stripe.com"), "/")
	c.Timeout = cmp.Or(c.Timeout, 30*time.Second)
	c.MaxBackoff = cmp.Or(c.MaxBackoff, 8*time.Second)
	c.MinBackoff = cmp.Or(c.MinBackoff, 500*time.Millisecond)
	c.MaxResponseBytes = cmp.Or(c.MaxResponseBytes, 16<<20)
	c.Breaker.Failures = cmp.Or(c.Breaker.Failures, 10)
	c.Breaker.Cooldown = cmp.Or(c.Breaker.Cooldown, 15*time.Second)
	if c.Limiter == nil {
		c.Limiter = rate.NewLimiter(20, 5)
	}
	if c.Transport == nil {
		c.Transport = newTransport()
	}
	if c.Observe == nil {
		c.Observe = func(Attempt) {}
	}
	return c
}

// validate quotes no value, since a key may have been pasted into any of them.
func (c Config) validate() error {
	var problems []error
	if !secretKeyPattern.MatchString(c.Key) {
		problems = append(problems, errors.New("stripe: the API key must start with sk_ or rk_ and have no spaces"))
	}
	if !isOrigin(c.BaseURL) {
		problems = append(problems, errors.New("stripe: the base URL must be an http or https origin, without /v1, credentials or a query"))
	}
	if min(c.Timeout, c.MinBackoff, c.MaxBackoff, c.Breaker.Cooldown) < 0 || min(c.MaxRetries, c.MaxResponseBytes) < 0 {
		problems = append(problems, errors.New("stripe: durations, retries and the response limit must not be negative"))
	}
	return errors.Join(problems...)
}

// isOrigin allows a path, as a proxy may serve Stripe under one.
func isOrigin(base string) bool {
	u, err := url.Parse(base)
	return err == nil && (u.Scheme == "https" || u.Scheme == "http") && u.Hostname() != "" &&
		u.User == nil && !strings.ContainsAny(base, "?#") && !strings.HasSuffix(u.Path, "/v1")
}

func newTransport() *http.Transport {
	return &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		ForceAttemptHTTP2:   true,
		MaxIdleConnsPerHost: 64,
		IdleConnTimeout:     90 * time.Second,
		TLSHandshakeTimeout: 10 * time.Second,
		// Without pings, every call would time out on one dead HTTP/2 connection.
		HTTP2: &http.HTTP2Config{SendPingTimeout: 15 * time.Second},
	}
}
