package pages_test

import (
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr/nip19"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

func TestConsole(t *testing.T) {
	t.Parallel()
	p := pursertest.Start(t, pursertest.Options{Config: `
[policy]
grace_days = 2

[[plans]]
id = "tokyo"
name = "Tokyo"
currency = "jpy"
monthly = { id = "price_tokyo", amount = 1200 }
`})
	ada, bo, cy := p.NewTenant("Ada 100%"), p.NewTenant("Bo_b"), p.NewTenant("Cy")
	ada.ConnectWallet(100_000)
	bo.AddCard(stripetest.Succeeds)
	cy.AddCard(stripetest.Succeeds)
	p.Publish(pursertest.Activity{Tenant: cy.ID, Type: "update_tenant", Email: "Billing@relay.example"})
	p.Settle()
	ada.CreateRelay("r1", "basic")
	bo.CreateRelay("r1", "growth")
	cy.CreateRelay("r1", "tokyo")
	dee := debtor(p, "Dee")

	t.Run("overview", func(t *testing.T) {
		month := p.Now().UTC().Format("Jan 2006")
		signIn(t, p).get("/console").says(
			"Recurring revenue 1,200 JPY $35.00", "Tenants 4 1 past due · 0 suspended", "Lag 0 events", "Work due 0 tenants",
			"Revenue in JPY", month+" 0 JPY 1,200 JPY 0 JPY 1,200 JPY", "Revenue in USD", month+" $5.00 $25.00 $0.00 $30.00",
			"The server makes no backups")
	})

	t.Run("search", func(t *testing.T) {
		v, npub := signIn(t, p), pursertest.Must(nip19.EncodePublicKey(string(bo.ID)))(t)
		for _, c := range []struct {
			text, filter string
			want         *pursertest.Tenant
		}{
			{text: string(ada.ID), want: ada}, {text: strings.ToUpper(string(ada.ID[:12])), want: ada}, {text: " " + npub, want: bo},
			{text: "aDA 1", want: ada}, {text: "billing@RELAY", want: cy}, {text: cy.Customer(), want: cy}, {text: dee.Invoices("")[0].ID, want: dee},
			{text: "%", want: ada}, {text: "_", want: bo}, {text: "A_a"}, {text: `\`}, {text: "'\x00\xff"}, {text: npub[:20]},
			{filter: "&standing=past_due", want: dee}, {text: "%", filter: "&after=" + string(ada.ID)},
		} {
			got := v.get("/console/tenants?q=" + url.QueryEscape(c.text) + c.filter).is(http.StatusOK)
			if c.want == nil {
				got.says("No tenant matches")
			} else if found := regexp.MustCompile(`/console/tenants/\w+`).FindAllString(got.html, -1); !slices.Equal(found, []string{"/console" + c.want.Path}) {
				t.Errorf("%q%s finds %v, want %s", c.text, c.filter, found, c.want.ID)
			}
		}
	})

	t.Run("plans", func(t *testing.T) { testPlans(t, p.With(t), signIn(t, p)) })
	t.Run("step in", func(t *testing.T) { testSteppingIn(t, p.With(t), signIn(t, p), dee) })
	t.Run("attention", func(t *testing.T) { testAttention(t, p.With(t), signIn(t, p)) })

	t.Run("a session outlives the process but not the token", func(t *testing.T) {
		v := signIn(t, p)
		p.Options.Env = map[string]string{"PURSER_ADMIN_TOKEN": p.AdminToken}
		p.Restart()
		v.get(p.URL + "/console").says("Sign out")
		p.Options.Env["PURSER_ADMIN_TOKEN"] += "-new"
		p.Restart()
		v.get(p.URL + "/console").says("Sign in to the console")
	})
}

func testPlans(t *testing.T, p *pursertest.Purser, v *visitor) {
	plan := []string{"id", "new", "name", "Starter", "currency", "KWD", "monthly_key", "starter", "monthly_amount", "1.25", "limits", "members = 20", "active", "true"}
	with := func(fields ...string) []string { return slices.Concat(plan, fields) }

	refused := v.post("/console/plans", with("trial_days", "900", "monthly_amount", "1,25")...).is(http.StatusUnprocessableEntity)
	refused.says("Trial days must be from 0 to 730.", "The amount must be written like 1.250.").find(`(value="900"[^>]*aria-invalid)`)
	v.post("/console/plans", plan...).says("The plan is saved", "Starter 1.250 KWD a month new · per relay")
	v.post("/console/plans", plan...).is(http.StatusConflict).says("exists already")

	v.post("/console/plans/new", with("id", "renamed", "trial_days", "7", "on_price_change", "move")...).lacks("renamed")
	v.post("/console/plans/new/active", "active", "false").says("new · per relay · 0 tenants Inactive")
	v.get("/console/plans/new").says("by console", "trial_days: none -> 7", `on_price_change: "keep" -> "move"`, "Deactivated")
	saved, _ := pursertest.Must(p.Store.Load(t.Context(), "", 0))(t).Catalog.Plan("new")
	if saved.Monthly != (billing.PlanPrice{LookupKey: "starter", Amount: 1250}) || saved.Limits["members"] != 20 || saved.Active {
		t.Errorf("the saved plan is %+v", saved)
	}

	v.post("/console/plans/basic/delete").is(http.StatusConflict).says("deactivate it instead", "Deletion blocked", "Stripe bills $5.00 monthly")
	v.post("/console/plans/new/delete").says("The plan is deleted").lacks("Starter")
	v.get("/console/plans/nothing").is(http.StatusNotFound)
}

func testSteppingIn(t *testing.T, p *pursertest.Purser, v *visitor, dee *pursertest.Tenant) {
	here, link := "/console"+dee.Path, linkOf(dee)
	got := v.get(here).says("Past due since", "Grace ends", "Because of event")
	for _, cause := range regexp.MustCompile(`href="#(event-\d+)"`).FindAllStringSubmatch(got.html, -1) {
		got.find(`id="(` + cause[1] + `)"`)
	}

	v.post(here+"/suspend", "note", "abuse report").says("The tenant is suspended", "Suspended by hand", "abuse report")
	v.get(link).says("only they can lift it").lacks("abuse report")
	v.post(here+"/restore", "days", "0").is(http.StatusUnprocessableEntity).says("from 1 to 365", "Suspended by hand")
	v.post(here+"/restore", "days", "2").says("The tenant is restored").lacks("Suspended by hand")

	p.Advance(3 * pursertest.Day)
	v.get(here).says("Suspended as unpaid")
	v.post(here+"/grace", "days", "10").says("The grace period is extended").lacks("Suspended as unpaid")
	v.post(here+"/grace", "days", "1")
	if left := dee.State().Tenant.GraceUntil.UTC().Sub(p.Now()); left.Round(time.Hour) != 10*pursertest.Day {
		t.Errorf("%s of grace are left, want ten days", left)
	}
	v.post("/console/tenants/" + strings.Repeat("0", 64) + "/suspend").is(http.StatusNotFound)
}

// contradiction returns a tenant whose wallet claims a payment that never came.
func contradiction(p *pursertest.Purser, name string) *pursertest.Tenant {
	tenant := p.NewTenant(name)
	tenant.ConnectWallet(100_000, wallettest.ClaimsPaid)
	tenant.CreateRelay("r1", "basic")
	p.Advance(15 * time.Minute)
	return tenant
}

func testAttention(t *testing.T, p *pursertest.Purser, v *visitor) {
	const itemPath = `action="([^"]+)/resolve"`
	p.PublishRaw([]byte(`{"id": "broken"}`))
	p.Settle()
	item := v.get("/console/attention").says("Refused activity", `{"id": "broken"}`).find(itemPath)
	v.post(item + "/retry").is(http.StatusUnprocessableEntity).says("refused again")
	v.post(item+"/resolve", "note", "a test message").says("Nothing needs a person")
	v.post(item + "/resolve").is(http.StatusNotFound)

	eve := contradiction(p, "Eve")
	v.get(linkOf(eve)).says("stopped automatic charges")
	item = v.get("/console/attention").says("Contradictory payment").find(itemPath)
	v.post(item + "/retry").says("trying again")
	p.Settle()
	v.post(item+"/resolve", "paid", "true").says("The item is resolved")
	p.Settle()
	if paid := eve.Invoices("paid"); len(paid) != 1 {
		t.Errorf("Stripe has %d paid invoices, want 1", len(paid))
	}
}
