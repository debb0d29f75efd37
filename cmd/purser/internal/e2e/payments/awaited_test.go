package payments_test

import (
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

// Each lane has one slot. A new tenant holds one, and what follows from Ada's payment must not hold the other.
func TestTenantAtAScreenIsServedWhileOthersHoldEverySlot(t *testing.T) {
	t.Parallel()
	p := pursertest.Start(t, pursertest.Options{Config: "[worker]\nconcurrency = 1\n[stripe]\ntimeout = \"5m\"\n"})
	ada, bo := p.NewTenant("Ada"), p.NewTenant("Bo")
	ada.CreateRelay("r1", "basic")
	bo.CreateRelay("r2", "basic")
	p.Settle()
	p.Advance(8 * pursertest.Day)
	if !ada.State().Tenant.Suspended() || !bo.State().Tenant.Suspended() {
		t.Fatal("Ada and Bo are not both suspended")
	}

	var signingUp, resubscribing atomic.Bool
	released := make(chan struct{})
	defer close(released)
	held := map[string]*atomic.Bool{"/v1/customers": &signingUp, "/v1/subscriptions": &resubscribing}
	p.Stripe.SetFaults(func(method, path string) stripetest.Fault {
		if reached := held[path]; reached != nil && method == http.MethodPost {
			reached.Store(true)
			<-released
		}
		return stripetest.NoFault
	})
	p.NewTenant("Cy").CreateRelay("r3", "basic")
	p.Eventually("Cy's customer to be asked for", signingUp.Load)

	payUntilRestored := func(tenant *pursertest.Tenant) {
		p.Pay(tenant.Bolt11(tenant.Invoices("open")[0].ID))
		p.Eventually("a relay to be restored", func() bool { return len(tenant.Outbound("purser.relay.restored")) > 0 })
	}
	payUntilRestored(ada)
	p.Eventually("Ada's new subscription to be asked for", resubscribing.Load)
	payUntilRestored(bo)
}
