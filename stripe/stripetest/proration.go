package stripetest

import "fmt"

// billed is what an item was last charged for. Flexible billing credits that, and not the
// item's present price, which differs after a change made without proration.
type billed struct {
	price    *price
	quantity int64
	amount   int64 // for the whole period, after discounts
	period   period
	receipt  *creditedItems // empty until the charge is on an invoice
}

// remainder is the part of the amount that falls after a time.
func (b billed) remainder(at unix) int64 {
	if at >= b.period.End {
		return 0
	}
	return share(b.amount, int64(b.period.End-max(at, b.period.Start)), int64(b.period.End-b.period.Start))
}

func (s *Simulator) prorationLine(it *item, b billed, at unix, label string, amount int64) line {
	l := newLine(it, b.price, b.quantity, amount, period{Start: at, End: b.period.End})
	l.Description = fmt.Sprintf("%s time on %d × %s after %s", label, b.quantity, b.price.name, at.time().Format("02 Jan 2006"))
	l.details().Proration = true
	return s.asItem(l)
}

// atListPrice is the item's whole period as it would be prorated now: net of the percentages that last.
func (sub *subscription) atListPrice(it *item, at unix) billed {
	b := billed{
		price: it.Price, quantity: it.Quantity, amount: it.Price.cost(it.Quantity),
		period: sub.periodAt(it.CurrentPeriodEnd-1, it.Price), receipt: &creditedItems{},
	}
	for _, d := range sub.discountsAt(at) {
		if d.coupon.PercentOff != nil && !d.coupon.once() && d.coupon.covers(it.Price.Product) {
			b.amount -= d.coupon.off(b.amount)
		}
	}
	return b
}

// creditItem credits the rest of an item's period. Classic billing goes by the item as it is now.
func (s *Simulator) creditItem(sub *subscription, it *item, at unix) []line {
	b := it.billed
	if sub.classic() && sub.Status != statusTrialing {
		b = sub.atListPrice(it, at)
	}
	credit := b.remainder(at)
	if credit == 0 {
		return nil
	}
	l := s.prorationLine(it, b, at, "Unused", -credit)
	if receipt := it.billed.receipt; receipt != nil && receipt.Invoice != "" {
		l.details().ProrationDetails.CreditedItems = copyOf(receipt)
	}
	return []line{l}
}

// unusedTime credits the rest of every item's period. Stripe does not ask whether it was paid.
func (s *Simulator) unusedTime(sub *subscription, at unix) []line {
	var lines []line
	for _, it := range sub.Items.Data {
		lines = append(lines, s.creditItem(sub, &it, at)...)
	}
	return lines
}

// prorate adds to next a credit for each item that changed or went, and a debit for each that
// changed or came.
func (s *Simulator) prorate(sub, next *subscription, at unix) {
	same := func(a, b *item) bool {
		return a != nil && b != nil && a.Price.ID == b.Price.ID && a.Quantity == b.Quantity
	}
	for _, old := range sub.Items.Data {
		if !same(&old, next.item(old.ID)) {
			next.waiting = append(next.waiting, s.creditItem(sub, &old, at)...)
		}
	}
	for i := range next.Items.Data {
		it := &next.Items.Data[i]
		if same(it, sub.item(it.ID)) {
			continue
		}
		it.billed = next.atListPrice(it, at)
		l := s.prorationLine(it, it.billed, at, "Remaining", it.billed.remainder(at))
		l.receipt = it.billed.receipt
		next.waiting = append(next.waiting, l)
	}
}

// startPeriod puts an item into the period around a time, and returns the line that bills it.
// That is prorated if a trial ends inside the period, or the subscription is set to.
func (sub *subscription) startPeriod(it *item, at unix) line {
	sub.enterPeriod(it, at)
	whole, covered := sub.periodAt(at, it.Price), it.period()
	amount, description := it.Price.cost(it.Quantity), fmt.Sprintf("%d × %s", it.Quantity, it.Price.name)
	if sub.Status == statusTrialing {
		amount, description, whole = 0, "Free trial for "+description, covered
	} else if sub.CancelAt > at && !sub.CancelAtPeriodEnd {
		covered.End = min(covered.End, sub.CancelAt)
	}
	amount = share(amount, int64(covered.End-covered.Start), int64(whole.End-whole.Start))
	it.billed = billed{price: it.Price, quantity: it.Quantity, amount: amount, period: covered, receipt: &creditedItems{}}
	l := newLine(it, it.Price, it.Quantity, amount, covered)
	l.Description, l.Discountable, l.Metadata, l.receipt = description, true, sub.Metadata, it.billed.receipt
	return l
}
