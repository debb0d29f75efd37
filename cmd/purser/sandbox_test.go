package main

import (
	"context"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/sandbox"
)

type object = map[string]any

func TestSandboxRoutesDriveAMonthOfBilling(t *testing.T) {
	t.Parallel()
	p := pursertest.Start(t, pursertest.Options{})
	admin := p.Admin()
	type identity struct{ Pubkey, Secret string }
	enter := func() identity {
		return pursertest.Data[identity](admin.Post("/sandbox/tenants", object{"name": "Ada"}))
	}
	byWallet, byCard, byHand := enter(), enter(), enter()

	wallet := pursertest.Data[struct {
		ID     string
		NWCURL string `json:"nwc_url"`
	}](admin.Post("/sandbox/wallets", object{"balance_sats": 50_000}))
	p.Signer(byWallet.Secret).Post("/tenants", nil).OK()
	p.Signer(byWallet.Secret).Put("/tenants/"+byWallet.Pubkey, object{"nwc_url": wallet.NWCURL}).OK()
	card := pursertest.Data[sandbox.Card](admin.Post("/sandbox/cards", object{"tenant": byCard.Pubkey, "outcome": "succeeds"}))
	admin.Put("/sandbox/webhooks", object{"repeat": 1, "reorder": 0.5}).OK()
	admin.Post("/sandbox/settle", nil).OK()

	// Plain publishes, which nothing acknowledges.
	for _, tenant := range []identity{byWallet, byCard, byHand} {
		activity := object{"id": tenant.Pubkey, "tenant": tenant.Pubkey, "created_at": p.Now().Unix(), "activity_type": "create_relay", "resource_type": "relay", "resource_id": "r1", "plan": "basic"}
		if err := p.RelayNATS.Publish("relay.activity", []byte(asJSON(t, activity))); err != nil {
			t.Fatal(err)
		}
	}
	if err := p.RelayNATS.Flush(); err != nil {
		t.Fatal(err)
	}
	admin.Post("/sandbox/settle", nil).OK()

	if dms := pursertest.Data[[]struct{ Text string }](admin.Get("/sandbox/dms?tenant=" + byHand.Pubkey)); len(dms) != 1 || !strings.Contains(dms[0].Text, "$5.00") {
		t.Errorf("DMs: %v", dms)
	}
	invoices := "/tenants/" + byHand.Pubkey + "/invoices"
	invoice := pursertest.Data[[]struct{ ID string }](admin.Get(invoices))[0]
	bolt11 := pursertest.Data[struct{ Bolt11 string }](admin.Get("/invoices/" + invoice.ID + "/bolt11")).Bolt11
	admin.Post("/sandbox/pay", object{"bolt11": bolt11}).OK()
	contains(t, admin.Post("/sandbox/pay", object{"bolt11": bolt11}).Want(http.StatusUnprocessableEntity, "invalid").Error, "already paid")
	admin.Post("/sandbox/settle", nil).OK()
	contains(t, admin.Get(invoices).OK().Body, `"status":"paid"`)

	admin.Put("/sandbox/cards/"+card.ID, object{"outcome": "declines"}).OK()
	admin.Put("/sandbox/rate", object{"currency": "usd", "price": "50000"}).OK()
	admin.Post("/sandbox/advance", object{"seconds": 32 * 86400}).OK()
	if offset := p.Sandbox.Offset(); offset != 32*pursertest.Day {
		t.Errorf("the clock is %v ahead", offset)
	}
	want := []sandbox.Payment{
		{Rail: "card", Customer: card.Customer, Amount: 500, Currency: "usd"},
		{Rail: "lightning", Wallet: wallet.ID, Msats: 5_000_000},
		{Rail: "lightning", Wallet: "outside", Msats: 5_000_000},
		{Rail: "lightning", Wallet: wallet.ID, Msats: 10_000_000},
	}
	got := pursertest.Data[[]sandbox.Payment](admin.Get("/sandbox/payments"))
	if diff := cmp.Diff(want, got, cmpopts.IgnoreFields(sandbox.Payment{}, "Invoice", "Description", "CreatedAt")); diff != "" {
		t.Error(diff)
	}
	contains(t, admin.Get("/sandbox/wallets/system").OK().Body, `"balance_sats":20000`)
	if items := p.Attention(); len(items) != 0 {
		t.Errorf("attention: %v", items)
	}
}

func TestSandboxStocksPricesAndBreaksOnRequest(t *testing.T) {
	t.Parallel()
	p := pursertest.Start(t, pursertest.Options{Config: `
		[[plans]]
		id = "club"
		name = "Club"
		scope = "account"
		monthly = { lookup_key = "club_monthly", amount = 1200 }
	`})
	admin, ada := p.Admin(), p.NewTenant("Ada").Register()
	admin.Post("/sandbox/prices", object{"id": "price_mine", "amount": 7, "currency": "KWD"}).OK()
	contains(t, admin.Get("/sandbox/prices").OK().Body, `"club_monthly"`, `"price_jpy"`, `"amount":7,"currency":"kwd","interval":"month"`)

	checkout := pursertest.Data[struct{ URL string }](ada.Post(ada.Path+"/checkout", object{"plan": "club", "success_url": p.URL, "cancel_url": p.URL}))
	admin.Post("/sandbox/checkout", object{"session": checkout.URL}).OK()
	p.Settle()
	if payments := ada.Payments(); len(payments) != 1 || payments[0].Amount != 1200 {
		t.Errorf("after Checkout: %v", payments)
	}

	admin.Put("/sandbox/stripe", object{"fault": "down"}).OK()
	ada.CreateRelay("r1", "basic")
	p.Settle()
	during := ada.Items()["price_basic"]
	admin.Put("/sandbox/stripe", nil).OK()
	p.Advance(time.Minute)
	if after := ada.Items()["price_basic"]; during != 0 || after != 1 {
		t.Errorf("quantity %d during the outage and %d after", during, after)
	}

	bo := p.NewTenant("Bo")
	wallet := bo.ConnectWallet(0)
	admin.Put("/sandbox/wallets/"+wallet.ID(), object{"balance_sats": 9000, "fault": "quota-exceeded"}).OK()
	bo.CreateRelay("r1", "basic")
	p.Settle()
	during = int64(len(bo.Payments()))
	admin.Put("/sandbox/wallets/"+wallet.ID(), object{"fault": ""}).OK()
	p.Advance(25 * time.Hour)
	if after := len(bo.Payments()); during != 0 || after != 1 {
		t.Errorf("%d payments with the fault and %d after", during, after)
	}
}

func TestSandboxRefusesBadRequests(t *testing.T) {
	t.Parallel()
	p := pursertest.Start(t, pursertest.Options{})
	for _, c := range []struct {
		route, body string
		status      int
		names       string
	}{
		{"POST /sandbox/advance", ``, 422, "seconds"},
		{"POST /sandbox/advance", `{"seconds": -1}`, 422, "seconds"},
		{"POST /sandbox/advance", `{"seconds": 1e30}`, 422, "seconds"},
		{"POST /sandbox/advance", `{"seconds": 9999999999999}`, 422, "seconds"},
		{"POST /sandbox/advance", `{"seconds":`, 400, "not JSON"},
		{"POST /sandbox/advance", `[]`, 422, "object"},
		{"POST /sandbox/wallets", `{"fault": "grumpy"}`, 422, "silent-after-pay"},
		{"POST /sandbox/wallets", `{"falt": "silent"}`, 422, "falt"},
		{"POST /sandbox/wallets", `{"balance_sats": -1}`, 422, "balance_sats"},
		{"PUT /sandbox/wallets/nobody", `{}`, 404, "wallet"},
		{"POST /sandbox/cards", `{"tenant": "ada"}`, 422, "public key"},
		{"POST /sandbox/pay", `{"bolt11": "lnbc1"}`, 422, "bolt11"},
		{"POST /sandbox/tenants", `{"name": "` + strings.Repeat("x", 70_000) + `"}`, 413, "at most"},
		{"GET /sandbox/dms?tenant=" + strings.Repeat("ab", 32), ``, 404, "identity"},
		{"PUT /sandbox/webhooks", `{"drop": 2}`, 422, "drop"},
		{"GET /sandbox/settle", ``, 404, "route"},
	} {
		method, path, _ := strings.Cut(c.route, " ")
		contains(t, p.Admin().Do(method, path, c.body).Want(c.status, "").Error, c.names)
	}
	if p.Sandbox.Offset() != 0 {
		t.Error("a refused request moved the clock")
	}

	manual := pursertest.Must(os.ReadFile(filepath.Join("..", "..", "docs", "sandbox.md")))(t)
	routes := regexp.MustCompile("`(GET|POST|PUT) (/sandbox/[^`?]+)").FindAllStringSubmatch(string(manual), -1)
	if len(routes) < 15 {
		t.Errorf("the manual lists only %v", routes)
	}
	for _, route := range routes {
		p.Nobody().Do(route[1], route[2], nil).Want(http.StatusUnauthorized, "")
		if answer := p.Admin().Do(route[1], route[2], nil); strings.Contains(answer.Error, "no such route") {
			t.Errorf("the manual's %s does not exist", route[0])
		}
	}
}

func TestSettleSaysWhatIsStillBusy(t *testing.T) {
	t.Parallel()
	p := pursertest.Start(t, pursertest.Options{})
	p.StopWorkers()
	p.Admin().Post("/activity", newRelay(p.NewTenant("Ada"), "r1")).OK()
	p.Eventually("settling to name the lag", func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
		defer cancel()
		err := p.Sandbox.Settle(ctx)
		if err == nil {
			t.Fatal("settled with no worker")
		}
		return strings.Contains(err.Error(), "has followed the log only to event")
	})
}
