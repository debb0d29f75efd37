package stripetest

import "fmt"

// billed is what an item was last charged for. Flexible billing credits that, and not the
// item's present price, which differs after a change made without proration.
type billed struct {
	price    *price
	quantity int64
	amount   int64 // for the whole period, after discounts
	period   period
}

// remainder is the part of the amount that falls after a time.
func (b billed) remainder(at unix) int64 {
	if at >= b.period.End {
		return 0
	}
	return share(b.amount, int64(b.period.End-max(at, b.period.Start)), int64(b.period.End-b.period.Start))
}

func (b billed) prorationLine(it *item, at unix, label string, amount int64) line {
	l := newLine(it, b.price, b.quantity, amount, period{Start: at, End: b.period.End})
	l.Description = fmt.Sprintf("%s time on %d × %s after %s", label, b.quantity, b.price.name, at.time().Format("02 Jan 2006"))
	l.Parent.SubscriptionItemDetails.Proration = true
	return l
}

func (it *item) unusedTime(at unix) []line {
	credit := it.billed.remainder(at)
	if credit == 0 {
		return nil
	}
	return []line{it.billed.prorationLine(it, at, "Unused", -credit)}
}

// unusedTime credits the rest of every item's period. Stripe does not ask whether it was paid.
func unusedTime(sub *subscription, at unix) []line {
	var lines []line
	for _, it := range sub.Items.Data {
		lines = append(lines, it.unusedTime(at)...)
	}
	return lines
}

// prorate adds to next a credit for each item that changed or went, and a debit for each that
// changed or came.
func prorate(sub, next *subscription, at unix) {
	same := func(a, b *item) bool { return a != nil && b != nil && a.Price == b.Price && a.Quantity == b.Quantity }
	for _, old := range sub.Items.Data {
		if !same(&old, next.item(old.ID)) {
			next.prorations = append(next.prorations, old.unusedTime(at)...)
		}
	}
	for i := range next.Items.Data {
		it := &next.Items.Data[i]
		if same(it, sub.item(it.ID)) {
			continue
		}
		whole := next.periodAt(it.CurrentPeriodEnd-1, it.Price)
		it.billed = billed{price: it.Price, quantity: it.Quantity, amount: it.Price.UnitAmount * it.Quantity, period: whole}
		for _, d := range next.Discounts {
			if d.coupon.PercentOff != nil && !d.coupon.once() {
				it.billed.amount -= d.coupon.off(it.billed.amount)
			}
		}
		next.prorations = append(next.prorations, it.billed.prorationLine(it, at, "Remaining", it.billed.remainder(at)))
	}
}

// startPeriod puts an item into the period around a time, and returns the line that bills it.
func (sub *subscription) startPeriod(it *item, at unix) line {
	sub.enterPeriod(it, at)
	amount, description := it.Price.UnitAmount*it.Quantity, fmt.Sprintf("%d × %s", it.Quantity, it.Price.name)
	if sub.Status == statusTrialing {
		amount, description = 0, "Free trial for "+description
	}
	it.billed = billed{price: it.Price, quantity: it.Quantity, amount: amount, period: it.period()}
	l := newLine(it, it.Price, it.Quantity, amount, it.period())
	l.Description, l.Discountable = description, true
	return l
}
