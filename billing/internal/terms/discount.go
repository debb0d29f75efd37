package terms

import (
	"slices"

	"github.com/purser-billing/purser/billing/internal/period"
)

// Discount is a coupon that the tenant has redeemed.
type Discount struct {
	Coupon string `json:"coupon"`
	// Span ends at [period.Forever] unless the coupon repeats for some months.
	period.Span
	// Percent is a decimal. Amount comes off once in each period.
	Percent string `json:"percent,omitempty"`
	Amount  int64  `json:"amount,omitempty"`
	// Once says that it is for the next invoice of the subscription only.
	Once bool `json:"once,omitempty"`
	// Goods lists Stripe's products that it is limited to.
	Goods []string `json:"goods,omitempty"`
	// Limited says that Stripe may refuse to redeem the coupon again.
	Limited bool `json:"limited,omitempty"`

	// Applied says that the subscription has it, or will have to do without it.
	Applied bool `json:"applied,omitempty"`
	// Copy is a coupon made to carry it on for CopyMonths.
	Copy       string `json:"copy,omitempty"`
	CopyMonths int    `json:"copy_months,omitempty"`
}

func (d Discount) is(coupon string) bool { return coupon == d.Coupon || coupon == d.Copy }

// Discounts lists those that have not ended, in the order in which they apply.
func (t *Terms) Discounts(now int64) []Discount {
	return slices.DeleteFunc(slices.Clone(t.state.Discounts), func(d Discount) bool { return d.Until <= now })
}

func (t *Terms) discount(coupon string, now int64) *Discount {
	for i := range t.state.Discounts {
		if d := &t.state.Discounts[i]; d.Until > now && d.is(coupon) {
			return d
		}
	}
	return nil
}

// Redeem adds a discount that the subscription has. One with no start follows on the last.
func (t *Terms) Redeem(discount Discount, now int64) {
	if discount.From == 0 {
		for _, earlier := range t.state.Discounts {
			if earlier.Until <= now {
				discount.From = max(discount.From, earlier.Until)
			}
		}
	}
	discount.Applied = true
	t.state.Discounts = append(t.state.Discounts, discount)
}

// EndDiscount ends a coupon's discount, or with "" all of them.
func (t *Terms) EndDiscount(coupon string, now int64) {
	for i := range t.state.Discounts {
		if d := &t.state.Discounts[i]; coupon == "" || d.is(coupon) {
			d.Until = min(d.Until, now)
		}
	}
}

// EndDiscountsBut ends all discounts except those of some coupons.
func (t *Terms) EndDiscountsBut(coupons []string, at int64) {
	for i := range t.state.Discounts {
		if d := &t.state.Discounts[i]; !slices.ContainsFunc(coupons, d.is) {
			d.Until = min(d.Until, at)
		}
	}
}

// Unapply notes that the subscription which had the discounts is gone.
func (t *Terms) Unapply() {
	for i := range t.state.Discounts {
		d := &t.state.Discounts[i]
		d.Applied, d.Copy, d.CopyMonths = false, "", 0
	}
}

// Applied notes that a discount needs no more carrying over.
func (t *Terms) Applied(coupon string, now int64) {
	if d := t.discount(coupon, now); d != nil {
		d.Applied = true
	}
}

// Copied notes the coupon that was made to carry a discount over.
func (t *Terms) Copied(coupon, made string, months int, now int64) {
	if d := t.discount(coupon, now); d != nil {
		d.Copy, d.CopyMonths = made, months
	}
}

// Limit notes that Stripe will not redeem a coupon again.
func (t *Terms) Limit(coupon string, now int64) {
	if d := t.discount(coupon, now); d != nil {
		d.Limited = true
	}
}

// Carry is a discount that a subscription is still to be given.
type Carry struct {
	Discount
	// Months is how long a repeating coupon must run to cover the renewals that are left, and no other.
	Months int
	// Redeem is the coupon to give it, or "" until a copy has been made.
	Redeem string
}

// Carries lists the discounts to give a subscription that renews on a calendar, first at firstBill.
func (t *Terms) Carries(now, firstBill int64, renewals period.Calendar) (carries []Carry) {
	for _, d := range t.Discounts(now) {
		if d.Applied || d.Until <= firstBill {
			continue
		}
		carry := Carry{Discount: d}
		if d.Until != period.Forever {
			lastRenewal := renewals.At(d.Until - 1).From
			for carry.Months = 1; period.AddMonths(now, carry.Months) <= lastRenewal; {
				carry.Months++
			}
		}
		switch {
		case carry.Months == 0 && !d.Limited:
			carry.Redeem = d.Coupon
		case carry.Months == d.CopyMonths:
			carry.Redeem = d.Copy
		}
		carries = append(carries, carry)
	}
	return carries
}
