package payments_test

import (
	"slices"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/wallet/wallettest"
)

const giftWrap = 1059

func TestDMs(t *testing.T) {
	s := share(t)

	s.run("go to the tenant's own relays", func(t *testing.T, p *pursertest.Purser) {
		own := pursertest.Must(wallettest.NewRelay())(t)
		defer own.Close()
		identity := own.NewIdentity("Ada")
		for _, list := range own.Events(nostr.Filter{Authors: []string{identity.PubKey}}) {
			check(t, p.Relay.Publish(list))
		}
		p.Publish(pursertest.Activity{Tenant: billing.TenantID(identity.PubKey), Type: "create_relay", ResourceID: "r1", Plan: "basic"})
		p.Settle()
		pursertest.Same(t, "DMs on the tenant's relay", len(pursertest.Must(own.DMs(identity.PubKey))(t)), 1)
		pursertest.Same(t, "DMs on the robot's relay", len(p.Relay.Events(nostr.Filter{Kinds: []int{giftWrap}})), 0)
	})

	s.run("are retried as the same event", func(t *testing.T, p *pursertest.Purser) {
		p.Relay.DropBeforeOK(giftWrap)
		bo, _ := debtor(p)
		p.Advance(time.Hour)
		bo.WantDMs(due)
		pursertest.Same(t, "waiting", bo.State().Tenant.Notices, nil)
	})

	s.run("that cannot be delivered are recorded and block nothing", func(t *testing.T, p *pursertest.Purser) {
		p.Relay.SetBlocked(giftWrap, true)
		bo, invoice := debtor(p)
		if !slices.ContainsFunc(p.Events(), func(e events.Event) bool { return e.Type == "notice.failed" }) {
			t.Error("the failure is not in the log")
		}
		check(t, p.Stripe.EmitOverdue(invoice))
		p.Settle()
		bo.WantRelays("r1 delinquent")
		p.Pay(bo.Bolt11(invoice))
		p.Settle()
		bo.WantRelays("r1 active price_basic")

		t.Log("what has been overtaken is not sent late")
		p.Relay.SetBlocked(giftWrap, false)
		p.Advance(time.Hour)
		bo.WantDMs(restored)
	})
}

func TestReplayPaysNothingAndSaysNothing(t *testing.T) {
	p := start(t, pursertest.Options{})
	ada, wallet := withWalletAndCard(p)
	subscribe(p, ada)
	bo, invoice := debtor(p)
	check(t, p.Stripe.EmitOverdue(invoice))
	p.Settle()
	bo.WantDMs(due, suspended)
	effects := func() map[string]int {
		return map[string]int{
			"payments": len(p.Sandbox.Payments()), "bolt11s": len(p.Network.Invoices()), "requests to pay": wallet.Requests("pay_invoice"),
			"DMs": len(p.Relay.Events(nostr.Filter{Kinds: []int{giftWrap}})), "Stripe writes": len(p.StripeCalls("POST", "DELETE")),
			"outbound events": len(p.Outbound("")),
		}
	}
	before, state := effects(), bo.Summary()
	// The stream would hide a repeat, which a subscriber still hears.
	heard := pursertest.Must(p.RelayNATS.SubscribeSync("purser.invoice.*"))(t)
	check(t, p.RelayNATS.Flush())
	calls := len(p.StripeCalls())

	p.StopWorkers()
	p.SQL("DROP SCHEMA purser CASCADE")
	p.Run("replay").Want(0)
	pursertest.Same(t, "calls to Stripe", len(p.StripeCalls()), calls)
	p.AddWorker()
	p.Advance(time.Hour)

	pursertest.Same(t, "effects", effects(), before)
	pursertest.Same(t, "tenant", bo.Summary(), state)
	if repeats, _, err := heard.Pending(); err != nil || repeats > 0 {
		t.Errorf("%d outbound events were published again, %v", repeats, err)
	}
}
