package stripe

import (
	"errors"
	"math/rand/v2"
	"net/http"
	"time"

	"github.com/go-resty/resty/v2"
	"github.com/sony/gobreaker/v2"
)

type retryPolicy struct {
	max                    int
	minBackoff, maxBackoff time.Duration
}

// next says whether to try r again, and when, given how many retries it has had.
func (p retryPolicy) next(r request, err error, retries int) (wait time.Duration, again bool) {
	if retries >= p.max || (r.method == http.MethodPost && r.idempotencyKey == "") {
		return 0, false
	}
	if answer, ok := errors.AsType[*Error](err); ok {
		return max(p.backoff(retries), answer.RetryAfter), answer.retryable() && answer.RetryAfter <= p.maxBackoff
	}
	return p.backoff(retries), isOutage(err)
}

func (p retryPolicy) backoff(retries int) time.Duration {
	ceiling := p.maxBackoff
	if p.minBackoff <= ceiling>>retries {
		ceiling = p.minBackoff << retries
	}
	return ceiling - rand.N(ceiling/2+1) //nolint:gosec // Jitter needs no secrecy.
}

func (e *Error) retryable() bool {
	switch {
	case e.Replayed:
		// A stored answer is the same however often it is asked for.
		return false
	case e.shouldRetry == "true":
		return true
	case e.shouldRetry == "false":
		return false
	}
	return e.Status == http.StatusConflict || e.Status == http.StatusTooManyRequests || e.Status >= http.StatusInternalServerError
}

// isOutage reports whether err suggests that Stripe is down or out of reach.
func isOutage(err error) bool {
	if answer, ok := errors.AsType[*Error](err); ok {
		return answer.Status >= http.StatusInternalServerError && !answer.Replayed
	}
	failure, ok := errors.AsType[*transportError](err)
	return ok && !failure.abandoned && !errors.Is(err, resty.ErrResponseBodyTooLarge)
}

func newBreaker(cfg BreakerConfig) *gobreaker.CircuitBreaker[[]byte] {
	return gobreaker.NewCircuitBreaker[[]byte](gobreaker.Settings{
		Timeout: cfg.Cooldown,
		ReadyToTrip: func(counts gobreaker.Counts) bool {
			return !cfg.Disabled && counts.ConsecutiveFailures >= cfg.Failures
		},
		IsSuccessful: func(err error) bool { return !isOutage(err) },
		// An attempt that we gave up on says nothing of Stripe's health.
		IsExcluded: func(err error) bool {
			failure, ok := errors.AsType[*transportError](err)
			return errors.Is(err, errNotSent) || (ok && failure.abandoned)
		},
	})
}
