package api

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/desk"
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
	tenant, ok := desk.ParsePubkey(pubkey)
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
func (c *call) order(command billing.Command) desk.Order {
	order := desk.Order{Tenant: c.tenant, Author: c.caller.author(), Command: command, Key: c.key}
	if c.orders++; c.key != "" && c.orders > 1 {
		order.Key = fmt.Sprintf("%s\n%d", c.key, c.orders)
	}
	return order
}

// submit has a command carried out, and brings the call's state up to date.
func (s *Server) submit(ctx context.Context, c *call, command billing.Command) (billing.Receipt, error) {
	receipt, err := s.desk.Submit(ctx, c.order(command))
	if err != nil {
		return receipt, err
	}
	return receipt, s.loadTenant(ctx, c)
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
