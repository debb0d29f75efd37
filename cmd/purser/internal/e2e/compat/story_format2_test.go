package compat_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/stripe/stripetest"
)

// These chapters provoke what came with format 2.

// webhookReceiver takes the outbound events, and returns its URL.
func webhookReceiver(t *testing.T) string {
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	t.Cleanup(server.Close)
	return server.URL
}

// beginInFormat1 has a tenant that the first release made a customer for, and had no time to bill.
func beginInFormat1(t *testing.T, p *pursertest.Purser) {
	hal := p.NewTenant("Hal")
	id, customer := string(hal.ID), p.AtStripe("POST /v1/customers", "email=hal@example.com", "metadata[tenant_pubkey]="+string(hal.ID))
	old := func(source events.Source, eventID, kind, data string, args ...any) events.Event {
		return events.Event{Format: 1, Source: source, ID: eventID, Type: kind, Time: p.Now(), Tenant: id, Data: fmt.Appendf(nil, data, args...)}
	}
	p.StopWorkers()
	pursertest.Must(p.Log.AppendAll(t.Context(), []events.Event{
		old(events.Activity, "first", "relay.activity",
			`{"type":"create_relay","created_at":%d,"relay":"cellar","plan":"basic","status":"active"}`, p.Now().Unix()),
		old(events.Fact, id+"/1", "write.intended", `{"key":"first","write":"customer.create","args":{"name":"Hal"}}`),
		old(events.Fact, id+"/2", "write.done", `{"object":%q}`, customer),
	}))(t)
	p.AddWorker()
	p.Settle()
	hal.AddCard(stripetest.Succeeds)
}

func importClassic(_ *testing.T, p *pursertest.Purser) {
	ida := p.NewTenant("Ida")
	customer := p.AtStripe("POST /v1/customers", "email=ida@example.com", "metadata[tenant_pubkey]="+string(ida.ID))
	p.AtStripe("POST /v1/subscriptions", "customer="+customer, "items[0][price]=price_basic",
		"collection_method=send_invoice", "days_until_due=7", "billing_mode[type]=classic")
	_ = ida.Submit(billing.Import{
		Customer: billing.CustomerID(customer), Relays: []billing.ImportedRelay{{ID: "loft", Plan: "basic", Status: billing.RelayActive}},
	})
	p.Settle()
	ida.ConnectWallet(10_000_000)
	p.Settle()
	ida.Put(ida.Path+"/subscription", `{"plan": "team", "interval": "yearly"}`).OK()
}

func carryCoupon(t *testing.T, p *pursertest.Purser) {
	jo := p.NewTenant("Jo")
	jo.AddCard(stripetest.Succeeds)
	_ = jo.Submit(billing.SetCoupon{Coupon: pursertest.Must(p.Stripe.AddCoupon(stripetest.Coupon{PercentOff: 25, Months: 3, MaxRedemptions: 1}))(t)})
	jo.CreateRelay("porch", "growth")
	p.Advance(pursertest.Day)
	p.AtStripe("POST /v1/refunds", "charge="+jo.Books().CardPayments[0].Charge, "amount=100")
	jo.DeactivateRelay("porch")
	p.Advance(pursertest.Day)
	jo.ActivateRelay("porch")
}

func findPlanAndCoupon(t *testing.T, p *pursertest.Purser) {
	kit := p.NewTenant("Kit")
	kit.AddCard(stripetest.Succeeds)
	_ = kit.Submit(billing.SetDiscountType{DiscountType: "nonprofit"})
	kit.CreateRelay("barn", "basic")
	kit.CreateRelay("annex", "Later")
	p.Publish(pursertest.Activity{Tenant: kit.ID, Type: "paint_relay", ResourceID: "barn"})
	p.Settle()
	p.Admin().Post("/admin/plans", `{"id": "later", "name": "Later"}`).OK()
	p.Settle()
	price := pursertest.Must(p.Stripe.AddPrice(stripetest.Price{Amount: 300}))(t)
	p.Admin().Put("/admin/plans/later", fmt.Sprintf(`{"stripe_price_id": %q}`, price)).OK()
}

func confirmByEmail(_ *testing.T, p *pursertest.Purser) {
	lou := p.NewTenant("Lou")
	_ = lou.Submit(billing.SetEmail{Email: "lou@example.com"})
	lou.CreateRelay("booth", "basic")
	p.Settle()
	_ = lou.Submit(billing.RequestInvoicePage{Invoice: billing.InvoiceID(lou.OpenInvoice().ID)})
}

// compWhileDrafting leaves a draft with nothing to put on it.
func compWhileDrafting(t *testing.T, p *pursertest.Purser) {
	mo := p.NewTenant("Mo")
	mo.AddCard(stripetest.Succeeds)
	mo.CreateRelay("den", "basic")
	p.Advance(time.Hour)
	p.Stripe.SetFaults(func(method, path string) stripetest.Fault {
		if method == http.MethodPost && path == "/v1/invoices" {
			return stripetest.Unavailable
		}
		return stripetest.NoFault
	})
	mo.CreateRelay("nook", "growth")
	p.Settle()
	impatient := p.Operator()
	impatient.Patience = time.Second
	if _, err := impatient.Submit(t.Context(), mo.ID, billing.SetComped{Comped: true}); err != nil {
		t.Log(err) // it is stored, and may have to wait for Stripe
	}
	p.Stripe.SetFaults(nil)
	p.Advance(time.Hour)
}

// switchOften makes enough changes for the ledger to close them, two months on.
func switchOften(_ *testing.T, p *pursertest.Purser) {
	ned := p.NewTenant("Ned")
	ned.AddCard(stripetest.Succeeds)
	ned.CreateRelay("house", "basic")
	for range 26 {
		ned.CreateRelay("lamp", "basic")
		p.Advance(time.Minute)
		ned.DeactivateRelay("lamp")
		p.Advance(time.Minute)
	}
}

// prepay meets an open invoice with two top-ups, and leaves too little for the renewal.
func prepay(_ *testing.T, p *pursertest.Purser) {
	oz := p.NewTenant("Oz")
	oz.CreateRelay("tower", "growth")
	for _, amount := range []int{1000, 1600} {
		p.Settle()
		p.Pay(pursertest.Data[struct{ Bolt11 string }](oz.Post(oz.Path+"/topups", fmt.Sprintf(`{"amount": %d}`, amount))).Bolt11)
	}
	p.Settle()
	_ = oz.Submit(billing.GiveCredit{Amount: 100, Note: "for the outage"})
}

// prepayADebt has a top-up held for an invoice that is mostly debt, as no credit note can take that off.
func prepayADebt(t *testing.T, p *pursertest.Purser) {
	pia := p.NewTenant("Pia")
	_ = pia.Submit(billing.RequestCustomer{})
	p.AtStripe("POST /v1/customers/"+pia.Customer()+"/balance_transactions", "amount=700", "currency=usd")
	pia.CreateRelay("attic", "basic")
	p.Settle()
	p.Pay(pursertest.Data[struct{ Bolt11 string }](pia.Post(pia.Path+"/topups", `{"amount": 800}`)).Bolt11)
	p.Settle()
	p.Pay(pia.Bolt11(pia.OpenInvoice().ID))
	p.Settle()
	pursertest.Same(t, "open invoices", len(pia.Invoices("open")), 0)
	pia.WantPayments("4000 sats") // 500 and 700, less the top-up
}

// overageCap is added to the story's settings.
const overageCap = "[policy]\noverage_cap = 1000\n"

// useTooMuch has one tenant billed for its overage, and another let off what is above the cap.
func useTooMuch(t *testing.T, p *pursertest.Purser) {
	price := pursertest.Must(p.Stripe.AddPrice(stripetest.Price{Amount: 400}))(t)
	p.Admin().Post("/admin/plans", fmt.Sprintf(`{"id": "vault", "name": "Vault", "stripe_price_id": %q,
		"meters": {"files": {"kind": "peak", "unit": 1, "unit_name": "file", "included": 10, "amount": 100}}}`, price)).OK()
	use := func(name string, files int) *pursertest.Tenant {
		tenant := p.NewTenant(name)
		tenant.AddCard(stripetest.Succeeds)
		tenant.CreateRelay("safe", "vault")
		p.Advance(time.Hour)
		p.Admin().Post("/usage", fmt.Sprintf(`{"readings": [{"tenant": %q, "relay": "safe", "meter": "files", "value": %d, "at": %d}]}`,
			tenant.ID, files, p.Now().Unix())).OK()
		p.Advance(time.Hour)
		return tenant
	}
	use("Pia", 13)
	quin := use("Quin", 500)
	quin.DeleteRelay("safe")
	p.Advance(pursertest.Day)
	p.Admin().Post(quin.Path+"/usage/waive", nil).OK()
}
