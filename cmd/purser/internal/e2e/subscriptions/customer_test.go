package subscriptions_test

import (
	"net/http"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

func TestTheCustomer(t *testing.T) {
	s := share(t)

	s.run("is made once, when first needed, with the profile's name", func(t *testing.T, p *pursertest.Purser) {
		ada := p.NewTenant("Ada Lovelace")
		p.Publish(pursertest.Activity{Tenant: ada.ID, Type: "create_tenant", Email: "ada@example.com"})
		ada.CreateRelay("r0", "free")
		p.Settle()
		ada.WantRelays("r0 active")
		pursertest.Same(t, "customer of a tenant with nothing to bill", ada.Customer(), "")

		p.Stripe.ResetRequests()
		ada.CreateRelay("r1", "basic")
		p.Settle()
		ada.DeleteRelay("r1")
		p.Settle()
		ada.CreateRelay("r2", "basic")
		p.Settle()
		customer := ada.Books().Customers[0]
		pursertest.Same(t, "name and address", []string{customer.Name, customer.Email}, []string{"Ada Lovelace", "ada@example.com"})
		pursertest.Same(t, "customers", len(p.Stripe.Books().Customers), 1)
	})

	s.run("falls back on the pubkey and a placeholder address", func(t *testing.T, p *pursertest.Purser) {
		stranger := pursertest.Must(nostr.GetPublicKey(nostr.GeneratePrivateKey()))(t)
		p.Publish(pursertest.Activity{Tenant: billing.TenantID(stranger), Type: "create_relay", ResourceID: "r1", Plan: "basic"})
		p.Settle()
		customers := p.Stripe.Books().Customers
		customer := customers[len(customers)-1]
		pursertest.Same(t, "name, address and tag",
			[]string{customer.Name, customer.Email, customer.Metadata["tenant_pubkey"]},
			[]string{stranger[:8], stranger[:32] + "@purser.invalid", stranger})

		p.Publish(pursertest.Activity{Tenant: billing.TenantID(stranger), Type: "update_tenant", Email: "later@example.com"})
		p.Settle()
		pursertest.Same(t, "address", p.Stripe.BooksOf(customer.ID).Customers[0].Email, "later@example.com")
	})

	s.run("once deleted, is replaced only when the tenant resumes", func(t *testing.T, p *pursertest.Purser) {
		ada := cardholder(p, "basic")
		deleted := p.AtStripe("DELETE /v1/customers/" + ada.Customer())
		p.Settle()
		ada.UpdateRelay("r1", "basic")
		p.Settle()
		ada.WantRelays("r1 delinquent")
		pursertest.Same(t, "latest customer", ada.Customer(), deleted)

		ada.Post(ada.Path+"/subscription/resume", nil).OK()
		p.Settle()
		if ada.Customer() == deleted {
			t.Fatal("no new customer was made")
		}
		ada.WantRelays("r1 active price_basic")
		ada.WantInvoices("paid 500") // from the credit for the month that the deleted customer had paid
		ada.WantPayments()
		ada.WantCredit(0)
		ada.WantAttention()
	})

	s.run("once deleted, owes nothing that could be paid", func(t *testing.T, p *pursertest.Purser) {
		bo := debtor(p, "basic")
		invoice := bo.OpenInvoice()
		p.AtStripe("DELETE /v1/customers/" + bo.Customer())
		p.Settle()
		bo.Get("/invoices/"+invoice.ID+"/bolt11").Want(http.StatusBadRequest, "invoice-not-open")
		pursertest.Same(t, "past_due_at", bo.Summary().PastDueAt, 0)
		bo.WantAttention()
	})

	wantMethod := func(t *testing.T, p *pursertest.Purser, tenant *pursertest.Tenant, want string) {
		t.Helper()
		p.Settle()
		pursertest.Same(t, "collection method", tenant.Subscription().CollectionMethod, want)
	}

	s.run("has a collection method that follows the wallet and the card", func(t *testing.T, p *pursertest.Purser) {
		bo := debtor(p, "basic")
		wantMethod(t, p, bo, "send_invoice")
		card := bo.AddCard(stripetest.Succeeds)
		wantMethod(t, p, bo, "charge_automatically")
		bo.ConnectWallet(100_000)
		wantMethod(t, p, bo, "send_invoice")
		bo.Put(bo.Path, `{"nwc_url":""}`).OK()
		wantMethod(t, p, bo, "charge_automatically")
		p.AtStripe("POST /v1/payment_methods/" + card + "/detach")
		wantMethod(t, p, bo, "send_invoice")
		bo.WantPayments("500 usd")
		pursertest.Same(t, "subscriptions", len(bo.Books().Subscriptions), 1)
	})

	s.run("is on send_invoice after a decline at creation, until a good card comes", func(t *testing.T, p *pursertest.Purser) {
		bo := p.NewTenant("Bo")
		bo.AddCard(stripetest.Declines)
		p.Settle()
		bo.CreateRelay("r1", "basic")
		wantMethod(t, p, bo, "send_invoice")
		pursertest.Same(t, "subscriptions", len(bo.Books().Subscriptions), 1)
		bo.WantInvoices("open 500")
		bo.WantDMs("is due")

		bo.AddCard(stripetest.Succeeds)
		wantMethod(t, p, bo, "charge_automatically")
		bo.WantPayments("500 usd")
		bo.WantAttention()
	})
}
