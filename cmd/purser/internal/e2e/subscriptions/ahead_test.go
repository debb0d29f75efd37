package subscriptions_test

import (
	"crypto/rand"
	"fmt"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

func changeAhead(p *pursertest.Purser, tenant *pursertest.Tenant, plan string) {
	p.PublishRaw(fmt.Appendf(nil, `{"id": %q, "tenant": %q, "created_at": %d, "activity_type": "update_relay", "resource_id": "r1", "plan": %q, "effective": "period_end"}`,
		rand.Text(), tenant.ID, p.Now().Unix(), plan))
	p.Settle()
}

func wantPlans(t *testing.T, p *pursertest.Purser, tenant *pursertest.Tenant, plan, next string) {
	t.Helper()
	relay := pursertest.Data[[]struct {
		Plan string
		Next string `json:"next_plan"`
	}](p.Admin().Get(tenant.Path + "/relays").OK())[0]
	pursertest.Same(t, "the plan and the next", []string{relay.Plan, relay.Next}, []string{plan, next})
}

type preview struct {
	Total     int64
	AmountNow int64 `json:"amount_now"`
}

func TestChangesAhead(t *testing.T) {
	p := start(t, pursertest.Options{})
	down, replaced, withdrawn, quoted := cardholder(p, "growth"), cardholder(p, "growth"), cardholder(p, "growth"), cardholder(p, "basic")
	period := down.Period()
	p.AdvanceTo(period.At(50))
	sync := func(tenant *pursertest.Tenant, plan string) {
		p.Publish(pursertest.Activity{Tenant: tenant.ID, Type: "complete_relay_sync", ResourceID: "r1", Plan: plan})
		p.Settle()
	}
	previewOf := func(tenant *pursertest.Tenant, query string) preview {
		return pursertest.Data[preview](p.Admin().Get(tenant.Path + "/preview" + query).OK())
	}

	t.Log("the quoted amount is the charged amount")
	pursertest.Same(t, "quoted for a downgrade", previewOf(down, "?relay=r1&plan=basic").AmountNow, -1000)
	pursertest.Same(t, "quoted for the free plan", previewOf(down, "?relay=r1&plan=free").AmountNow, -1250)
	pursertest.Same(t, "quoted for a new relay", previewOf(quoted, "?relay=r2&plan=basic").AmountNow, 250)
	pursertest.Same(t, "quoted for an upgrade", previewOf(quoted, "?relay=r1&plan=growth").AmountNow, 1000)
	quoted.UpdateRelay("r1", "growth")
	p.Settle()
	quoted.WantPayments("500 usd", "1000 usd")

	t.Log("until the period ends, price and entitlements stay")
	for _, tenant := range []*pursertest.Tenant{down, replaced, withdrawn} {
		changeAhead(p, tenant, "basic")
	}
	changeAhead(p, replaced, "free")
	withdrawn.UpdateRelay("r1", "growth")
	sync(down, "basic")
	sync(down, "growth")
	wantPlans(t, p, down, "growth", "basic")
	wantPlans(t, p, replaced, "growth", "free")
	wantPlans(t, p, withdrawn, "growth", "")
	down.WantCredit(0)
	pursertest.Same(t, "the next invoice", previewOf(down, "").Total, 500)

	p.AdvanceTo(period.Renewed())
	sync(down, "growth")
	wantPlans(t, p, down, "basic", "")
	down.WantInvoices("paid 2500", "paid 500")
	down.WantCredit(0)
	wantPlans(t, p, replaced, "free", "")
	replaced.WantInvoices("paid 2500")
	replaced.WantCredit(0)
	withdrawn.WantPayments("2500 usd", "2500 usd")
	p.Verify()
}
