package billing

import (
	"slices"
	"time"

	"github.com/purser-billing/purser/billing/internal/money"
)

// giveFormat1Credits keeps the promises of the first release, by its rule.
func (d *decider) giveFormat1Credits() *Decision {
	for _, credit := range d.Credits {
		earned, decided := d.earned(credit)
		if !decided || earned.Amount == 0 || d.Customer.ID == "" {
			continue
		}
		if credit.Canceled != "" && (d.stale() || len(d.state().bill().items) == 0) {
			continue
		}
		write := CreditBalance{Customer: d.Customer.ID, Money: earned, Description: "Unused time", Credit: credit.Seq}
		if earned.Amount < 0 {
			write.Description = "Unused time, credited already"
		}
		if decision := d.do(write, credit.Seq); decision != nil {
			return decision
		}
	}
	return nil
}

// earned returns what a credit has come to, or false while an invoice is undecided.
// What was written off is taken from it.
func (t *Tenant) earned(credit Credit) (Money, bool) {
	if credit.Canceled != "" && slices.ContainsFunc(t.Invoices, func(i *Invoice) bool {
		return i.Subscription == credit.Canceled && i.Total < 0 && i.Reason != reasonRenewal
	}) {
		return Money{}, true
	}
	earned := credit.Money
	for _, id := range credit.Invoices {
		switch invoice := t.Invoice(id); {
		case invoice == nil:
			return Money{}, true
		case invoice.Status == InvoiceVoid:
			earned.Amount = max(0, earned.Amount-invoice.charges())
		case invoice.Status != InvoicePaid:
			return Money{}, false
		}
	}
	step := earned.Currency.step()
	if earned.Amount > 0 {
		earned.Amount += step - 1
	}
	earned.Amount = earned.Amount / step * step
	return earned, true
}

// dropEmptyCredits forgets the credits that came to nothing.
func (f format1Fold) dropEmptyCredits() {
	f.Credits = slices.DeleteFunc(f.Credits, func(c Credit) bool {
		earned, decided := f.earned(c)
		return decided && earned.Amount == 0
	})
}

// unusedTime values unused time at list price, less the period's share of discounts.
func (f format1Fold) unusedTime(listPrice int64) *Credit {
	sub := f.Subscription
	credit := Credit{Money: Money{Amount: listPrice, Currency: sub.Currency}}
	var subtotal, total, invoices int64
	for _, invoice := range f.Invoices {
		if invoice.Subscription != sub.ID || invoice.Created < sub.PeriodStart().Add(-time.Minute) {
			continue
		}
		subtotal, total, invoices = subtotal+invoice.Subtotal, total+invoice.Total, invoices+1
		if invoice.charges() > 0 && invoice.Status != InvoicePaid || f.refundNotOffset(invoice) > 0 {
			credit.Invoices = append(credit.Invoices, invoice.ID)
		}
	}
	if total < subtotal {
		credit.Money.Amount = format1Share(listPrice, total, subtotal)
	}
	if credit.Money.Amount <= 0 || invoices == 0 || sub.Status == SubscriptionTrialing || sub.TrialEnd > sub.PeriodStart() {
		return nil
	}
	return &credit
}

// owe records a credit, less what has been refunded of the same time already.
func (f format1Fold) owe(credit *Credit) {
	if credit == nil {
		return
	}
	owed := *credit
	owed.Seq = f.event.Seq
	for _, id := range owed.Invoices {
		if invoice := f.Invoice(id); invoice != nil {
			offset := min(owed.Money.Amount, f.refundNotOffset(invoice))
			owed.Money.Amount -= offset
			invoice.Collection.RefundOffset += offset
		}
	}
	// One event makes one credit, as a credit is known by its event.
	if same := find(f.Credits, func(c Credit) bool { return c.Seq == owed.Seq }); same != nil {
		same.Money.Amount += owed.Money.Amount
	} else {
		f.Credits = append(f.Credits, owed)
	}
}

func (f format1Fold) refundNotOffset(invoice *Invoice) int64 {
	return f.refunded(invoice.ID) - invoice.Collection.RefundOffset
}

// rescueCredit keeps the credit for a decrease that stood on an invoice voided by a pause.
func (f format1Fold) rescueCredit(invoice *Invoice, before InvoiceStatus) {
	if before != InvoiceOpen && invoice.Prorations < 0 && !invoice.Collection.Inherited {
		f.owe(&Credit{Money: Money{Amount: -invoice.Prorations, Currency: invoice.Currency}})
	}
}

// noteUnbilled compares the subscription with what an unprorated update has made of it.
func (f format1Fold) noteUnbilled(after *Subscription) {
	f.Unbilled = slices.DeleteFunc(f.Unbilled, func(u Unbilled) bool { return u.Until <= f.now() })
	for _, item := range after.Items {
		if change := item.Quantity - f.Subscription.item(item.Price).Quantity; change != 0 && after.Flexible {
			f.Unbilled = append(f.Unbilled, Unbilled{Item: item.ID, Quantity: change, Until: item.PeriodEnd})
		}
	}
}

// offsetUnbilled undoes, through the customer's balance, what Stripe has counted a
// second time in prorating the given items.
func (f format1Fold) offsetUnbilled(prorated func(item string) bool) {
	var overcharge int64
	for _, u := range f.Unbilled {
		item := find(f.Subscription.Items, func(i Item) bool { return i.ID == u.Item })
		if item != nil && prorated(u.Item) && item.PeriodEnd == u.Until {
			overcharge += item.unused(item.UnitAmount*u.Quantity, f.now())
		}
	}
	f.Unbilled = slices.DeleteFunc(f.Unbilled, func(u Unbilled) bool { return prorated(u.Item) })
	if offset := f.unusedTime(max(overcharge, -overcharge)); offset != nil {
		if offset.Invoices = nil; overcharge < 0 {
			offset.Money.Amount = -offset.Money.Amount
		}
		f.owe(offset)
	}
}

// charges is the total before any credit for earlier decreases.
func (i *Invoice) charges() int64 {
	if i.Reason != reasonRenewal {
		return i.Total
	}
	return i.Total - min(0, i.Prorations)
}

// unused scales an amount to the part of the item's period that is still to come.
func (i Item) unused(amount int64, now Time) int64 {
	left := max(i.PeriodEnd-max(now, i.PeriodStart), 0)
	return format1Share(amount, int64(left), int64(i.PeriodEnd-i.fullPeriodStart()))
}

// fullPeriodStart is where the time that the unit amount buys begins. That is before
// the start of a first period that an anchor has cut short.
func (i Item) fullPeriodStart() Time {
	months, shortest := 1, 28*day
	if i.Interval == Yearly {
		months, shortest = 12, 365*day
	}
	if length := i.PeriodEnd.Sub(i.PeriodStart); i.Interval == "" || length%day == 0 && length >= shortest {
		return i.PeriodStart
	}
	end := i.PeriodEnd.UTC()
	start := end.AddDate(0, -months, 0)
	if start.Day() != end.Day() { // that month is too short
		start = start.AddDate(0, 0, -start.Day())
	}
	return min(i.PeriodStart, At(start))
}

func format1Share(amount, part, whole int64) int64 {
	return money.Of(amount).Share(part, max(0, whole)).Round(1)
}
