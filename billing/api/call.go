package api

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/commands"
	"github.com/purser-billing/purser/stripe"
)

const idempotencyKey = "Idempotency-Key"

// catchUpTime is how long to wait for the projector before saying that there is no such tenant.
const catchUpTime = 2 * time.Second

// call is a request that has been let in.
type call struct {
	request *http.Request
	caller  caller
	// tenant is whom the request is about, if anyone, and state is that tenant's.
	tenant billing.TenantID
	state  billing.State
	paging paging

	key    string
	orders int
}

// actFor makes the call one about a tenant, if the caller may.
func (c *call) actFor(pubkey string) *failure {
	tenant, ok := commands.ParsePubkey(pubkey)
	switch {
	case !ok:
		return fail(billing.CodeInvalid, "pubkey %s", mustBePubkey)
	case !c.caller.mayActFor(tenant):
		return fail(codeForbidden, "this is another tenant's")
	}
	c.tenant = tenant
	return nil
}

// order wraps the call's next command. Each has its own idempotency key, parted
// by a character that no header can hold.
func (c *call) order(command billing.Command) commands.Order {
	order := commands.Order{Tenant: c.tenant, Author: c.caller.author(), Command: command, Key: c.key}
	if c.orders++; c.key != "" && c.orders > 1 {
		order.Key = fmt.Sprintf("%s\n%d", c.key, c.orders)
	}
	return order
}

// submit has a command carried out, and brings the call's state up to date.
func (s *Server) submit(ctx context.Context, c *call, command billing.Command) (billing.Receipt, error) {
	receipt, err := s.submitter.Submit(ctx, c.order(command))
	if err != nil {
		return receipt, err
	}
	return receipt, s.loadTenant(ctx, c)
}

// reader is the handler of a GET that needs nothing but the tenant's state.
type reader[View any] func(context.Context, *call, *none) (View, error)

// carryOut submits a command, and answers with the resource as it is afterwards.
func carryOut[View any](ctx context.Context, s *Server, c *call, command billing.Command, read reader[View]) (View, error) {
	_, err := s.submitter.Submit(ctx, c.order(command))
	return answer(ctx, s, c, err, read)
}

// answer reads a resource afresh, unless the write before it has failed.
func answer[View any](ctx context.Context, s *Server, c *call, err error, read reader[View]) (view View, _ error) {
	if err == nil {
		err = s.loadTenant(ctx, c)
	}
	if err != nil {
		return view, err
	}
	return read(ctx, c, nil)
}

func (s *Server) loadTenant(ctx context.Context, c *call) (err error) {
	if c.tenant != "" {
		c.state, err = s.stateOf(ctx, c.tenant)
	}
	return err
}

// stateOf loads a tenant. One that is missing may be in activity that was acknowledged
// a moment ago, so it is looked for again once the log has been applied.
func (s *Server) stateOf(ctx context.Context, id billing.TenantID) (billing.State, error) {
	snapshot, err := s.config.Store.Load(ctx, id, 0)
	if err != nil || snapshot.Tenant != nil {
		return snapshot.State, err
	}
	ctx, cancel := context.WithTimeout(ctx, catchUpTime)
	defer cancel()
	head, err := s.config.Log.Head(ctx)
	if err == nil && head > snapshot.Applied {
		snapshot, err = s.config.Store.Load(ctx, id, head)
	}
	if err == nil && snapshot.Tenant == nil {
		err = fail(billing.CodeNotFound, "there is no such tenant")
	}
	return snapshot.State, err
}

func (s *Server) catalog(ctx context.Context) (*billing.Catalog, error) {
	snapshot, err := s.config.Store.Load(ctx, "", 0)
	return snapshot.Catalog, err
}

// askStripe runs a read at Stripe. Writes are the worker's alone.
func (s *Server) askStripe(ctx context.Context, read func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, s.config.Patience)
	defer cancel()
	select {
	case s.stripeSlots <- struct{}{}:
		defer func() { <-s.stripeSlots }()
	case <-ctx.Done():
		return fail(billing.CodeBusy, "too many requests are waiting for Stripe; try again shortly")
	}
	err := read(ctx)
	if refusal, ok := errors.AsType[*stripe.Error](err); ok && errors.Is(err, stripe.ErrRefused) {
		return fail(billing.CodeStripeRefused, "Stripe says: %s", refusal.Message)
	}
	if err != nil {
		s.config.Logger.Warn("cannot read from Stripe", zap.Error(err))
		return fail(billing.CodeUnavailable, "Stripe is not available right now; try again shortly")
	}
	return nil
}
