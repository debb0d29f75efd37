package subscriptions_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

func TestASubscriptionsLife(t *testing.T) {
	s := share(t)

	s.run("cancel, then the same items on the same day", func(t *testing.T, p *pursertest.Purser) {
		ada := cardholder(p, "basic")
		first := ada.Subscription().ID
		ada.DeactivateRelay("r1")
		p.Settle()
		ada.WantItems(0, 0)
		pursertest.Same(t, "subscription", ada.Summary().Subscription, "")

		ada.ActivateRelay("r1")
		p.Settle()
		ada.WantRelays("r1 active price_basic")
		if ada.Summary().Subscription == first {
			t.Error("the dead subscription was replayed")
		}
		ada.WantInvoices("paid 500")
		ada.WantPayments("500 usd")
		ada.WantCredit(0)
	})

	s.run("the same update twice has two keys, each stored before it is sent", func(t *testing.T, p *pursertest.Purser) {
		ada := cardholder(p, "basic")
		for range 2 {
			ada.CreateRelay("r2", "growth")
			p.Settle()
			ada.WantItems(1, 1)
			ada.DeleteRelay("r2")
			p.Settle()
		}
		intended, echoed := map[string]bool{}, map[string]bool{}
		for _, e := range p.Events() {
			if intent, ok := billing.Decode(e.Type, e.Data).(billing.Intent); ok && billing.WriteName(intent.Write) == "subscription.update" {
				pursertest.Same(t, "a key used before", intended[intent.Key], false)
				intended[intent.Key] = true
			}
			if e.Customer == ada.Customer() && e.Type == "customer.subscription.updated" && intended[e.Request] {
				echoed[e.Request] = true
			}
		}
		pursertest.Same(t, "updates that Stripe saw under a key from the log", len(echoed), 4)
	})

	s.run("canceled by someone else, it stays so until the tenant resumes", func(t *testing.T, p *pursertest.Purser) {
		ada := cardholder(p, "basic", "free")
		p.AtStripe("DELETE /v1/subscriptions/" + ada.Subscription().ID)
		p.Settle()
		ada.CreateRelay("r3", "basic")
		ada.ActivateRelay("r1")
		p.Settle()
		ada.WantItems(0, 0)
		ada.WantRelays("r1 delinquent", "r2 active", "r3 delinquent")
		ada.WantDMs("was canceled")

		ada.Post(ada.Path+"/subscription/resume", nil).OK()
		p.Settle()
		ada.WantRelays("r1 active price_basic", "r2 active", "r3 active price_basic")
		ada.WantDMs("was canceled", "running again")
	})

	s.run("the operator can resume it too", func(t *testing.T, p *pursertest.Purser) {
		ada := cardholder(p, "basic")
		p.AtStripe("DELETE /v1/subscriptions/" + ada.Subscription().ID + "?prorate=true&invoice_now=true")
		p.Settle()
		_ = ada.Submit(billing.Restore{})
		p.Settle()
		ada.WantRelays("r1 active price_basic")
		ada.WantPayments("500 usd")
	})

	s.run("a second live one goes to attention, untouched", func(t *testing.T, p *pursertest.Purser) {
		ada := cardholder(p, "basic")
		first := ada.Subscription().ID
		second := subscribeElsewhere(p, ada)
		p.Stripe.ResetRequests()
		p.Settle()
		ada.WantAttention(billing.AttentionSecondSubscription)
		pursertest.Same(t, "subscription", ada.Summary().Subscription, first)
		pursertest.Same(t, "writes", subscriptionWrites(p), nil)

		p.AtStripe("DELETE /v1/subscriptions/" + second)
		p.Settle()
		ada.WantAttention()
		ada.WantRelays("r1 active price_basic")
	})

	s.run("a reply that is lost makes no second one", func(t *testing.T, p *pursertest.Purser) {
		for _, fault := range []stripetest.Fault{stripetest.LoseReply, stripetest.FailAfterWork} {
			ada := cardholder(p)
			p.Stripe.SetFaults(func(method, _ string) stripetest.Fault {
				if method == http.MethodPost {
					return fault
				}
				return stripetest.NoFault
			})
			ada.CreateRelay("r1", "basic")
			p.Settle()
			p.Stripe.SetFaults(nil)
			p.Advance(time.Minute)
			ada.WantRelays("r1 active price_basic")
			ada.WantPayments("500 usd")
		}
	})

	s.run("an incomplete one is forgotten once it has expired", func(t *testing.T, p *pursertest.Purser) {
		ada := cardholder(p, "basic")
		p.StopWorkers()
		p.AtStripe("DELETE /v1/subscriptions/" + ada.Subscription().ID)
		p.AtStripe("POST /v1/payment_methods/" + ada.Books().Customers[0].DefaultCard + "/detach")
		incomplete := subscribeElsewhere(p, ada, "payment_behavior=default_incomplete")
		p.AddWorker()
		p.Settle()
		pursertest.Same(t, "adopted", ada.Summary().Subscription, incomplete)

		p.Advance(day)
		if id := ada.Summary().Subscription; id == incomplete {
			t.Errorf("the tenant still has %s", id)
		}
		ada.WantRelays("r1 active price_basic")
		ada.WantInvoices("paid 500", "void 500", "paid 500") // from the first month's credit
	})
}

// With a long grace, Stripe's dunning ends before Purser's clock does.
func TestTheEndOfStripesDunning(t *testing.T) {
	decliner := func(t *testing.T, end stripetest.DunningEnd) (*pursertest.Purser, *pursertest.Tenant) {
		p := start(t, pursertest.Options{Config: "[policy]\ngrace_days = 25\nretry_days = []", Stripe: stripetest.Config{DunningEnd: end}})
		ada := cardholder(p, "basic")
		card := ada.Books().Customers[0].DefaultCard
		if err := p.Stripe.SetCardOutcome(card, stripetest.Declines); err != nil {
			t.Fatal(err)
		}
		p.AdvanceTo(ada.Period().End.Add(14 * day))
		pursertest.Same(t, "suspended", ada.Summary().Suspended, false)
		return p, ada
	}

	t.Run("unpaid is alive, and suspends when the operator's grace ends", func(t *testing.T) {
		p, ada := decliner(t, stripetest.MarkUnpaid)
		id := ada.Subscription().ID
		_ = ada.Submit(billing.ExtendGrace{Until: billing.At(p.Now().Add(4 * day))})
		p.Advance(3 * day)
		summary := ada.Summary()
		pursertest.Same(t, "subscription", []string{summary.Subscription, summary.Status}, []string{id, "unpaid"})
		pursertest.Same(t, "subscriptions", len(ada.Books().Subscriptions), 1)

		p.Advance(day + time.Hour)
		ada.WantRelays("r1 delinquent")
	})

	t.Run("canceled stays so, even once the invoice is paid", func(t *testing.T) {
		p, ada := decliner(t, stripetest.CancelSubscription)
		p.Advance(2 * day)
		ada.WantRelays("r1 delinquent")
		p.Pay(ada.Bolt11(ada.OpenInvoice().ID))
		p.Settle()
		ada.WantItems(0, 0)
		ada.Post(ada.Path+"/subscription/resume", nil).OK()
		p.Settle()
		ada.WantRelays("r1 active price_basic")
	})
}
