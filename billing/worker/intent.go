package worker

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/stripe"
)

const (
	// decisionLife is how long after a decision its write may still leave. A worker
	// that was paused for longer must assume that another has moved on.
	decisionLife = 2 * time.Minute
	// writeTimeout bounds a write with its retries.
	writeTimeout = 3 * time.Minute
)

var errStale = recordError{errors.New("the decision is too old to act on")}

// keySpentError wraps a server error that Stripe has stored under a write's key.
type keySpentError struct{ error }

func (k keySpentError) Unwrap() error { return k.error }

// write records the intent, and only then sends it.
func (s *step) write(ctx context.Context, write billing.Write) (billing.Body, error) {
	write, err := s.complete(ctx, write)
	if err != nil {
		return nil, err
	}
	intent, err := s.intend(ctx, write)
	if err != nil {
		return nil, err
	}
	return s.send(ctx, intent, false)
}

// intend makes the idempotency key and puts it in the log with the write. The fact's
// number goes into the key, or asking for the same thing twice in a day would get
// Stripe's first answer again, however out of date.
func (s *step) intend(ctx context.Context, write billing.Write) (billing.Intent, error) {
	args, err := json.Marshal(write)
	if err != nil {
		return billing.Intent{}, err
	}
	mac := hmac.New(sha256.New, s.secret[:])
	mac.Write(fmt.Appendf(nil, "purser idempotency key\n%s\n%s\n%s/%d", billing.WriteName(write), args, s.tenant.ID, s.facts+1))
	intent := billing.Intent{Key: hex.EncodeToString(mac.Sum(nil)[:20]), Request: s.Request, Write: write, Basis: s.Basis}
	if err := s.record(ctx, intent); err != nil {
		return billing.Intent{}, err
	}
	s.Cause = s.seq
	return intent, nil
}

func (s *step) stale() bool { return s.now().Sub(s.decidedAt) > decisionLife }

// send sorts Stripe's answer into done, refused, or not known.
func (s *step) send(ctx context.Context, intent billing.Intent, late bool) (billing.Body, error) {
	if s.stale() {
		return nil, errStale
	}
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	done, err := s.call(ctx, intent)
	failure, _ := errors.AsType[*stripe.Error](err)
	// A restricted key lacks the right. On a second sending, the first may have had it.
	forbidden := failure != nil && failure.Status == http.StatusForbidden && failure.Type != "" && (!late || isOptional(intent.Write))
	switch {
	case err == nil:
		done.Late = late
		return done, nil
	case errors.Is(err, errNotTheirs):
		return billing.WriteRefused{Code: billing.CodeNotFound, Message: err.Error()}, nil
	case errors.Is(err, stripe.ErrRefused), forbidden:
		s.logger.Info("Stripe refused", s.fields(zap.Error(err))...)
		return refusal(err), nil
	}
	// Only a replay proves that Stripe has stored its error. Until then the key is still
	// good, and a worker that was paused may yet send it.
	if failure != nil && failure.Replayed && errors.Is(err, stripe.ErrServer) {
		return nil, keySpentError{err}
	}
	return nil, err
}

// isOptional reports a write that many keys never had the right to, so that it must not hold a tenant up.
func isOptional(write billing.Write) bool {
	switch write.(type) {
	case billing.ReduceInvoice, billing.CopyCoupon:
		return true
	}
	return false
}

func refusal(err error) billing.WriteRefused {
	refused := billing.WriteRefused{Code: billing.CodeStripeRefused, Message: brief(err)}
	if failure, ok := errors.AsType[*stripe.Error](err); ok && failure.Message != "" {
		refused.Message = brief(errors.New(failure.Message)) // tenants read this, so without route and request ID
		refused.Param, refused.Decline = failure.Param, declineCode(failure)
	}
	if errors.Is(err, stripe.ErrDeclined) {
		refused.Code = billing.CodeCardDeclined
	} else if errors.Is(err, stripe.ErrNotFound) {
		refused.Code = billing.CodeNotFound
	}
	return refused
}

// resolve settles an intent that has no outcome.
func (s *step) resolve(ctx context.Context, resolve billing.Resolve) (billing.Body, error) {
	done, found, err := s.readBack(ctx, resolve.Intent)
	switch {
	case errors.Is(err, stripe.ErrForbidden) && isOptional(resolve.Intent.Write):
		return refusal(err), nil
	case err != nil && !errors.Is(err, stripe.ErrRefused):
		return nil, err
	case found:
		done.Late = true
		return done, nil
	case resolve.Resend:
		return s.send(ctx, resolve.Intent, true)
	}
	return billing.WriteAbandoned{}, nil
}
