package stripe

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/gjson"
)

// What a failed call means, for [errors.Is]. Only an answer in Stripe's own
// error format matches them: a proxy's 404 or 502 proves nothing.
var (
	// ErrRefused means that the request changed nothing and will not succeed as
	// it is: a 400, 402 or 404, or parameters too wrong to send. An idempotency
	// error is no refusal, since the key's first request may have succeeded.
	// Nor is the answer to a retried DELETE, for the same reason.
	ErrRefused = errors.New("refused")
	// ErrNotFound means that Stripe does not know the object.
	ErrNotFound = errors.New("not found")
	// ErrDeclined means that a payment failed (402). It implies [ErrRefused].
	ErrDeclined = errors.New("payment declined")
	// ErrServer means that Stripe answered 5xx. The request may have taken
	// effect, and its idempotency key will only replay this answer.
	ErrServer = errors.New("server error")
	// ErrForbidden means that a restricted key lacks a permission (403). It is no
	// [ErrRefused], since the same request succeeds once the key has it.
	ErrForbidden = errors.New("permission missing")
)

const authenticationRequired = "authentication_required"

var (
	errNotSent     = errors.New("not sent")
	errCircuitOpen = errors.New("circuit breaker is open")
)

// Error is an answer with a status outside 2xx.
type Error struct {
	// Status is the HTTP status code.
	Status int
	// Type is Stripe's class of error, such as card_error. It is empty when the
	// body was not one of Stripe's errors.
	Type        string
	Code        string
	DeclineCode string
	// Param names the parameter at fault.
	Param     string
	Message   string
	RequestID string
	// Replayed marks the stored answer to an earlier request with the same key.
	Replayed bool
	// RetryAfter is how long Stripe asked us to wait, if it did.
	RetryAfter time.Duration

	shouldRetry string
	mayHaveRun  bool
}

func newError(status int, header http.Header, body string) *Error {
	detail := gjson.Get(body, "error")
	return &Error{
		Status:      status,
		Type:        detail.Get("type").Str,
		Code:        detail.Get("code").Str,
		DeclineCode: detail.Get("decline_code").Str,
		Param:       detail.Get("param").Str,
		Message:     cmp.Or(detail.Get("message").Str, http.StatusText(status)),
		RequestID:   header.Get("Request-Id"),
		Replayed:    header.Get("Idempotent-Replayed") == "true",
		RetryAfter:  parseRetryAfter(header.Get("Retry-After")),
		shouldRetry: header.Get("Stripe-Should-Retry"),
	}
}

func parseRetryAfter(value string) time.Duration {
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if at, err := http.ParseTime(value); err == nil {
		return max(time.Until(at), 0)
	}
	return 0
}

// Error returns the message, followed by the details that are set.
func (e *Error) Error() string {
	details := []string{"status " + strconv.Itoa(e.Status)}
	for _, d := range [][2]string{
		{"type", e.Type}, {"code", e.Code}, {"decline code", e.DeclineCode}, {"param", e.Param}, {"request", e.RequestID},
	} {
		if d[1] != "" {
			details = append(details, d[0]+" "+d[1])
		}
	}
	if e.Replayed {
		details = append(details, "replayed")
	}
	return fmt.Sprintf("%s (%s)", e.Message, strings.Join(details, ", "))
}

// NeedsCardholder reports whether a payment failed only because the cardholder has to authenticate it.
func (e *Error) NeedsCardholder() bool {
	return strings.HasSuffix(e.Code, "_payment_intent_requires_action") || e.Code == authenticationRequired || e.DeclineCode == authenticationRequired
}

// Is matches [ErrRefused], [ErrNotFound], [ErrDeclined], [ErrForbidden] and [ErrServer].
func (e *Error) Is(target error) bool {
	if e.Type == "" {
		return false
	}
	switch target {
	case ErrRefused:
		definite := e.Status == http.StatusBadRequest || e.Status == http.StatusPaymentRequired || e.Status == http.StatusNotFound
		return definite && e.Type != "idempotency_error" && !e.mayHaveRun
	case ErrNotFound:
		// An unknown URL is a 404 as well, but has no code.
		return e.Status == http.StatusNotFound && e.Code == "resource_missing"
	case ErrDeclined:
		return e.Status == http.StatusPaymentRequired && e.Is(ErrRefused)
	case ErrForbidden:
		return e.Status == http.StatusForbidden
	case ErrServer:
		return e.Status >= http.StatusInternalServerError
	}
	return false
}

// transportError is an attempt that got no complete answer.
type transportError struct {
	text      string // the cause's message, without the API key
	cause     error
	abandoned bool // the caller's context ended
}

func (e *transportError) Error() string { return e.text }
func (e *transportError) Unwrap() error { return e.cause }
