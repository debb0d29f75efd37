package sandbox

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"
)

const maxBodyBytes = 64 << 10

// refusal is an error that is the caller's doing.
type refusal struct {
	status        int
	code, message string
}

func (r refusal) Error() string { return r.message }

func invalid(format string, args ...any) error {
	return refusal{http.StatusUnprocessableEntity, "invalid", fmt.Sprintf(format, args...)}
}

func notFound(format string, args ...any) error {
	return refusal{http.StatusNotFound, "not-found", fmt.Sprintf(format, args...)}
}

// nothing is the body of a route that takes none.
type nothing struct{}

// call is a request with its body read.
type call[In any] struct {
	*http.Request
	in In
}

// route adapts a function to the API's conventions for bodies and answers.
func route[In, Out any](handle func(context.Context, call[In]) (Out, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		c := call[In]{Request: r}
		var out Out
		err := decode(http.MaxBytesReader(w, r.Body, maxBodyBytes), &c.in)
		if err == nil {
			// Advancing may outlast the server's timeouts, and has bounds of its own.
			deadlines := http.NewResponseController(w)
			_, _ = deadlines.SetReadDeadline(time.Time{}), deadlines.SetWriteDeadline(time.Time{})
			out, err = handle(r.Context(), c)
		}
		w.Header().Set("Content-Type", "application/json")
		encoder := json.NewEncoder(w)
		encoder.SetEscapeHTML(false)
		if err == nil {
			_ = encoder.Encode(struct {
				Data Out    `json:"data"`
				Code string `json:"code"`
			}{out, "ok"})
			return
		}
		failure, ok := errors.AsType[refusal](err)
		if !ok {
			failure = refusal{http.StatusServiceUnavailable, "unavailable", err.Error()}
		}
		w.WriteHeader(failure.status)
		_ = encoder.Encode(map[string]string{"error": failure.message, "code": failure.code})
	}
}

// decode takes an empty body for an empty object. It refuses unknown fields, as a
// misspelt fault would otherwise make a test pass.
func decode[In any](body io.Reader, into *In) error {
	data, err := io.ReadAll(body)
	if err != nil {
		return refusal{http.StatusRequestEntityTooLarge, "too-large", fmt.Sprintf("the body must arrive whole, and have at most %d bytes", maxBodyBytes)}
	}
	if len(bytes.TrimSpace(data)) == 0 {
		return nil
	}
	if !json.Valid(data) {
		return refusal{http.StatusBadRequest, "bad-request", "the body is not JSON"}
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(into)
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && mismatch.Field != "" {
		return invalid("%s cannot be this %.40s", mismatch.Field, mismatch.Value)
	} else if ok {
		return invalid("the body must be a JSON object")
	} else if err != nil {
		return invalid("%.100s", strings.TrimPrefix(err.Error(), "json: "))
	}
	return nil
}
