package sandbox

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/purser-billing/purser/billing"
)

// Handler serves the routes below /sandbox/. It does not authenticate: wrap it.
func (s *Sandbox) Handler() http.Handler {
	mux := http.NewServeMux()
	for pattern, handler := range map[string]http.Handler{
		"POST /sandbox/settle":  route(s.postSettle),
		"POST /sandbox/advance": route(s.postAdvance),
		"GET /sandbox/clock":    route(s.getClock),
		"GET /sandbox/payments": route(s.getPayments),

		"POST /sandbox/tenants":     route(s.postTenant),
		"GET /sandbox/dms":          route(s.getDMs),
		"GET /sandbox/emails":       route(s.getEmails),
		"POST /sandbox/wallets":     route(s.postWallet),
		"GET /sandbox/wallets/{id}": route(s.getWallet),
		"PUT /sandbox/wallets/{id}": route(s.putWallet),
		"POST /sandbox/pay":         route(s.postPay),
		"PUT /sandbox/rate":         route(s.putRate),

		"POST /sandbox/cards":             route(s.postCard),
		"PUT /sandbox/cards/{id}":         route(s.putCard),
		"POST /sandbox/checkout":          route(s.postCheckout),
		"POST /sandbox/disputes":          route(s.postDispute),
		"POST /sandbox/refunds/{id}/fail": route(s.failRefund),
		"GET /sandbox/prices":             route(s.getPrices),
		"POST /sandbox/prices":            route(s.postPrice),
		"PUT /sandbox/webhooks":           route(s.putWebhooks),
		"PUT /sandbox/stripe":             route(s.putStripe),

		"/": route(func(context.Context, call[anything]) (nothing, error) {
			return nothing{}, notFound("the sandbox has no such route, or not for this method")
		}),
	} {
		mux.Handle(pattern, handler)
	}
	return mux
}

// anything takes any body.
type anything struct{}

func (*anything) UnmarshalJSON([]byte) error { return nil }

type clockView struct {
	Now      billing.Time `json:"now"`
	OffsetMS int64        `json:"offset_ms"`
}

func (s *Sandbox) clock() clockView { return clockView{billing.At(s.Now()), s.Offset().Milliseconds()} }

func (s *Sandbox) getClock(context.Context, call[nothing]) (clockView, error) { return s.clock(), nil }

func (s *Sandbox) postSettle(ctx context.Context, _ call[nothing]) (clockView, error) {
	err := s.Settle(ctx)
	return s.clock(), err
}

type advanceRequest struct {
	Seconds *int64 `json:"seconds"`
}

func (s *Sandbox) postAdvance(ctx context.Context, c call[advanceRequest]) (clockView, error) {
	const most = int64(maxAdvance / time.Second)
	if c.in.Seconds == nil || *c.in.Seconds < 0 || *c.in.Seconds > most {
		return clockView{}, invalid("seconds must be from 0 to %d", most)
	}
	err := s.Advance(ctx, time.Duration(*c.in.Seconds)*time.Second)
	return s.clock(), err
}

func (s *Sandbox) getPayments(context.Context, call[nothing]) ([]Payment, error) {
	return s.Payments(), nil
}

// refused turns a simulator's error into the caller's.
func refused(err error) error {
	if _, already := errors.AsType[refusal](err); already || err == nil {
		return err
	}
	return invalid("%.300s", err.Error())
}
