package stripe_test

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/purser-billing/purser/stripe"
)

func TestWhatIsRetried(t *testing.T) {
	t.Parallel()
	tests := map[string]struct {
		first   http.HandlerFunc
		retried bool
	}{
		"broken connection":        {hangUp, true},
		"409":                      {failure(409, "idempotency_error", "idempotency_key_in_use"), true},
		"429":                      {failure(429, "invalid_request_error", "lock_timeout"), true},
		"500":                      {serverError, true},
		"502 from a proxy":         {answer(502, "<html>"), true},
		"400, told to":             {failure(400, "invalid_request_error", "", "Stripe-Should-Retry", "true"), true},
		"500, told not to":         {failure(500, "api_error", "", "Stripe-Should-Retry", "false"), false},
		"500, replayed":            {failure(500, "api_error", "", "Idempotent-Replayed", "true"), false},
		"429 with a distant retry": {failure(429, "invalid_request_error", "", "Retry-After", "3600"), false},
		"400":                      {failure(400, "invalid_request_error", ""), false},
		"401":                      {failure(401, "invalid_request_error", ""), false},
		"402":                      {failure(402, "card_error", "card_declined"), false},
		"404":                      {failure(404, "invalid_request_error", "resource_missing"), false},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			for _, c := range []struct {
				call
				safe bool
			}{
				{call{method: "GetInvoice", args: args("in_1")}, true},
				{call{method: "DeleteCustomer", args: args("cus_1")}, true},
				{call{method: "VoidInvoice", args: args("in_1", key)}, true},
				{call{method: "VoidInvoice", args: args("in_1", "")}, false},
			} {
				s := serve(t, tt.first, anObject)
				_, err := c.run(t, s.client(t, stripe.Config{MaxRetries: 3}))
				retried, want := len(s.requests()) == 2, tt.retried && c.safe
				if retried != want || (err == nil) != want {
					t.Errorf("%s%q: %d requests and error %v, want retried = %t", c.method, c.args, len(s.requests()), err, want)
				}
			}
		})
	}
}

func TestRetriesRepeatTheRequestUpToTheLimit(t *testing.T) {
	t.Parallel()
	for _, maxRetries := range []int{0, 3} {
		s := serve(t, serverError)
		_, err := s.client(t, stripe.Config{MaxRetries: maxRetries}).PayInvoiceOutOfBand(t.Context(), "in_1", key)
		if !errors.Is(err, stripe.ErrServer) {
			t.Errorf("got %v, want ErrServer", err)
		}
		s.wantRequests(t, maxRetries+1)
		for _, r := range s.requests() {
			if r.header.Get("Idempotency-Key") != key || r.body != "expand%5B0%5D=payments&paid_out_of_band=true" {
				t.Errorf("sent %q under key %q", r.body, r.header.Get("Idempotency-Key"))
			}
		}
	}
}

func TestTimeoutEndsAnAttempt(t *testing.T) {
	t.Parallel()
	attempts := 0
	client := serve(t, stall).client(t, stripe.Config{
		Timeout: 20 * time.Millisecond, MaxRetries: 1, Observe: func(stripe.Attempt) { attempts++ },
	})
	if _, err := client.GetInvoice(t.Context(), "in_1"); !errors.Is(err, context.DeadlineExceeded) || attempts != 2 {
		t.Errorf("got %v after %d attempts, want a timeout after 2", err, attempts)
	}
}

// inMemory answers without a socket, so that a test can run on simulated time.
type inMemory http.HandlerFunc

func (h inMemory) RoundTrip(r *http.Request) (*http.Response, error) {
	w := httptest.NewRecorder()
	h(w, r)
	return w.Result(), nil
}

const unusedURL = "http://127.0.0.1"

// waitsBetweenAttempts must be called on simulated time.
func waitsBetweenAttempts(t *testing.T, h http.HandlerFunc, retries int) []time.Duration {
	t.Helper()
	var waits []time.Duration
	last := time.Now()
	client := newClient(t, unusedURL, stripe.Config{
		Transport: inMemory(h), MaxRetries: retries, MinBackoff: time.Second, MaxBackoff: 8 * time.Second,
		Breaker: stripe.BreakerConfig{Disabled: true},
		Observe: func(stripe.Attempt) { waits, last = append(waits, time.Since(last)), time.Now() },
	})
	if _, err := client.GetInvoice(t.Context(), "in_1"); err == nil || len(waits) != retries+1 {
		t.Fatalf("got %v after %d attempts", err, len(waits))
	}
	return waits[1:]
}

func TestBackoffDoublesWithJitterUpToItsCap(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		ceiling, distinct := time.Second, map[time.Duration]bool{}
		for i, wait := range waitsBetweenAttempts(t, serverError, 70) {
			if wait < ceiling/2 || wait > ceiling {
				t.Errorf("wait %d is %v, want %v to %v", i, wait, ceiling/2, ceiling)
			}
			ceiling, distinct[wait] = min(2*ceiling, 8*time.Second), true
		}
		if len(distinct) < 35 {
			t.Errorf("only %d distinct waits in 70", len(distinct))
		}
	})
}

func TestRetryAfterIsObeyed(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		for _, value := range []string{time.Now().Add(5 * time.Second).UTC().Format(http.TimeFormat), "5"} {
			if waits := waitsBetweenAttempts(t, answer(429, "", "Retry-After", value), 1); waits[0] != 5*time.Second {
				t.Errorf("Retry-After: %s waited %v", value, waits[0])
			}
		}
	})
}

func TestCancelingEndsTheBackoff(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	client := serve(t, serverError).client(t, stripe.Config{
		MaxRetries: 1, MinBackoff: time.Hour, MaxBackoff: time.Hour, Observe: func(stripe.Attempt) { cancel() },
	})
	if _, err := client.GetInvoice(ctx, "in_1"); !errors.Is(err, context.Canceled) || !errors.Is(err, stripe.ErrServer) {
		t.Errorf("got %v, want both the cancellation and Stripe's answer", err)
	}
}

type limiterFunc func() error

func (f limiterFunc) Wait(context.Context) error { return f() }

func TestLimiterIsAskedBeforeEveryAttempt(t *testing.T) {
	t.Parallel()
	errNoTokens, tokens := errors.New("no tokens"), 2
	s := serve(t, serverError)
	client := s.client(t, stripe.Config{MaxRetries: 5, Limiter: limiterFunc(func() error {
		if tokens--; tokens < 0 {
			return errNoTokens
		}
		return nil
	})})
	if _, err := client.GetInvoice(t.Context(), "in_1"); !errors.Is(err, errNoTokens) || !errors.Is(err, stripe.ErrServer) {
		t.Errorf("got %v, want both the limiter's error and Stripe's answer", err)
	}
	s.wantRequests(t, 2)
}

func TestDefaultLimiterAllowsTwentyASecond(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		client, err := stripe.New(stripe.Config{Key: testKey, BaseURL: unusedURL, Transport: inMemory(anObject)})
		if err != nil {
			t.Fatal(err)
		}
		start := time.Now()
		for range 45 {
			if _, err := client.GetPrice(t.Context(), "price_a"); err != nil {
				t.Fatal(err)
			}
		}
		if took := time.Since(start).Round(time.Millisecond); took != 2*time.Second {
			t.Errorf("a burst of 5 and 40 more took %v of simulated time", took)
		}
	})
}

func TestWhatOpensTheBreaker(t *testing.T) {
	t.Parallel()
	canceled, cancel := context.WithCancel(t.Context())
	cancel()
	tests := map[string]struct {
		reply    http.HandlerFunc
		disabled bool
		limiter  stripe.Limiter
		canceled bool
		opens    bool
	}{
		"500":               {reply: serverError, opens: true},
		"broken connection": {reply: hangUp, opens: true},
		"500, disabled":     {reply: serverError, disabled: true},
		"500, replayed":     {reply: failure(500, "api_error", "", "Idempotent-Replayed", "true")},
		"402":               {reply: failure(402, "card_error", "card_declined")},
		"429":               {reply: failure(429, "invalid_request_error", "rate_limit")},
		"failing limiter":   {reply: anObject, limiter: limiterFunc(func() error { return errors.New("down") })},
		"canceled call":     {reply: anObject, limiter: limiterFunc(func() error { return nil }), canceled: true},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			s := serve(t, tt.reply)
			client := s.client(t, stripe.Config{
				Limiter: tt.limiter, Breaker: stripe.BreakerConfig{Failures: 3, Cooldown: time.Hour, Disabled: tt.disabled},
			})
			ctx := t.Context()
			if tt.canceled {
				ctx = canceled
			}
			for i := range 5 {
				_, err := client.GetInvoice(ctx, "in_1")
				if want := tt.opens && i >= 3; err == nil || errors.Is(err, stripe.ErrCircuitOpen) != want {
					t.Fatalf("call %d: got %v, want open = %t", i, err, want)
				}
			}
			if tt.opens {
				s.wantRequests(t, 3)
			}
		})
	}
}

func TestBreakerClosesWhenStripeIsBack(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		var back atomic.Bool
		client := newClient(t, unusedURL, stripe.Config{
			Breaker: stripe.BreakerConfig{Failures: 1, Cooldown: time.Minute},
			Transport: inMemory(func(w http.ResponseWriter, r *http.Request) {
				map[bool]http.HandlerFunc{true: anObject, false: serverError}[back.Load()](w, r)
			}),
		})
		for i, step := range []struct {
			after time.Duration
			back  bool
			want  error
		}{
			{0, false, stripe.ErrServer},
			{59 * time.Second, true, stripe.ErrCircuitOpen},
			{2 * time.Second, false, stripe.ErrServer},
			{0, true, stripe.ErrCircuitOpen},
			{61 * time.Second, true, nil},
			{0, true, nil},
		} {
			time.Sleep(step.after)
			back.Store(step.back)
			if _, err := client.GetInvoice(t.Context(), "in_1"); !errors.Is(err, step.want) {
				t.Errorf("step %d: got %v, want %v", i, err, step.want)
			}
		}
	})
}
