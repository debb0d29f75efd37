package main

import (
	"sync"
	"testing"
	"time"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

func TestReplayUnderLoadLosesAndRepeatsNothing(t *testing.T) {
	t.Parallel()
	p := pursertest.Start(t, pursertest.Options{})
	const replays = 3
	var tenants []*pursertest.Tenant
	for range replays {
		replay := p.Spawn(nil, "replay")
		var load sync.WaitGroup
		for range 4 {
			tenant := p.NewTenant("Ada")
			tenants = append(tenants, tenant)
			load.Go(func() {
				tenant.ConnectWallet(100_000)
				tenant.CreateRelay("r1", "basic")
				for !replay.Ended() {
					tenant.Get(tenant.Path).OK()
					p.Publish(pursertest.Activity{Tenant: tenant.ID, Type: "update_tenant"})
					time.Sleep(20 * time.Millisecond) // stay under the rate limit
				}
			})
		}
		load.Wait()
		replay.Wait().Want(0)
	}
	p.Settle()
	for _, tenant := range tenants {
		if len(tenant.Payments()) != 1 || len(tenant.Books().Subscriptions) != 1 {
			t.Errorf("payments %v, subscriptions %v", tenant.Payments(), tenant.Books().Subscriptions)
		}
	}
}
