package billing

import (
	"cmp"

	"github.com/purser-billing/purser/billing/internal/period"
)

// Outlook is what a tenant will be charged if nothing changes, before discounts and tax.
type Outlook struct {
	Currency Currency `json:"currency"`
	// Now is invoiced at once.
	Now int64 `json:"now"`
	// Credit is about to be added to the balance, which pays invoices first.
	Credit int64 `json:"credit"`
	// Renewals holds the next one of each interval.
	Renewals []Renewal `json:"renewals"`
}

// Renewal is the charge for a whole period.
type Renewal struct {
	At       Time     `json:"at"`
	Amount   int64    `json:"amount"`
	Interval Interval `json:"interval"`
}

// Foresee works out a tenant's next charges by the rules that will make them.
func Foresee(s State, policy Policy, now Time) Outlook {
	quote, _ := QuoteChange(s, Register{}, policy, now) // Register changes nothing, and is never rejected
	outlook := Outlook{Currency: quote.Currency, Renewals: []Renewal{}}
	for _, charge := range quote.Charges {
		outlook.Now += charge.Amount
	}
	for _, promise := range s.Tenant.Promises {
		outlook.Credit += promise.Money.Amount
	}
	for _, item := range s.renewingItems(policy, now) {
		amount := item.UnitAmount * item.Quantity
		if quote.Starts {
			outlook.Now += amount
		}
		if renewal := find(outlook.Renewals, func(r Renewal) bool { return r.Interval == item.Interval }); renewal != nil {
			renewal.Amount += amount
		} else {
			outlook.Renewals = append(outlook.Renewals, Renewal{At: item.PeriodEnd, Amount: amount, Interval: item.Interval})
		}
	}
	return outlook
}

// renewingItems are those of the subscription, or of the one that is about to be made.
func (s State) renewingItems(policy Policy, now Time) []Item {
	b, sub := s.bill(), s.Tenant.Subscription
	switch {
	case sub != nil && (sub.CancelAtPeriodEnd || s.Tenant.Comped):
		return nil
	case sub != nil:
		return sub.Items
	case s.Tenant.underFormat1Rules():
		return nil
	}
	d := &decider{Tenant: s.Tenant, catalog: s.Catalog, policy: policy, now: now}
	creation, _ := d.creation(b)
	for i, item := range b.items {
		renewals := period.Calendar{Anchor: int64(cmp.Or(creation.BillingDay, now)), Months: 1}
		if item.Interval == Yearly {
			renewals.Months = 12
		}
		b.items[i].PeriodEnd = cmp.Or(creation.TrialEnd, Time(renewals.At(int64(now)).Until))
	}
	return b.items
}
