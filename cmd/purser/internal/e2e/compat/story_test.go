package compat_test

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

const settingsFile = `[[plans]]
id = "team"
name = "Team"
description = "For groups"
scope = "account"
currency = "usd"
monthly = { lookup_key = "team_monthly" }
yearly = { id = "price_team_yearly", amount = 49000 }
seat_monthly = { id = "price_seat" }
seat_yearly = { id = "price_seat_yearly" }
included_seats = 3
features = ["reports"]
limits = { projects = 10 }
trial_days = 14
active = true
highlighted = true
sort_order = 5
on_price_change = "keep"
`

// recordStory drives Purser through every type of event, and stores a backup along with
// the state that the live projector had reached.
func recordStory(t *testing.T, backup string) {
	t.Helper()
	p := pursertest.Start(t, pursertest.Options{
		Config: settingsFile + overageCap,
		Env: map[string]string{
			"PURSER_SECRET": storySecret, "PURSER_PUBLIC_URL": "https://billing.example",
			"PURSER_WEBHOOK_URL": webhookReceiver(t), "PURSER_WEBHOOK_SECRET": "whsec_" + storySecret,
		},
	})
	for _, chapter := range []func(*testing.T, *pursertest.Purser){
		editPlans, payByWallet, payByCard, subscribe, payLate, importTenant, failAtStripe, payTwice,
		beginInFormat1, importClassic, carryCoupon, findPlanAndCoupon, confirmByEmail, compWhileDrafting, switchOften, prepay, prepayADebt, useTooMuch,
	} {
		chapter(t, p)
		p.Settle()
	}
	p.Advance(64 * pursertest.Day)
	mendRecord(t, p)
	p.StopWorkers()

	p.Run("backup", backup).Want(0)
	check(t, os.Chmod(backup, 0o644))
	write(t, stateBeside(backup), stateOf(t, p.Store, p.Events()))
}

func editPlans(_ *testing.T, p *pursertest.Purser) {
	p.Admin().Post("/admin/plans", `{"id": "euro", "name": "Euro", "currency": "eur", "stripe_price_id": "price_eur"}`).OK()
	p.Admin().Post("/admin/plans/euro/active", `{"is_active": false}`).OK()
	p.Admin().Delete("/admin/plans/euro").OK()
}

func payByWallet(_ *testing.T, p *pursertest.Purser) {
	ada := p.NewTenant("Ada")
	ada.ConnectWallet(0)
	ada.CreateRelay("garden", "growth")
	p.Settle()
	ada.ConnectWallet(1_000_000)
	p.Settle()
	_ = ada.Submit(billing.SetEmail{Email: "ada@example.com"})
	_ = ada.Submit(billing.RequestRefund{Invoice: billing.InvoiceID(ada.Invoices("paid")[0].ID), Amount: 100})
	ada.UpdateRelay("garden", "basic")
	ada.CreateRelay("attic", "no-such-plan")
	p.PublishRaw([]byte("not activity"))
	p.Settle()
	for _, item := range p.Attention() {
		if item.Tenant == "" {
			p.Run("attention", "resolve", item.ID, "--note", "a test message").Want(0)
		} else {
			_ = ada.Submit(billing.RetryAttention{ID: item.ID})
		}
	}
}

func payByCard(t *testing.T, p *pursertest.Purser) {
	bo := p.NewTenant("Bo")
	declining := bo.AddCard(stripetest.Declines)
	p.Settle()
	bo.CreateRelay("forum", "basic")
	p.Settle()
	good := bo.AddCard(stripetest.Succeeds)
	p.Settle()
	bo.Post(bo.Path+"/payment-methods/"+good+"/default", nil).OK()
	bo.Delete(bo.Path + "/payment-methods/" + declining).OK()
	_ = bo.Submit(billing.RequestRefund{Invoice: billing.InvoiceID(bo.Invoices("paid")[0].ID), Amount: 100, Reason: "duplicate"})
	bo.Get(bo.Path + "/stripe/session").OK()
	p.Settle()

	// Stripe's own charge fails, so Purser takes the invoice over to issue a bolt11.
	check(t, p.Stripe.SetCardOutcome(good, stripetest.Declines))
	bo.CreateRelay("chat", "growth")
	p.Settle()
	p.Pay(bo.Bolt11(bo.Invoices("open")[0].ID))
	check(t, p.Stripe.SetCardOutcome(good, stripetest.Succeeds))
}

func subscribe(t *testing.T, p *pursertest.Purser) {
	cy := p.NewTenant("Cy").Register()
	_ = cy.Submit(billing.SetDiscountType{DiscountType: "nonprofit"})
	for range 2 {
		cy.Post(cy.Path+"/checkout", `{"plan": "team", "success_url": "https://billing.example/", "cancel_url": "https://billing.example/"}`).OK()
	}
	check(t, p.Stripe.CompleteCheckout(cy.State().Tenant.Checkout.Session))
	p.Settle()
	admin, subscription := p.Admin(), cy.Path+"/subscription"
	admin.Post(subscription+"/trial", `{"days": 3}`).OK()
	admin.Put(subscription+"/coupon", `{"coupon": "coupon_half"}`).OK()
	cy.Put(cy.Path+"/seats", `{"total": 5, "used": 4}`).OK()
	cy.Put(subscription, `{"plan": "team", "interval": "yearly"}`).OK()
	for _, action := range []string{"pause", "unpause", "cancel", "resume", "refresh"} {
		cy.Post(subscription+"/"+action, nil).OK()
	}
}

func payLate(_ *testing.T, p *pursertest.Purser) {
	di := p.NewTenant("Di")
	di.CreateRelay("club", "basic")
	// This one has no relays for DMs, and stays suspended.
	p.Publish(pursertest.Activity{Tenant: billing.TenantID(strings.Repeat("e", 64)), Type: "create_relay", ResourceID: "shed", Plan: "basic"})
	p.Settle()
	_ = di.Submit(billing.ExtendGrace{Until: billing.At(p.Now().Add(8 * pursertest.Day)), Note: "on holiday"})
	p.Advance(9 * pursertest.Day)
	p.Pay(di.Bolt11(di.Invoices("open")[0].ID))
	p.Settle()
	_ = di.Submit(billing.Suspend{Note: "spam"})
	p.Settle()
	_ = di.Submit(billing.Restore{GraceUntil: billing.At(p.Now().Add(7 * pursertest.Day)), Note: "a mistake"})
}

func importTenant(_ *testing.T, p *pursertest.Purser) {
	_ = p.NewTenant("Ed").Submit(billing.Import{Relays: []billing.ImportedRelay{{ID: "old", Plan: "free", Status: billing.RelayActive}}})
}

// failAtStripe keeps a write from Stripe until its key is too old to use.
func failAtStripe(_ *testing.T, p *pursertest.Purser) {
	p.Stripe.SetFaults(func(method, path string) stripetest.Fault {
		if method == "POST" && path == "/v1/customers" {
			return stripetest.Unavailable
		}
		return stripetest.NoFault
	})
	flo := p.NewTenant("Flo")
	flo.CreateRelay("studio", "basic")
	p.Advance(23*time.Hour + 20*time.Minute)
	p.Stripe.SetFaults(nil)
	p.Advance(time.Hour)
	flo.ConnectWallet(1_000_000, wallettest.ClaimsPaid)
}

func payTwice(t *testing.T, p *pursertest.Purser) {
	gus := p.NewTenant("Gus")
	gus.CreateRelay("hall", "basic")
	p.Settle()
	invoice := gus.Invoices("open")[0].ID
	bolt11 := gus.Bolt11(invoice)
	check(t, p.Stripe.PayHostedInvoice(invoice))
	p.Pay(bolt11)
}

// mendRecord puts a message that is no event into the log, and gives it up.
func mendRecord(t *testing.T, p *pursertest.Purser) {
	p.StopWorkers()
	stored := pursertest.Must(pursertest.Must(jetstream.New(p.NATS))(t).Publish(t.Context(), "purser.log.fact", []byte("noise")))(t)
	check(t, p.Log.Mend(t.Context(), stored.Sequence, nil))
	p.AddWorker()
	p.Settle()
}
