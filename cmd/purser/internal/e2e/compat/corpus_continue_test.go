//go:build compat

package compat_test

import (
	"slices"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

const daysAfterUpgrade = 62

// sequel is what a tenant does after the upgrade, beside paying its invoices.
type sequel int

const (
	restsOn sequel = iota
	shrinks
	grows
)

// sequelOf gives each plot all three sequels, and each sequel all three ways of paying.
func sequelOf(life int) sequel { return sequel((life + life/3) % 3) }

func (c *corpus) act(l life, s sequel, day int) {
	publish := func(activity, relay, plan string) {
		c.Publish(pursertest.Activity{Tenant: l.ID, Type: activity, ResourceID: relay, Plan: plan})
	}
	// These are refused where there is nothing to resume, unpause or cancel.
	subscription := "/tenants/" + string(l.ID) + "/subscription"
	switch {
	case s == shrinks && (day == 1 || day == 40):
		publish("deactivate_relay", "a", "")
	case s == shrinks && day == 4:
		publish("activate_relay", "a", "")
	case s == shrinks && day == 47:
		c.Admin().Post(subscription+"/cancel", `{"at_period_end": false}`)
	case s == grows && day == 1:
		c.Admin().Post("/admin/tenants/"+string(l.ID)+"/restore", nil)
	case s == grows && day == 2:
		c.Admin().Post(subscription+"/resume", nil)
	case s == grows && day == 3:
		c.Admin().Post(subscription+"/unpause", nil)
	case s == grows && day == 4:
		publish("create_relay", "new", "growth")
	case s == grows && day == 9:
		publish("update_relay", "a", "basic")
	}
}

func TestCorpusGoesOnWithoutRepeatingOrForgettingMoney(t *testing.T) {
	c := restoreCorpus(t)
	c.useReleasedDatabase()
	audits := c.beginAudits()
	look := func() {
		books := c.booksByTenant()
		for _, a := range audits {
			a.look(books[a.ID], c.Now())
		}
	}
	c.upgrade()
	look()

	midnight := c.Now().Truncate(pursertest.Day)
	for day := 1; day <= daysAfterUpgrade; day++ {
		c.AdvanceTo(midnight.Add(time.Duration(day) * pursertest.Day))
		look()
		for i, l := range c.Lives {
			c.act(l, sequelOf(i), day)
		}
		c.Settle()
		look()
		// Paying may bring a tenant back, with an invoice of its own.
		for c.payOpenInvoices() {
			c.Settle()
			look()
		}
	}

	books, exact := c.booksByTenant(), 0
	for i, a := range audits {
		for _, fault := range a.faults(a.moneySince(books[a.ID]), sequelOf(i)) {
			t.Errorf("%s (%s), sequel %d: %s", a.Name, a.Plot, sequelOf(i), fault)
		}
		if a.atListPrice {
			exact++
		}
	}
	if exact < len(audits)/2 {
		t.Errorf("only %d of %d tenants were checked to the cent", exact, len(audits))
	}
	for _, item := range c.Attention() {
		if slices.Contains([]billing.AttentionKind{billing.AttentionParked, historyChanged, billing.AttentionRefused, billing.AttentionFailing}, item.Kind) {
			t.Errorf("%s needs attention: %s", c.nameOf(item.Tenant), item.Message)
		}
	}
}

func (c *corpus) nameOf(id billing.TenantID) string {
	if i := slices.IndexFunc(c.Lives, func(l life) bool { return l.ID == id }); i >= 0 {
		return c.Lives[i].Name
	}
	return string(id)
}

func (c *corpus) payOpenInvoices() (paid bool) {
	books := c.Stripe.Books()
	for _, invoice := range books.Invoices {
		gone := func(customer stripetest.Customer) bool { return customer.ID == invoice.Customer && customer.Deleted }
		if invoice.Status == "open" && !slices.ContainsFunc(books.Customers, gone) {
			check(c.t, c.Stripe.PayHostedInvoice(invoice.ID))
			paid = true
		}
	}
	return paid
}
