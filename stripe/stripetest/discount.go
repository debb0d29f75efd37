package stripetest

import (
	"cmp"
	"slices"
)

const maxDiscounts = 20

// discount is a coupon applied to a subscription, an invoice or a customer. It never changes.
type discount struct {
	header
	Customer      string `json:"customer"`
	End           unix   `json:"end"`
	PromotionCode null   `json:"promotion_code"`
	Source        struct {
		Coupon string `json:"coupon"`
		Type   string `json:"type"`
	} `json:"source"`
	Start        unix `json:"start"`
	Subscription text `json:"subscription"`

	coupon *coupon
}

// discountRef encodes as the discount's ID.
type discountRef struct{ *discount }

func (d discountRef) MarshalText() ([]byte, error) { return []byte(d.ID), nil }

func (d *discount) overAt(at unix) bool { return d.End != 0 && d.End <= at }

func (s *Simulator) newDiscount(c *coupon, customerID, subscriptionID string) discountRef {
	d := &discount{header: s.newHeader("di", "discount"), Customer: customerID, Start: s.now, Subscription: text(subscriptionID), coupon: c}
	d.Source.Coupon, d.Source.Type = c.ID, "coupon"
	if c.DurationInMonths != nil {
		d.End = addMonths(s.now, *c.DurationInMonths)
	}
	return discountRef{d}
}

type discountParams struct {
	Coupon   string `form:"coupon"`
	Discount string `form:"discount"`
}

// discountHolder is what discounts are asked for.
type discountHolder struct {
	customer, subscription, currency string
	// reusable are its own discounts and its customer's.
	reusable []discountRef
}

// resolveDiscounts makes the discounts that p asks for, and stores none.
func (s *Simulator) resolveDiscounts(holder discountHolder, p clearable[[]discountParams]) ([]discountRef, error) {
	discounts := []discountRef{}
	if p.value == nil {
		return discounts, nil
	}
	if len(*p.value) > maxDiscounts {
		return nil, invalid("discounts", "You can apply up to %d discounts.", maxDiscounts)
	}
	for _, wanted := range *p.value {
		if wanted.Discount != "" {
			kept := slices.IndexFunc(holder.reusable, func(d discountRef) bool { return d.ID == wanted.Discount })
			if kept < 0 {
				return nil, noSuch("discount", wanted.Discount, "discounts")
			}
			discounts = append(discounts, holder.reusable[kept])
			continue
		}
		c, err := s.couponFor(wanted.Coupon, holder.currency)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(discounts, func(d discountRef) bool { return d.coupon == c }) {
			return nil, invalid("discounts", "The coupon %s cannot be applied more than once.", c.ID)
		}
		discounts = append(discounts, s.newDiscount(c, holder.customer, holder.subscription))
	}
	return discounts, nil
}

// setDiscounts replaces the discounts of a subscription that is not yet committed.
func (s *Simulator) setDiscounts(sub *subscription, p clearable[[]discountParams]) (err error) {
	if p.given {
		sub.Discounts, err = s.resolveDiscounts(discountHolder{sub.Customer, sub.ID, sub.Currency, sub.Discounts}, p)
	}
	return err
}

// commitDiscounts records the discounts that are new, and tells of those no longer on sub.
func (s *Simulator) commitDiscounts(before []discountRef, sub *subscription, inv *invoice) {
	seen := slices.Concat(before, sub.Discounts)
	if inv != nil {
		seen = append(seen, inv.Discounts...)
	}
	for i, d := range seen {
		if slices.Index(seen, d) < i || d.Subscription == "" {
			continue
		}
		if s.redeem(d); !slices.Contains(sub.Discounts, d) {
			emit(s, d.discount, "customer.discount.deleted")
		}
	}
}

// redeem records a discount, unless it has been.
func (s *Simulator) redeem(d discountRef) {
	if s.objects[d.ID] == nil {
		s.store(d.discount)
		d.coupon.redeem()
		emit(s, d.discount, "customer.discount.created")
	}
}

// discountsAt are the subscription's own, or else its customer's.
func (sub *subscription) discountsAt(at unix) []discountRef {
	if own := running(sub.Discounts, at); len(own) > 0 {
		return own
	}
	return sub.customer.discountsAt(at, sub.Currency)
}

func (c *customer) discountsAt(at unix, currency string) []discountRef {
	if c.Discount == nil || !matches(string(c.Discount.coupon.Currency), currency) {
		return []discountRef{}
	}
	return running([]discountRef{{c.Discount}}, at)
}

func running(discounts []discountRef, at unix) []discountRef {
	return slices.DeleteFunc(slices.Clone(discounts), func(d discountRef) bool { return d.overAt(at) })
}

// discountsEndAt is when the next repeating discount ends, or zero.
func (sub *subscription) discountsEndAt() (end unix) {
	for _, d := range sub.Discounts {
		end = earliest(end, d.End)
	}
	return end
}

func (s *Simulator) keepDiscounts(sub *subscription, kept []discountRef) {
	s.editSubscription(sub, func() {
		before := sub.Discounts
		sub.Discounts = kept
		s.commitDiscounts(before, sub, nil)
	})
}

func (s *Simulator) deleteSubscriptionDiscount(id string, _ noParams) (deleted, error) {
	sub, err := find[*subscription](s, "subscription", id, "")
	if err != nil {
		return deleted{}, err
	}
	if len(sub.Discounts) == 0 || !sub.live() {
		return deleted{}, noSuch("discount on the subscription", id, "")
	}
	answer := deleted{ID: sub.Discounts[0].ID, Object: "discount", Deleted: true}
	s.keepDiscounts(sub, []discountRef{})
	return answer, nil
}

// SetCustomerCoupon gives a customer a coupon, as only the Dashboard still can, or with "" takes it
// away. It discounts the subscriptions and one-off invoices that say nothing of discounts.
func (s *Simulator) SetCustomerCoupon(customerID, couponID string) error {
	s.enter()
	defer s.mu.Unlock()
	c, err := s.customer(customerID, "")
	if err != nil {
		return err
	}
	if couponID == "" {
		s.dropDiscount(c, c.Discount)
		return nil
	}
	given, err := s.couponFor(couponID, cmp.Or(string(c.Currency), "usd"))
	if err != nil {
		return err
	}
	s.dropDiscount(c, c.Discount)
	before, d := copyOf(c), s.newDiscount(given, c.ID, "")
	c.Discount = d.discount
	s.redeem(d)
	s.setTimer(s.newTimer(func() { s.dropDiscount(c, d.discount) }), d.End)
	emitUpdate(s, before, c, "customer.updated")
	return nil
}

// dropDiscount takes d from the customer, if it still has it.
func (s *Simulator) dropDiscount(c *customer, d *discount) {
	if d == nil || c.Discount != d {
		return
	}
	before := copyOf(c)
	c.Discount = nil
	emit(s, d, "customer.discount.deleted")
	emitUpdate(s, before, c, "customer.updated")
}

// spread divides what a discount takes off over the lines that it covers, by what is left of their amounts.
func (d discountRef) spread(lines []line) (total int64) {
	covered := func(l line) bool { return l.Discountable && l.net() > 0 && d.coupon.covers(l.product()) }
	var base int64
	for _, l := range lines {
		if covered(l) {
			base += l.net()
		}
	}
	total = d.coupon.off(base)
	left := total
	for i, l := range lines {
		if covered(l) {
			off := share(left, l.net(), base)
			left, base = left-off, base-l.net()
			lines[i].DiscountAmounts = append(l.DiscountAmounts, discountAmount{Amount: off, Discount: d.ID}) //nolint:gocritic // l is lines[i]
		}
	}
	return total
}
