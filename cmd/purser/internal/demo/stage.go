package demo

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/stripe/stripetest"
)

// stage carries out the story's steps. After a failure it does nothing more.
type stage struct {
	*Demo
	ctx context.Context
	out io.Writer
	err error
}

func (s *stage) do(step func() error) {
	if s.err == nil {
		s.err = step()
	}
}

func (s *stage) send(route string, body any) {
	s.do(func() error { _, err := call[json.RawMessage](s.ctx, s.api, route, body); return err })
}

func (s *stage) settle() { s.do(func() error { return s.box.Settle(s.ctx) }) }

func (s *stage) advance(by time.Duration) { s.do(func() error { return s.box.Advance(s.ctx, by) }) }

func (s *stage) scene(title string) {
	s.do(func() error { _, err := fmt.Fprintf(s.out, "\n%s\n", title); return err })
}

// tell prints a step beside what each reading finds once the step has taken effect.
func (s *stage) tell(step string, readings ...func() string) {
	s.settle()
	if s.err != nil {
		return
	}
	var found []string
	for _, read := range readings {
		found = append(found, read())
	}
	s.do(func() error {
		_, err := fmt.Fprintf(s.out, "  %-24s %s\n", step, strings.Join(found, "; "))
		return err
	})
}

func (s *stage) enter(name string) *actor {
	return &actor{stage: s, id: billing.TenantID(s.box.Relay.NewIdentity(name).PubKey)}
}

func (s *stage) relay(tenant *actor, activityType, relay string, plan billing.PlanID) {
	s.settle()
	s.send("POST /activity", activity{
		ID: rand.Text(), Tenant: tenant.id, CreatedAt: billing.At(s.box.Now()),
		Type: activityType, ResourceType: "relay", ResourceID: relay, Plan: plan,
	})
}

type activity struct {
	ID           string           `json:"id"`
	Tenant       billing.TenantID `json:"tenant"`
	CreatedAt    billing.Time     `json:"created_at"`
	Type         string           `json:"activity_type"`
	ResourceType string           `json:"resource_type"`
	ResourceID   string           `json:"resource_id"`
	Plan         billing.PlanID   `json:"plan,omitempty"`
}

// payByHand pays the bolt11 that the billing page would show for each open invoice.
func (s *stage) payByHand(tenant *actor) {
	for _, invoice := range tenant.openInvoices() {
		s.do(func() error {
			shown, err := call[struct{ Bolt11 string }](s.ctx, s.api, "GET /invoices/"+invoice.ID+"/bolt11", nil)
			if err != nil {
				return err
			}
			return s.box.Pay(s.ctx, shown.Bolt11)
		})
	}
}

func (s *stage) prepay(tenant *actor, months int) {
	s.settle()
	s.do(func() error {
		topUp, err := call[struct{ Bolt11 string }](s.ctx, s.api, "POST /tenants/"+string(tenant.id)+"/topups", map[string]int{"months": months})
		if err != nil {
			return err
		}
		return s.box.Pay(s.ctx, topUp.Bolt11)
	})
}

func (a *actor) paidUntil() string {
	var balance struct {
		billing.Money
		PaidUntil billing.Time `json:"paid_until"`
	}
	a.stage.do(func() error {
		answer, err := call[json.RawMessage](a.stage.ctx, a.stage.api, "GET /tenants/"+string(a.id)+"/balance", nil)
		return cmp.Or(err, json.Unmarshal(answer, &balance))
	})
	return fmt.Sprintf("%v of credit, paid until %s", balance.Money, balance.PaidUntil.UTC().Format("2 Jan 2006"))
}

// actor is a tenant of the story. Its readings put what is recorded about it into words.
type actor struct {
	stage *stage
	id    billing.TenantID
	// told counts the payments that have been reported.
	told int
}

func (a *actor) books() stripetest.Books {
	stripe := a.stage.box.Stripe
	for _, customer := range stripe.Books().Customers {
		if customer.Metadata["tenant_pubkey"] == string(a.id) {
			return stripe.BooksOf(customer.ID)
		}
	}
	return stripetest.Books{}
}

func (a *actor) openInvoices() []stripetest.Invoice {
	return slices.DeleteFunc(a.books().Invoices, func(invoice stripetest.Invoice) bool { return invoice.Status != "open" })
}

func (a *actor) subscription() string {
	var items []string
	for _, subscription := range a.books().Subscriptions {
		for _, item := range subscription.Items {
			if subscription.Status != "canceled" {
				items = append(items, fmt.Sprintf("%d × %s", item.Quantity, item.Price))
			}
		}
	}
	if len(items) == 0 {
		return "Stripe has no subscription"
	}
	return "Stripe has " + strings.Join(items, ", ")
}

// payments reports the money that has moved since it was last asked.
func (a *actor) payments() string {
	books := a.books()
	var paid []string
	for _, payment := range a.stage.box.Payments() {
		i := slices.IndexFunc(books.Invoices, func(invoice stripetest.Invoice) bool {
			return invoice.ID == payment.Invoice || strings.HasSuffix(payment.Description, invoice.ID)
		})
		switch {
		case i < 0:
		case payment.Rail == billing.RailCard:
			paid = append(paid, fmt.Sprintf("card charged %v", money(payment.Amount, payment.Currency)))
		default:
			invoice := books.Invoices[i]
			paid = append(paid, fmt.Sprintf("%d sats received, %v invoice %s", payment.Msats/1000, money(invoice.AmountDue, invoice.Currency), invoice.Status))
		}
	}
	paid, a.told = paid[a.told:], len(paid)
	if len(paid) == 0 {
		return "nothing charged"
	}
	return strings.Join(paid, ", ")
}

func (a *actor) debt() string {
	open := a.openInvoices()
	if len(open) == 0 {
		return "owes nothing"
	}
	var owed int64
	for _, invoice := range open {
		owed += invoice.AmountRemaining
	}
	return fmt.Sprintf("owes %v", money(owed, open[0].Currency))
}

func (a *actor) standing() string {
	var relays []struct{ ID, Status string }
	a.stage.do(func() (err error) {
		relays, err = call[[]struct{ ID, Status string }](a.stage.ctx, a.stage.api, "GET /tenants/"+string(a.id)+"/relays", nil)
		return err
	})
	var statuses []string
	for _, relay := range relays {
		statuses = append(statuses, "the relay is "+relay.Status)
	}
	return strings.Join(statuses, ", ")
}

func (a *actor) dms() (texts []string) {
	a.stage.do(func() error {
		dms, err := a.stage.box.Relay.DMs(string(a.id))
		for _, dm := range dms {
			texts = append(texts, dm.Text)
		}
		return err
	})
	return texts
}

func (a *actor) lastDM() string {
	dms := a.dms()
	if len(dms) == 0 {
		return "no DM"
	}
	sentence, _, _ := strings.Cut(dms[len(dms)-1], ". ")
	return fmt.Sprintf("DM: %q", sentence+"…")
}

func (a *actor) dmCount() string { return fmt.Sprintf("%d DMs so far", len(a.dms())) }

func money(amount int64, currency string) billing.Money {
	return billing.Money{Amount: amount, Currency: billing.Currency(currency)}
}
