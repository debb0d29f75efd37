package billing

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/purser-billing/purser/billing/internal/period"
	"github.com/purser-billing/purser/billing/internal/terms"
)

// Discount is a coupon that a subscription or a customer has redeemed.
type Discount struct {
	ID     string `json:"id"`
	Coupon string `json:"coupon"`
	From   Time   `json:"from,omitempty"`
	// Until is zero unless the coupon repeats for some months.
	Until Time `json:"until,omitempty"`
	// Percent is a decimal.
	Percent string `json:"percent,omitempty"`
	Amount  int64  `json:"amount,omitempty"`
	Once    bool   `json:"once,omitempty"`
	// Products lists Stripe's products that it is limited to.
	Products []string `json:"products,omitempty"`
	// Limited says that Stripe may refuse to redeem the coupon again.
	Limited bool `json:"limited,omitempty"`
}

func (d Discount) agreed() terms.Discount {
	return terms.Discount{
		Coupon: d.Coupon, Span: period.Span{From: int64(d.From), Until: cmp.Or(int64(d.Until), period.Forever)},
		Percent: d.Percent, Amount: d.Amount, Once: d.Once, Goods: d.Products, Limited: d.Limited,
	}
}

// SetCoupon puts a Stripe coupon on the subscription, or on the next one if there
// is none. An empty coupon removes the discount.
type SetCoupon struct {
	command
	Coupon string `json:"coupon"`
}

func (c SetCoupon) apply(f *fold) {
	if !f.awaitSubscription() {
		return
	}
	if f.Wishes.Coupon = &c.Coupon; !f.underFormat1Rules() {
		f.Wishes.CouponAt = f.now()
	}
}

// couponSent returns the instant from which the coupon replaces the earlier discounts.
func (f *fold) couponSent(coupon *string) (since Time) {
	if wish := f.Wishes.Coupon; wish != nil && coupon != nil && *wish == *coupon {
		since, f.Wishes.Coupon, f.Wishes.CouponAt = f.Wishes.CouponAt, nil, 0
	}
	if since == 0 {
		return f.now()
	}
	f.Terms.EndDiscount("", int64(since))
	return since
}

// discountsReplaced notes what an update has given the subscription.
func (f *fold) discountsReplaced(sub Subscription, since Time) {
	f.Terms.EndDiscount("", int64(since))
	for _, discount := range sub.Discounts {
		discount.From = min(discount.From, since)
		f.Terms.Redeem(discount.agreed(), int64(f.now()))
	}
}

// followDiscounts lets a discount that is given at Stripe replace, from its own start, all that
// the subscription does not show beside it. One that has only run its course there keeps the
// end that was agreed.
func (f *fold) followDiscounts(was, is []Discount) {
	among := func(discounts []Discount) func(Discount) bool {
		return func(d Discount) bool {
			return slices.ContainsFunc(discounts, func(other Discount) bool { return other.ID == d.ID })
		}
	}
	now := int64(f.now())
	var staying []string
	for _, discount := range is {
		if among(was)(discount) {
			staying = append(staying, discount.Coupon)
		}
	}
	added := slices.DeleteFunc(slices.Clone(is), among(was))
	for _, discount := range added {
		f.Terms.EndDiscountsBut(staying, cmp.Or(int64(discount.From), now))
	}
	for _, discount := range slices.DeleteFunc(slices.Clone(was), among(is)) {
		if discount.Until == 0 || discount.Until > f.now() {
			f.Terms.EndDiscount(discount.Coupon, now)
		}
	}
	for _, discount := range added {
		f.Terms.Redeem(discount.agreed(), now)
	}
}

// discountsCreated notes what a new subscription was given, and returns what is accounted for.
func (f *fold) discountsCreated(w CreateSubscription, sub Subscription) []Discount {
	now := int64(f.now())
	if w.Replaces {
		f.Terms.EndDiscount("", now)
	}
	for _, carried := range w.carried() {
		f.Terms.Applied(carried, now)
		if !slices.ContainsFunc(sub.Discounts, func(d Discount) bool { return d.Coupon == carried }) {
			f.Terms.EndDiscount(carried, now) // the first invoice has used it up
		}
	}
	for _, discount := range sub.Discounts {
		if !slices.Contains(w.carried(), discount.Coupon) {
			discount.From = 0 // it is for the time before Stripe had the subscription too
			f.Terms.Redeem(discount.agreed(), now)
		}
	}
	return sub.Discounts
}

// carryDiscount passes a tenant's coupon on to a subscription that was made elsewhere.
func (d *decider) carryDiscount() Write {
	sub := d.Subscription
	carries := d.Terms.Carries(int64(d.now), int64(sub.PeriodEnd()), d.Terms.Calendar(1))
	switch {
	case len(carries) == 0 || d.Wishes.Coupon != nil || len(sub.Discounts) > 0:
		return nil
	case carries[0].Redeem == "":
		return d.copyOf(carries[0])
	}
	return UpdateSubscription{Subscription: sub.ID, Proration: NoProration, OffSession: true, Coupon: &carries[0].Redeem, Carries: true}
}

// discountCarried gives up any further coupons, as an update takes only one.
func (f *fold) discountCarried(coupon string) {
	now := int64(f.now())
	f.Terms.Applied(coupon, now)
	for _, discount := range f.Terms.Discounts(now) {
		if !discount.Applied {
			f.strandDiscount(discount.Coupon, "the subscription was made at Stripe")
		}
	}
}

func (f *fold) strandDiscount(coupon, why string) {
	f.Terms.Applied(coupon, int64(f.now()))
	f.raise(Attention{Kind: AttentionTermLost, Subject: coupon, Message: fmt.Sprintf(
		"Coupon %s could not be carried over to the new subscription, so renewals go without it: %s", coupon, why)})
}

// CopyCoupon makes a coupon for one use that gives what is left of a discount. Redeeming
// the coupon itself would start its months again, and Stripe may refuse it.
type CopyCoupon struct {
	atStripe
	Coupon   string   `json:"coupon"`
	Percent  string   `json:"percent,omitempty"`
	Money    Money    `json:"money,omitzero"`
	Once     bool     `json:"once,omitempty"`
	Months   int      `json:"months,omitempty"`
	Products []string `json:"products,omitempty"`
}

func (d *decider) copyOf(carry terms.Carry) CopyCoupon {
	write := CopyCoupon{Coupon: carry.Coupon, Percent: carry.Percent, Once: carry.Once, Months: carry.Months, Products: carry.Goods}
	if carry.Amount != 0 {
		write.Money = Money{Amount: carry.Amount, Currency: d.state().currency()}
	}
	return write
}

func (CopyCoupon) subject() Hint     { return Hint{} }
func (w CopyCoupon) variant() string { return w.Coupon }

func (w CopyCoupon) done(f *fold, result WriteDone) {
	f.Terms.Copied(w.Coupon, result.Object, w.Months, int64(f.now()))
}

func (w CopyCoupon) refused(f *fold, refusal WriteRefused) bool {
	f.strandDiscount(w.Coupon, refusal.Message)
	return true
}

// SetDiscountType chooses which of Stripe's coupons the tenant gets.
type SetDiscountType struct {
	command
	DiscountType string `json:"discount_type"`
}

func (c SetDiscountType) apply(f *fold) {
	if f.DiscountType = c.DiscountType; c.DiscountType == "" {
		f.DiscountGiven = ""
	}
}

// FindCoupon looks for the coupon of a discount type.
type FindCoupon struct {
	atStripe
	DiscountType string
}

// CouponFound records the answer to [FindCoupon]. Coupon is empty if the type has none.
type CouponFound struct {
	DiscountType string `json:"discount_type"`
	Coupon       string `json:"coupon,omitempty"`
}

// apply lets a coupon that the operator chose stand, unless that was another type's.
func (c CouponFound) apply(f *fold) {
	f.recovered(ServiceStripe)
	hasOwn := f.Wishes.Coupon != nil || f.DiscountGiven == "" && len(f.Terms.Discounts(int64(f.now()))) > 0
	if f.DiscountGiven = c.DiscountType; c.Coupon != "" && !hasOwn {
		f.Wishes.Coupon, f.ChangedSeq = &c.Coupon, f.event.Seq
	}
}
