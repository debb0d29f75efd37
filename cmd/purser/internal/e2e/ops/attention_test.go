package ops_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/ops"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/stripe"
	"github.com/purser-billing/purser/stripe/stripetest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

// items settles, and lists what needs attention of one tenant, or of none.
func items(p *pursertest.Purser, tenant billing.TenantID) []ops.Item {
	p.Settle()
	all := pursertest.JSON[[]ops.Item](p.Run("attention", "--json").Want(0))
	return slices.DeleteFunc(all, func(item ops.Item) bool { return item.Tenant != tenant })
}

func only(t *testing.T, p *pursertest.Purser, tenant billing.TenantID, kind billing.AttentionKind) ops.Item {
	t.Helper()
	found := items(p, tenant)
	if len(found) != 1 || found[0].Kind != kind {
		t.Fatalf("attention has %+v, want one item of the kind %s", found, kind)
	}
	return found[0]
}

// act retries or resolves an item, which must leave an event.
func act(t *testing.T, p *pursertest.Purser, verb string, item ops.Item, flags ...string) {
	t.Helper()
	before := head(t, p)
	p.Run(append([]string{"attention", verb, item.ID}, flags...)...).Want(0)
	if !slices.ContainsFunc(p.Events()[before:], func(e events.Event) bool {
		return e.Type == "attention."+verb && e.Tenant == string(item.Tenant) && strings.Contains(string(e.Data), item.ID)
	}) {
		t.Errorf("the log has no event for %s %s", verb, item.ID)
	}
}

// end is [act] for an item that must then be gone.
func end(t *testing.T, p *pursertest.Purser, verb string, item ops.Item, flags ...string) {
	t.Helper()
	act(t, p, verb, item, flags...)
	equal(t, "items left", len(items(p, item.Tenant)), 0)
}

func TestAttentionToActivity(t *testing.T) {
	p := start(t)
	reads(t, p.Run("attention").Want(0).Stdout, "Nothing needs attention.")
	reads(t, p.Run("attention", "resolve", "abc").Want(1).Stderr, "nothing with the ID")
	activity := func(tenant billing.TenantID, at time.Time, plan string) string {
		return fmt.Sprintf(`{"id":"a-%s","tenant":%q,"created_at":%d,"activity_type":"create_relay","resource_id":"r1"%s}`, tenant, tenant, at.Unix(), plan)
	}

	t.Run("refused and corrected", func(t *testing.T) {
		p := p.With(t)
		ada := p.NewTenant("Ada")
		body := activity(ada.ID, p.Now(), "")
		p.PublishRaw([]byte(body))
		item := only(t, p, "", billing.AttentionRefusedActivity)
		reads(t, p.Run("attention").Stdout, item.ID+"  refused-activity", "plan is required", "Body: "+body)

		reads(t, p.Run("attention", "retry", item.ID).Want(1).Stderr, "refused again*plan is required")
		reads(t, p.Run("attention", "retry", item.ID, "--body", file(t, "a.json", "{")).Want(1).Stderr, "not valid JSON")
		reads(t, p.Run("attention", "resolve", item.ID, "--paid").Want(1).Stderr, "only a contradictory payment")
		equal(t, "the item", only(t, p, "", item.Kind), item)

		end(t, p, "retry", item, "--body", file(t, "a.json", "\uFEFF"+activity(ada.ID, p.Now(), `,"plan":"growth"`)+"\r\n"))
		equal(t, "items", ada.Items(), map[string]int64{"price_growth": 1})
	})

	t.Run("refused and fit later", func(t *testing.T) {
		p := p.With(t)
		bo := p.NewTenant("Bo")
		p.PublishRaw([]byte(activity(bo.ID, p.Now().AddDate(1, 0, 0).Add(time.Hour), `,"plan":"basic"`)))
		item := only(t, p, "", billing.AttentionRefusedActivity)
		p.Advance(2 * time.Hour)
		end(t, p, "retry", item)
		equal(t, "items", bo.Items(), map[string]int64{"price_basic": 1})
	})

	t.Run("refused and discarded", func(t *testing.T) {
		p := p.With(t)
		p.PublishRaw([]byte("\x1b]0;title\x07\u202e"))
		item := only(t, p, "", billing.AttentionRefusedActivity)
		reads(t, p.Run("attention").Stdout, `Body: \x1b]0;title\a\u202e`)
		end(t, p, "resolve", item, "--note", "noise")
	})

	t.Run("parked", func(t *testing.T) {
		p := p.With(t)
		cy := p.NewTenant("Cy")
		for i, verb := range []string{"retry", "resolve"} {
			_, _, err := p.Log.Append(t.Context(), events.Event{
				Source: events.Activity, ID: verb, Type: "relay.activity", Time: p.Now(), Tenant: string(cy.ID), Data: []byte("[]"),
			})
			pursertest.Must(0, err)(t)
			cy.CreateRelay(verb, "basic")
			item := only(t, p, cy.ID, billing.AttentionParked)
			equal(t, "billed while parked", cy.Items()["price_basic"], int64(i))
			reads(t, p.Run("attention", "retry", item.ID, "--body", file(t, "a.json", "{}")).Want(1).Stderr, "only refused activity")
			end(t, p, verb, item)
			equal(t, "billed afterwards", cy.Items()["price_basic"], int64(i+1))
		}
		reads(t, p.Run("explain", string(cy.ID)).Stdout, "the tenant is parked", "The operator retried item * (parked).", "The operator resolved")
	})

	t.Run("unknown plan", func(t *testing.T) {
		p := p.With(t)
		di := p.NewTenant("Di")
		di.CreateRelay("r1", "platinum")
		act(t, p, "retry", only(t, p, di.ID, billing.AttentionUnknownPlan))
		end(t, p, "resolve", only(t, p, di.ID, billing.AttentionUnknownPlan))
		equal(t, "items", di.Items(), map[string]int64{})
	})

	t.Run("too many relays", func(t *testing.T) {
		p := p.With(t)
		ed := p.NewTenant("Ed")
		var full billing.Import
		for i := range billing.MaxRelays {
			full.Relays = append(full.Relays, billing.ImportedRelay{ID: billing.RelayID(fmt.Sprint(i)), Plan: "free", Status: billing.RelayInactive})
		}
		_ = ed.Submit(full)
		ed.CreateRelay("one-more", "free")
		end(t, p, "resolve", only(t, p, ed.ID, billing.AttentionTooManyRelays))
	})
}

func TestAttentionToPayments(t *testing.T) {
	p := start(t)
	ada, bo, cy := p.NewTenant("Ada"), p.NewTenant("Bo"), p.NewTenant("Cy")
	for _, liar := range []*pursertest.Tenant{ada, bo} {
		liar.ConnectWallet(100_000, wallettest.ClaimsPaid)
		liar.AddCard(stripetest.Succeeds)
		liar.CreateRelay("r1", "basic")
	}
	cy.CreateRelay("r1", "basic")
	p.Advance(20 * time.Minute)

	act(t, p, "retry", only(t, p, ada.ID, billing.AttentionContradiction))
	item := only(t, p, ada.ID, billing.AttentionContradiction)
	equal(t, "charges while in doubt", len(ada.Payments()), 0)
	end(t, p, "resolve", item, "--note", "nothing arrived")
	equal(t, "card payments", len(ada.Books().CardPayments), 1)

	end(t, p, "resolve", only(t, p, bo.ID, billing.AttentionContradiction), "--paid")
	equal(t, "card payments", len(bo.Books().CardPayments), 0)
	equal(t, "paid out of band", bo.Invoices("")[0].PaidOutOfBand, true)
	reads(t, p.Run("explain", string(bo.ID)).Stdout, "a Lightning payment is in doubt", "the money did arrive", "Nothing is overdue any more.")

	invoice := cy.Invoices("open")[0].ID
	bolt11 := cy.Bolt11(invoice)
	pursertest.Must(0, p.Stripe.PayHostedInvoice(invoice))(t)
	p.Pay(bolt11)
	end(t, p, "resolve", only(t, p, cy.ID, billing.AttentionOverpayment))
	equal(t, "balance", cy.Books().Customers[0].Balance, -500)
}

func TestAttentionToStripe(t *testing.T) {
	t.Parallel()
	p := pursertest.Start(t, pursertest.Options{Config: `
[[plans]]
id = "euro"
name = "Euro"
currency = "eur"
monthly = { id = "price_eur" }
`})
	d := dashboardOf(t, p)
	ada := subscribed(p, "Ada")

	second := d.subscribe(ada.Customer(), "price_growth", 1)
	item := only(t, p, ada.ID, billing.AttentionSecondSubscription)
	p.Stripe.SetWebhookPolicy(stripetest.WebhookPolicy{Drop: 1})
	pursertest.Must(d.CancelSubscription(t.Context(), second.ID, stripe.CancelSubscriptionParams{}))(t)
	p.Stripe.SetWebhookPolicy(stripetest.WebhookPolicy{})
	end(t, p, "retry", item)

	ada.CreateRelay("r3", "euro")
	end(t, p, "resolve", only(t, p, ada.ID, billing.AttentionMixedCurrency))

	late := billing.Plan{ID: "late", Name: "Late", Active: true, Monthly: billing.PlanPrice{ID: "price_late", Amount: 900}}.WithDefaults()
	_ = pursertest.Must(p.Operator().Submit(t.Context(), "", billing.SavePlan{Plan: late, Create: true}))(t)
	ada.CreateRelay("r4", "late")
	item = only(t, p, ada.ID, billing.AttentionRefused)
	reads(t, p.Run("drift", "--fix").Want(1).Stdout, "price_late: 1 called for, 0 billed", "In the way: Stripe has refused a change")
	pursertest.Must(p.Stripe.AddPrice(stripetest.Price{ID: "price_late", Amount: 900}))(t)
	end(t, p, "retry", item)
	equal(t, "items", ada.Items(), map[string]int64{"price_basic": 2, "price_late": 1})

	p.SetStripeFault(stripetest.Down)
	ada.DeleteRelay("r4")
	p.Advance(3 * time.Minute)
	item = only(t, p, ada.ID, billing.AttentionFailing)
	p.SetStripeFault(stripetest.NoFault)
	end(t, p, "retry", item)
	equal(t, "items", ada.Items(), map[string]int64{"price_basic": 2})
}
