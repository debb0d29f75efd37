package stripe

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/go-resty/resty/v2"
	"github.com/sony/gobreaker/v2"
)

// Client calls Stripe. It is safe for concurrent use.
type Client struct {
	http     *resty.Client
	live     bool
	retries  retryPolicy
	breaker  *gobreaker.CircuitBreaker[[]byte]
	limiter  Limiter
	observe  func(Attempt)
	redactor *strings.Replacer
}

// New checks cfg and returns a client. It does not contact Stripe.
func New(cfg Config) (*Client, error) {
	cfg = cfg.withDefaults()
	if err := cfg.validate(); err != nil {
		return nil, err
	}
	httpClient := &http.Client{
		Transport:     cfg.Transport,
		Timeout:       cfg.Timeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return &Client{
		http: resty.NewWithClient(httpClient).
			SetLogger(silentLogger{}).
			SetBaseURL(cfg.BaseURL).
			SetAuthToken(cfg.Key).
			SetHeader("Stripe-Version", APIVersion).
			SetHeader("Accept", "application/json").
			SetHeader("User-Agent", "purser").
			SetResponseBodyLimit(cfg.MaxResponseBytes),
		live:     strings.HasPrefix(cfg.Key[len("sk_"):], "live_"),
		retries:  retryPolicy{max: cfg.MaxRetries, minBackoff: cfg.MinBackoff, maxBackoff: cfg.MaxBackoff},
		breaker:  newBreaker(cfg.Breaker),
		limiter:  cfg.Limiter,
		observe:  cfg.Observe,
		redactor: strings.NewReplacer(cfg.Key, "[redacted]"),
	}, nil
}

// Live reports whether the key is for live mode, where money is real.
func (c *Client) Live() bool { return c.live }

// Close releases idle connections. The client remains usable.
func (c *Client) Close() { c.http.GetClient().CloseIdleConnections() }

// do returns the body of a successful answer to r, retrying where that is safe.
func (c *Client) do(ctx context.Context, r request) ([]byte, error) {
	if err := r.validate(); err != nil {
		return nil, err
	}
	var previous error
	for retry := 0; ; retry++ {
		body, err := c.attempt(ctx, r)
		if err == nil {
			return body, nil
		}
		if previous != nil && errors.Is(err, errNotSent) {
			// What Stripe last said matters more than why we stopped asking.
			return nil, fmt.Errorf("%w (retry %w)", previous, err)
		}
		if answer, ok := errors.AsType[*Error](err); ok {
			answer.mayHaveRun = r.method == http.MethodDelete && retry > 0
		}
		wait, again := c.retries.next(r, err, retry)
		if !again {
			return nil, err
		}
		select {
		case <-time.After(wait):
			previous = err
		case <-ctx.Done():
			return nil, fmt.Errorf("%w (not retried: %w)", err, ctx.Err())
		}
	}
}

// attempt passes the breaker first, so that an outage uses up no rate limit.
func (c *Client) attempt(ctx context.Context, r request) ([]byte, error) {
	body, err := c.breaker.Execute(func() ([]byte, error) {
		if err := c.limiter.Wait(ctx); err != nil {
			return nil, fmt.Errorf("%w: rate limiter: %w", errNotSent, err)
		}
		return c.send(ctx, r)
	})
	if errors.Is(err, gobreaker.ErrOpenState) || errors.Is(err, gobreaker.ErrTooManyRequests) {
		return nil, fmt.Errorf("%w: %w", errNotSent, errCircuitOpen)
	}
	return body, err
}

func (c *Client) send(ctx context.Context, r request) ([]byte, error) {
	req := c.http.R().SetContext(ctx)
	if r.method == http.MethodPost {
		req.SetHeader("Content-Type", "application/x-www-form-urlencoded").SetBody(r.params.Encode())
	} else {
		req.SetQueryString(r.params.Encode())
	}
	if r.idempotencyKey != "" {
		req.SetHeader("Idempotency-Key", r.idempotencyKey)
	}

	start := time.Now()
	resp, err := req.Execute(r.method, r.path())
	attempt := Attempt{Method: r.method, Route: r.route, Duration: time.Since(start)}
	if err != nil {
		c.observe(attempt)
		return nil, &transportError{text: c.redactor.Replace(err.Error()), cause: err, abandoned: ctx.Err() != nil}
	}
	attempt.Status = resp.StatusCode()
	c.observe(attempt)
	if !resp.IsSuccess() {
		return nil, newError(resp.StatusCode(), resp.Header(), c.redactor.Replace(string(resp.Body())))
	}
	return resp.Body(), nil
}

// silentLogger keeps resty, which can print whole requests, off standard error.
type silentLogger struct{}

func (silentLogger) Errorf(string, ...any) {}
func (silentLogger) Warnf(string, ...any)  {}
func (silentLogger) Debugf(string, ...any) {}
