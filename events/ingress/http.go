package ingress

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/stripe"
)

// maxPrealloc bounds the memory that a Content-Length alone can claim.
const maxPrealloc = 64 << 10

// readBody gives the body of a POST, or answers the request itself and gives false.
func readBody(w http.ResponseWriter, r *http.Request, limit int64) ([]byte, bool) {
	if r.Method != http.MethodPost {
		w.Header().Set("Allow", http.MethodPost)
		fail(w, http.StatusMethodNotAllowed, "method-not-allowed", "use POST")
		return nil, false
	}
	var body bytes.Buffer
	var err error
	if r.ContentLength <= limit {
		body.Grow(int(min(r.ContentLength, maxPrealloc)) + bytes.MinRead)
		_, err = body.ReadFrom(http.MaxBytesReader(w, r.Body, limit))
	}
	if _, over := errors.AsType[*http.MaxBytesError](err); over || r.ContentLength > limit {
		fail(w, http.StatusRequestEntityTooLarge, "too-large", fmt.Sprintf("the body is larger than %d bytes", limit))
		return nil, false
	}
	if errors.Is(err, errTooManyLargeBodies) {
		w.Header().Set("Retry-After", "5")
		fail(w, http.StatusServiceUnavailable, "unavailable", err.Error())
		return nil, false
	}
	if err != nil {
		fail(w, http.StatusBadRequest, "bad-request", "the body did not arrive whole")
		return nil, false
	}
	return body.Bytes(), true
}

// answer maps the outcome of storing an event to HTTP.
func (in *Ingress) answer(w http.ResponseWriter, r *http.Request, receipt events.Receipt, err error) {
	_, refused := errors.AsType[*ActivityError](err)
	switch {
	case err == nil:
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprintf(w, `{"data":{"seq":%d,"duplicate":%t},"code":"ok"}`+"\n", receipt.Seq, receipt.Duplicate)
	case refused:
		fail(w, http.StatusUnprocessableEntity, "invalid-activity", err.Error())
	case errors.Is(err, stripe.ErrMalformedEvent):
		fail(w, http.StatusBadRequest, "invalid-event", err.Error())
	case errors.Is(err, events.ErrTooLarge):
		in.logger.Error("an event is too large for NATS", zap.Error(err))
		fail(w, http.StatusRequestEntityTooLarge, "too-large", err.Error())
	default:
		if r.Context().Err() == nil {
			in.logger.Error("cannot store an event", zap.Error(err))
		}
		w.Header().Set("Retry-After", "5")
		fail(w, http.StatusServiceUnavailable, "unavailable", "the log did not confirm the event: send it again")
	}
}

func fail(w http.ResponseWriter, status int, code, message string) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(struct {
		Error string `json:"error"`
		Code  string `json:"code"`
	}{message, code})
}
