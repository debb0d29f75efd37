package api

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/commands"
)

// The API's own codes, beside those with which billing rejects a command.
const (
	codeOK               billing.Code = "ok"
	codePending          billing.Code = "pending"
	codeBadRequest       billing.Code = "bad-request"
	codeBadRedirect      billing.Code = "invalid-redirect"
	codeBadPrice         billing.Code = "invalid-price"
	codeBadWallet        billing.Code = "invalid-wallet"
	codeUnauthorized     billing.Code = "unauthorized"
	codeForbidden        billing.Code = "forbidden"
	codeMethodNotAllowed billing.Code = "method-not-allowed"
	codeKeyReused        billing.Code = "idempotency-key-reused"
	codeTooLarge         billing.Code = "too-large"
	codeRateLimited      billing.Code = "rate-limited"
)

var statuses = map[billing.Code]int{
	codePending:                http.StatusAccepted,
	codeBadRequest:             http.StatusBadRequest,
	codeBadRedirect:            http.StatusBadRequest,
	codeBadPrice:               http.StatusBadRequest,
	billing.CodeInvoiceNotOpen: http.StatusBadRequest,
	billing.CodeStripeRefused:  http.StatusBadRequest,
	codeUnauthorized:           http.StatusUnauthorized,
	billing.CodeCardDeclined:   http.StatusPaymentRequired,
	codeForbidden:              http.StatusForbidden,
	billing.CodeNotFound:       http.StatusNotFound,
	codeMethodNotAllowed:       http.StatusMethodNotAllowed,
	billing.CodeConflict:       http.StatusConflict,
	billing.CodePlanInUse:      http.StatusConflict,
	billing.CodeMixedCurrency:  http.StatusConflict,
	billing.CodePaymentPending: http.StatusConflict,
	codeKeyReused:              http.StatusConflict,
	codeTooLarge:               http.StatusRequestEntityTooLarge,
	billing.CodeInvalid:        http.StatusUnprocessableEntity,
	codeBadWallet:              http.StatusUnprocessableEntity,
	billing.CodeBusy:           http.StatusTooManyRequests,
	codeRateLimited:            http.StatusTooManyRequests,
	billing.CodeUnavailable:    http.StatusServiceUnavailable,
}

// failure is an answer without data.
type failure struct {
	Message string       `json:"error" doc:"What went wrong, for people"`
	Code    billing.Code `json:"code" doc:"What went wrong, for programs" example:"not-found"`
}

func fail(code billing.Code, format string, args ...any) *failure {
	return &failure{Code: code, Message: fmt.Sprintf(format, args...)}
}

func (f *failure) Error() string { return f.Message }

// GetStatus implements [huma.StatusError].
func (f *failure) GetStatus() int { return cmp.Or(statuses[f.Code], http.StatusInternalServerError) }

// GetHeaders implements [huma.HeadersError].
func (f *failure) GetHeaders() http.Header {
	switch f.GetStatus() {
	case http.StatusUnauthorized:
		return http.Header{"Www-Authenticate": {"Nostr, Bearer"}}
	case http.StatusAccepted, http.StatusTooManyRequests, http.StatusServiceUnavailable:
		return http.Header{"Retry-After": {"1"}}
	}
	return nil
}

func (f *failure) write(w http.ResponseWriter) {
	for name, values := range f.GetHeaders() {
		w.Header()[name] = values
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(f.GetStatus())
	_ = json.NewEncoder(w).Encode(f) // it fails only if the caller has left
}

// explain turns an error into what the caller is told. One that is not the caller's
// business, such as the database being down, is not expected and wants logging.
func explain(err error) (f *failure, expected bool) {
	if f, ok := errors.AsType[*failure](err); ok {
		return f, true
	}
	if rejection, ok := errors.AsType[billing.RejectedError](err); ok {
		return fail(rejection.Code, "%s", rejection.Message), true
	}
	switch {
	case errors.Is(err, commands.ErrBadWallet):
		return fail(codeBadWallet, "%v", err), true
	case errors.Is(err, commands.ErrBadRedirect):
		return fail(codeBadRedirect, "%v", err), true
	case errors.Is(err, commands.ErrKeyReused):
		return fail(codeKeyReused, "%v", commands.ErrKeyReused), true
	case errors.Is(err, commands.ErrNotDone):
		return fail(codePending, "%v; for the outcome, send it again with the same Idempotency-Key", commands.ErrNotDone), true
	}
	return fail(billing.CodeUnavailable, "the service cannot answer right now; try again shortly"), false
}

const maxProblems = 10

// fieldPattern is too short for a key, should someone send one as the name of a field.
var fieldPattern = regexp.MustCompile(`^[\w.\[\]-]{1,48}$`)

// rewriteHumaError puts huma's validation errors into the envelope. It drops the
// values that they quote, as one may be a wallet's URL.
func rewriteHumaError(ctx huma.Context, _ string, body any) (any, error) {
	model, ok := body.(*huma.ErrorModel)
	if !ok {
		return body, nil
	}
	ctx.SetHeader("Content-Type", "application/json")
	var problems []string
	for _, detail := range model.Errors[:min(len(model.Errors), maxProblems)] {
		field := detail.Location
		if _, name, nested := strings.Cut(field, "."); nested {
			field = name
		}
		if !fieldPattern.MatchString(field) {
			field = "body"
		}
		problem := detail.Message
		if strings.HasPrefix(problem, "json:") {
			problem = "a number is out of range, or not written as an integer"
		}
		problems = append(problems, field+": "+problem)
	}
	code := codeBadRequest
	if model.Status == statuses[billing.CodeInvalid] {
		code = billing.CodeInvalid
	}
	return fail(code, "%s", cmp.Or(strings.Join(problems, "; "), model.Detail)), nil
}
