package ops_test

import (
	"crypto/rand"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/ops"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe"
	"github.com/purser-billing/purser/stripe/stripetest"
)

type driftReport struct{ Mended, Drift []ops.Drift }

// subscribed returns a tenant whose card pays for two basic relays.
func subscribed(p *pursertest.Purser, name string) *pursertest.Tenant {
	tenant := p.NewTenant(name)
	tenant.AddCard(stripetest.Succeeds)
	p.Settle()
	tenant.CreateRelay("r1", "basic")
	tenant.CreateRelay("r2", "basic")
	p.Settle()
	return tenant
}

// setQuantity changes the subscription with no webhook to tell of it.
func setQuantity(t *testing.T, p *pursertest.Purser, tenant *pursertest.Tenant, quantity int64) {
	p.Stripe.SetWebhookPolicy(stripetest.WebhookPolicy{Drop: 1})
	defer p.Stripe.SetWebhookPolicy(stripetest.WebhookPolicy{})
	sub := tenant.Subscription()
	pursertest.Must(dashboardOf(t, p).UpdateSubscription(t.Context(), sub.ID, stripe.UpdateSubscriptionParams{
		Items: []stripe.ItemChange{{ID: sub.Items[0].ID, Quantity: quantity}},
	}, rand.Text()))(t)
}

func TestDriftIsReportedAndMended(t *testing.T) {
	p := start(t)
	ada, _ := subscribed(p, "Ada"), subscribed(p, "Bo")
	reads(t, p.Run("drift").Want(0).Stdout, "Stripe and Purser agree.")

	setQuantity(t, p, ada, 5)
	p.Settle()
	before, payments := head(t, p), ada.Payments()
	p.Stripe.ResetRequests()
	equal(t, "drift", pursertest.JSON[driftReport](p.Run("drift", "--json").Want(1)).Drift, []ops.Drift{{
		Tenant: ada.ID, Customer: billing.CustomerID(ada.Customer()),
		Differences: []billing.Difference{{Object: ada.Subscription().ID, Field: "quantity of price_basic", Purser: "2", Stripe: "5"}},
		Mismatches:  []ops.Mismatch{{Price: "price_basic", CalledFor: 2, Billed: 5}},
		Actions:     []string{"change the subscription: Basic from 5 to 2"},
	}})
	equal(t, "requests, for three list pages", len(p.Stripe.Requests()), 3)
	reads(t, p.Run("drift").Want(1).Stdout, "quantity of price_basic: Purser has 2, Stripe 5", "The worker would change the subscription", "Nothing was changed")
	equal(t, "writes", writes(p), nil)
	equal(t, "the log's head", head(t, p), before)

	fixed := pursertest.JSON[driftReport](p.Run("drift", "--fix", "--json").Want(0))
	equal(t, "mended and left", []int{len(fixed.Mended), len(fixed.Drift)}, []int{1, 0})
	equal(t, "items", ada.Items(), map[string]int64{"price_basic": 2})
	equal(t, "payments", ada.Payments(), payments)
	reads(t, p.Run("explain", string(ada.ID)).Stdout, "The subscription was changed at Stripe from 2 × Basic*to 5 × Basic", "Basic from 5 to 2")
}

func TestDriftInWhatHasLeftStripesLists(t *testing.T) {
	p := start(t)
	ada, bo := subscribed(p, "Ada"), p.NewTenant("Bo")
	bo.CreateRelay("r1", "basic")
	p.Settle()
	invoice := bo.Invoices("open")[0].ID
	p.Stripe.SetWebhookPolicy(stripetest.WebhookPolicy{Drop: 1})
	pursertest.Must(dashboardOf(t, p).CancelSubscription(t.Context(), ada.Subscription().ID, stripe.CancelSubscriptionParams{}))(t)
	pursertest.Must(0, p.Stripe.PayHostedInvoice(invoice))(t)

	text := p.Run("drift").Want(1).Stdout
	reads(t, text, string(ada.ID), "status: Purser has active, Stripe lists none", "The worker would tell the relay service to suspend relays r1 and r2.")
	reads(t, text, string(bo.ID), invoice+" status: Purser has open", "The worker would count nothing as overdue any more.")
	lacks(t, text, "start a subscription")

	p.Run("drift", "--fix").Want(0)
	equal(t, "standings", []billing.Standing{ada.State().Tenant.Standing(), bo.State().Tenant.Standing()},
		[]billing.Standing{billing.StandingSuspended, billing.StandingGood})
	equal(t, "subscriptions ever", len(ada.Books().Subscriptions), 1)
}

func TestVerbsWithoutAWorker(t *testing.T) {
	p := start(t)
	ada, bo := subscribed(p, "Ada"), subscribed(p, "Bo")
	setQuantity(t, p, ada, 1)

	p.StopWorkers()
	impatient := p.Operator()
	impatient.Patience = 50 * time.Millisecond
	if err := impatient.Fix(t.Context(), []ops.Drift{{Tenant: bo.ID}}); !errors.Is(err, ops.ErrNotDone) {
		t.Errorf("fixing with the workers stopped: %v", err)
	}

	p.Stop()
	env := p.Sandbox.Variables()
	env["USER"] = "sam"
	fix := p.Spawn(env, "drift", "--fix").Wait().Want(1)
	reads(t, fix.Stderr, "no worker is running, so nothing was mended")
	reads(t, fix.Stdout, "Basic from 1 to 2", "Left with drift: 1 tenant.")
	suspend := p.Spawn(env, "suspend", string(bo.ID)).Wait().Want(0)
	reads(t, suspend.Stdout+suspend.Stderr, "Standing: suspended", "happens when Purser next starts")
	reads(t, p.Run("explain", string(bo.ID)).Want(0).Stdout, "cli:sam", "The operator suspended the tenant.")
	equal(t, "DMs so far", len(bo.DMs()), 0)

	p.Restart()
	p.Settle()
	equal(t, "items", []map[string]int64{ada.Items(), bo.Items()}, []map[string]int64{{"price_basic": 2}, {}})
	equal(t, "told of it", strings.Contains(bo.DMs()[0].Text, "suspended by the operator"), true)
}
