package web

import (
	"cmp"
	"errors"
	"slices"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/statement"
)

// These many are listed until all are asked for.
const (
	recentInvoices = 12
	recentEntries  = 30
)

// account is a tenant as both its own page and the console show it.
type account struct {
	*billing.Tenant
	// Plan is the account plan, if there is one.
	Plan   *billing.Plan
	Seats  billing.Seats
	Hosted []relayRow
	// DefaultCard is the card that would be charged.
	DefaultCard billing.CardID
	// Listed are invoices, newest first, and Unlisted counts the older ones.
	Listed   []invoiceRow
	Unlisted int64
	// Entries are the statement, newest first, and Earlier counts those left out.
	Entries []statement.Entry
	Earlier int64
	// Credit is the balance, and Agreed the terms.
	Credit billing.Money
	Agreed billing.Agreement
}

type relayRow struct {
	billing.RelayView
	PlanName, NextName string
}

type invoiceRow struct {
	ID     billing.InvoiceID
	Number string
	Date   billing.Time
	Amount billing.Money
	Status billing.InvoiceStatus
	// Rail and PaidAt are set if money came.
	Rail   billing.Rail
	PaidAt billing.Time
}

func accountOf(state billing.State, now billing.Time, all bool) account {
	t := state.Tenant
	a := account{Tenant: t, Seats: state.Seats(), Entries: statement.Of(t), Agreed: t.Agreement(now), Credit: state.Balance()}
	if slices.Reverse(a.Entries); !all && len(a.Entries) > recentEntries {
		a.Entries, a.Earlier = a.Entries[:recentEntries], int64(len(a.Entries)-recentEntries)
	}
	if plan, ok := state.Catalog.Plan(t.Account.Plan); ok {
		a.Plan = &plan
	}
	if card := t.PreferredCard(); card != nil {
		a.DefaultCard = card.ID
	}
	for _, relay := range state.Relays() {
		plan, _ := state.Catalog.Plan(relay.Plan)
		next, _ := state.Catalog.Plan(relay.NextPlan)
		a.Hosted = append(a.Hosted, relayRow{RelayView: relay, PlanName: cmp.Or(plan.Name, string(relay.Plan)), NextName: cmp.Or(next.Name, string(relay.NextPlan))})
	}
	for _, invoice := range slices.Backward(t.Invoices) {
		switch {
		case invoice.Status == billing.InvoiceDraft:
		case all || len(a.Listed) < recentInvoices:
			a.Listed = append(a.Listed, rowOf(invoice))
		default:
			a.Unlisted++
		}
	}
	return a
}

// rowOf counts an invoice as paid once the sats have arrived, before Stripe has heard.
func rowOf(invoice *billing.Invoice) invoiceRow {
	row := invoiceRow{
		ID: invoice.ID, Number: cmp.Or(invoice.Number, string(invoice.ID)), Date: invoice.Created,
		Amount: billing.Money{Amount: invoice.Total, Currency: invoice.Currency}, Status: invoice.Status, PaidAt: invoice.PaidAt,
	}
	_, row.Rail = invoice.Received()
	if payment := invoice.LightningPayment(); payment != nil && invoice.Status == billing.InvoiceOpen {
		row.Status, row.Rail, row.PaidAt = billing.InvoicePaid, billing.RailLightning, payment.PaidAt
	}
	return row
}

// SellsSeats reports whether the tenant can change its number of seats.
func (a account) SellsSeats() bool {
	return a.Plan != nil && (a.Plan.SeatMonthly.Ref() != "" || a.Plan.SeatYearly.Ref() != "")
}

// EndsAt is when a canceled subscription runs out, or zero.
func (a account) EndsAt() billing.Time {
	if a.Subscription == nil || !a.Subscription.Ending() {
		return a.Agreed.EndsAt
	}
	return cmp.Or(a.Subscription.CancelAt, a.Subscription.PeriodEnd())
}

// CanResume reports whether there is a cancellation to take back.
func (a account) CanResume() bool {
	return a.EndsAt() != 0 || a.Subscription == nil && (a.Suspension.Canceled != 0 || a.Ended.Account.Plan != "")
}

type cost struct {
	billing.Money
	Period string
}

// Costs sums the subscription's items by period, at list prices.
func (a account) Costs() []cost {
	var costs []cost
	for _, interval := range []billing.Interval{billing.Monthly, billing.Yearly} {
		sum := cost{Money: billing.Money{Currency: a.Subscription.Currency}, Period: periods[interval]}
		for _, item := range a.Subscription.Items {
			if item.Interval == interval {
				sum.Amount += item.UnitAmount * item.Quantity
			}
		}
		if sum.Amount > 0 {
			costs = append(costs, sum)
		}
	}
	return costs
}

var periods = map[billing.Interval]string{billing.Monthly: "month", billing.Yearly: "year"}

type billingView struct {
	frame
	account
	// Home is the page's own path, and Now the server's time, which the countdown follows.
	Home      string
	Now       billing.Time
	Lightning bool
	Mail      bool
	Due       *due
	Uses      []useRow
	Prepay    prepayment
	JustPaid  *invoiceRow
}

func (billingView) page() string { return "billing" }

func (s *site) showBilling(v *tenantVisit) {
	now, query := s.now(), v.r.URL.Query()
	owing, dueErr := dueOf(v.Tenant, s.Policy, now)
	prepay, prepayErr := prepaymentOf(v.State, now)
	if err := errors.Join(dueErr, prepayErr); err != nil {
		s.unavailable(v.w, v.r, err)
		return
	}
	if owing != nil && (query.Has("done") || v.Problem != "") {
		owing.Ask = false // a card that Stripe has yet to report must not be held off
	}
	s.render(v.w, v.status, billingView{
		frame: v.titled("", "Billing"), account: accountOf(v.State, now, query.Has("all")),
		Home: s.base + v.home(), Now: now, Lightning: s.Policy.Lightning, Mail: s.Policy.Mail, Due: owing, Prepay: prepay,
		Uses: s.usageOf(v.r.Context(), v.State), JustPaid: justPaid(v.Tenant, now),
	})
}
