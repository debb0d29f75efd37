package payments_test

import (
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

func TestTenantAtAScreenIsServedWhileOthersHoldEverySlot(t *testing.T) {
	t.Parallel()
	p := pursertest.Start(t, pursertest.Options{Config: "[worker]\nconcurrency = 1\n[stripe]\ntimeout = \"5m\"\n"})
	ada := p.NewTenant("Ada")
	ada.CreateRelay("r1", "basic")
	p.Settle()
	p.Advance(8 * pursertest.Day)
	if !ada.State().Tenant.Suspended() {
		t.Fatal("Ada is not suspended")
	}

	held, released := make(chan struct{}), make(chan struct{})
	defer close(released)
	hold := sync.OnceFunc(func() { close(held); <-released })
	p.Stripe.SetFaults(func(method, path string) stripetest.Fault {
		if method == http.MethodPost && strings.HasSuffix(path, "/v1/customers") {
			hold()
		}
		return stripetest.NoFault
	})
	p.NewTenant("Bo").CreateRelay("r2", "basic")
	<-held

	p.Pay(ada.Bolt11(ada.Invoices("open")[0].ID))
	p.Eventually("Ada's relay to be restored", func() bool { return len(ada.Outbound("purser.relay.restored")) > 0 })
}
