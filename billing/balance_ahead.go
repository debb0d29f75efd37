package billing

import (
	"iter"
	"slices"

	"github.com/purser-billing/purser/billing/internal/money"
)

// monthsAhead is how far ahead a balance is followed.
const monthsAhead = 120

// comingMonths yields each coming month's start with what Stripe will bill then, if nothing
// changes. A suspension and a pause of the tenant's own are taken to end. Usage is not known ahead.
func (s State) comingMonths(now Time) iter.Seq2[Time, int64] {
	return func(yield func(Time, int64) bool) {
		if s.Tenant.underFormat1Rules() {
			return
		}
		ahead := s.Clone()
		t := ahead.Tenant
		t.Suspension, t.Ledger = Suspension{}, nil
		f := &fold{Tenant: t, catalog: ahead.Catalog, event: Event{Time: now, Format: Format}}
		f.noteService()
		b := ahead.bill()
		if len(b.items) == 0 {
			return
		}
		at := t.Terms.Calendar(1).At(int64(now)).Until
		for range monthsAhead {
			if f.event.Time = Time(at); f.takeChangesAhead() {
				f.noteService()
				b = ahead.bill()
			}
			if !yield(Time(at), ahead.renewalCost(b, at)) {
				return
			}
			at = t.Terms.Calendar(1).At(at).Until
		}
	}
}

func (s State) renewalCost(b bill, at int64) int64 {
	valuation := s.valuation(nil)
	return s.withTax(money.Of(s.Tenant.Terms.RenewalCost(b.quantities(), at, valuation))).Round(valuation.Step)
}

// withTax adds tax at the rate of the latest invoice, as only Stripe knows the rates.
func (s State) withTax(amount money.Exact) money.Exact {
	if s.Tenant.Terms.Tax() == nil {
		return amount
	}
	for _, invoice := range slices.Backward(s.Tenant.Invoices) {
		if line := find(invoice.Billed, func(l InvoiceLine) bool { return l.Amount > l.Discount && l.Tax > 0 }); line != nil {
			return amount.Share(line.cost(), line.Amount-line.Discount)
		}
	}
	return amount
}

// CostOfMonths is what the tenant's next renewals cost, with a yearly one spread over its months.
func (s State) CostOfMonths(months int, now Time) Money {
	var costs []int64
	for _, cost := range s.comingMonths(now) {
		if costs = append(costs, cost); len(costs) >= max(months, 12) {
			break
		}
	}
	whole := months
	if slices.ContainsFunc(s.bill().items, func(i Item) bool { return i.Interval == Yearly }) || s.Tenant.Interval == Yearly {
		whole = 12
	}
	var sum int64
	for _, cost := range costs[:min(whole, len(costs))] {
		sum += cost
	}
	currency := s.currency()
	return Money{Amount: money.Of(sum).Share(int64(months), int64(whole)).Round(currency.step()), Currency: currency}
}

// funds is the balance, with sats that Stripe has yet to hear of.
func (t *Tenant) funds() int64 {
	funds := t.Balance()
	for _, topUp := range t.TopUps {
		funds += topUp.left()
	}
	return funds
}

// PaidUntil is when the tenant next has to pay, at today's prices. It is zero if nothing is billed.
func (s State) PaidUntil(now Time) (until Time) {
	t := s.Tenant
	funds := t.funds()
	for _, invoice := range t.Invoices {
		switch {
		case invoice.Owing():
			funds -= invoice.AmountRemaining
		case invoice.Status == InvoiceDraft && invoice.Subscription != "" && !t.abandoned(invoice):
			funds -= invoice.Total
		default:
			continue
		}
		if funds < 0 {
			return max(invoice.PeriodStart, invoice.Created)
		}
	}
	for at, cost := range s.comingMonths(now) {
		if until, funds = at, funds-cost; cost > 0 && funds < 0 || t.Terms.End().At != 0 && int64(at) >= t.Terms.End().At {
			break
		}
	}
	return until
}
