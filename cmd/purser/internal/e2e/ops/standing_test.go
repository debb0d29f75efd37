package ops_test

import (
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

func TestStandingByHand(t *testing.T) {
	p := start(t)
	ada := p.NewTenant("Ada")
	id := string(ada.ID)
	stands := func(want billing.Standing, items int) {
		t.Helper()
		p.Settle()
		equal(t, "standing", ada.State().Tenant.Standing(), want)
		equal(t, "items at Stripe", len(ada.Items()), items)
	}
	ada.CreateRelay("r1", "basic")
	stands(billing.StandingPastDue, 1)

	before := head(t, p)
	for complaint, args := range map[string][]string{
		"no such tenant":         {"suspend", strings.Repeat("a", 64)},
		"at most 500":            {"suspend", id, "--note", strings.Repeat("x", 501)},
		"is not suspended":       {"unsuspend", id},
		"--days or --until":      {"grace", id},
		"from 1 to 365":          {"grace", id, "--days", "0"},
		"must be in the next":    {"grace", id, "--until", "2020-01-01"},
		"--until must be a time": {"grace", id, "--until", "soon"},
	} {
		reads(t, p.Run(args...).Want(1).Stderr, complaint)
	}
	p.Run("grace", id, "--days", "3", "--until", "2030-01-01").Want(2)
	equal(t, "the log's head", head(t, p), before)

	reads(t, p.Run("grace", id, "--days", "10", "--note", "on holiday").Want(0).Stdout, "No unpaid invoice suspends it before")
	p.Advance(10*pursertest.Day - time.Hour)
	stands(billing.StandingPastDue, 1)
	p.Advance(2 * time.Hour)
	stands(billing.StandingSuspended, 0)

	p.Run("unsuspend", id, "--until", p.Now().Add(2*pursertest.Day).UTC().Format(time.DateOnly)).Want(0)
	stands(billing.StandingPastDue, 1)

	reads(t, p.Run("suspend", id, "--note", "spam \x1b[31m").Want(0).Stdout, "Standing: suspended", "Reason: operator")
	p.Settle()
	for _, invoice := range ada.Invoices("open") {
		p.Pay(ada.Bolt11(invoice.ID))
	}
	stands(billing.StandingSuspended, 0)
	p.Run("unsuspend", id).Want(0)
	p.Settle()
	equal(t, "suspended", ada.State().Tenant.Suspended(), false)
	equal(t, "relays suspended and restored", []int{len(ada.Outbound("purser.relay.suspended")), len(ada.Outbound("purser.relay.restored"))}, []int{2, 2})

	text := p.Run("explain", id).Want(0).Stdout
	reads(t, text, "The operator extended the grace until*[on holiday]", "still unpaid, 10 days after",
		"The operator restored the tenant. What is unpaid stays due", "The operator suspended the tenant. [spam",
		"Nothing is overdue any more. The tenant stays suspended: the operator suspended it.", "The operator restored the tenant. The suspension is over.")
	lacks(t, text, "\x1b")
}
