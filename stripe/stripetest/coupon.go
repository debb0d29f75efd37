package stripetest

import (
	"cmp"
	"slices"
)

// Coupon describes a coupon to add. It has either PercentOff or AmountOff.
type Coupon struct {
	ID         string // generated if empty
	Name       string
	PercentOff int64
	AmountOff  int64
	Currency   string // of AmountOff, by default "usd"
	Forever    bool   // otherwise it discounts one invoice
	Metadata   map[string]string
}

type coupon struct {
	header
	AmountOff        *int64   `json:"amount_off"`
	Currency         text     `json:"currency"`
	Duration         string   `json:"duration"`
	DurationInMonths null     `json:"duration_in_months"`
	MaxRedemptions   null     `json:"max_redemptions"`
	Metadata         metadata `json:"metadata"`
	Name             text     `json:"name"`
	PercentOff       *int64   `json:"percent_off"`
	RedeemBy         null     `json:"redeem_by"`
	TimesRedeemed    int      `json:"times_redeemed"`
	Valid            bool     `json:"valid"`
}

// AddCoupon adds a coupon and returns its ID.
func (s *Simulator) AddCoupon(c Coupon) (string, error) {
	s.enter()
	defer s.mu.Unlock()
	currency, err := parseCurrency(cmp.Or(c.Currency, "usd"))
	switch {
	case err != nil:
		return "", err
	case s.objects[c.ID] != nil:
		return "", invalid("id", "Coupon already exists.").withCode("resource_already_exists")
	case (c.PercentOff == 0) == (c.AmountOff == 0) || c.AmountOff < 0 || c.PercentOff < 0 || c.PercentOff > 100:
		return "", invalid("percent_off", "A coupon needs either a positive amount off or a percentage up to 100.")
	}
	added := &coupon{
		header: s.newHeader("coupon", "coupon"), Duration: "once", Name: text(c.Name), Valid: true,
		Metadata: metadata(c.Metadata).with(clearable[metadata]{}),
	}
	added.ID = cmp.Or(c.ID, added.ID)
	if c.Forever {
		added.Duration = "forever"
	}
	if c.PercentOff > 0 {
		added.PercentOff = &c.PercentOff
	} else {
		added.AmountOff, added.Currency = &c.AmountOff, text(currency)
	}
	s.store(added)
	s.coupons = append(s.coupons, added)
	emit(s, added, "coupon.created")
	return added.ID, nil
}

func (s *Simulator) listCoupons(_ string, p listParams) (list[*coupon], error) {
	return page(s, "/v1/coupons", s.coupons, p, nil)
}

func (c *coupon) once() bool { return c.Duration == "once" }

// off is what the coupon takes off an amount.
func (c *coupon) off(amount int64) int64 {
	if c.PercentOff != nil {
		return share(amount, *c.PercentOff, 100)
	}
	return min(amount, *c.AmountOff)
}

func (s *Simulator) couponFor(id, currency string) (*coupon, error) {
	c, err := find[*coupon](s, "coupon", id, "discounts[0][coupon]")
	if err == nil && c.Currency != "" && string(c.Currency) != currency {
		return nil, invalid("discounts", "The coupon's currency (%s) does not match the price's (%s).", c.Currency, currency)
	}
	return c, err
}

// discount is a coupon applied to a subscription.
type discount struct {
	header
	Customer      string `json:"customer"`
	End           null   `json:"end"`
	PromotionCode null   `json:"promotion_code"`
	Source        struct {
		Coupon string `json:"coupon"`
		Type   string `json:"type"`
	} `json:"source"`
	Start        unix   `json:"start"`
	Subscription string `json:"subscription"`

	coupon *coupon
}

// discountRef encodes as the discount's ID.
type discountRef struct{ *discount }

func (d discountRef) MarshalText() ([]byte, error) { return []byte(d.ID), nil }

type discountParams struct {
	Coupon   string `form:"coupon"`
	Discount string `form:"discount"`
}

// setDiscounts replaces the discounts of a subscription that is not yet committed.
func (s *Simulator) setDiscounts(sub *subscription, p clearable[[]discountParams]) error {
	if !p.given {
		return nil
	}
	current := sub.Discounts
	if sub.Discounts = []discountRef{}; p.cleared() {
		return nil
	}
	for _, wanted := range *p.value {
		if wanted.Discount != "" {
			kept := slices.IndexFunc(current, func(d discountRef) bool { return d.ID == wanted.Discount })
			if kept < 0 {
				return noSuch("discount", wanted.Discount, "discounts")
			}
			sub.Discounts = append(sub.Discounts, current[kept])
			continue
		}
		c, err := s.couponFor(wanted.Coupon, sub.Currency)
		if err != nil {
			return err
		}
		d := &discount{header: s.newHeader("di", "discount"), Customer: sub.Customer, Start: s.now, Subscription: sub.ID, coupon: c}
		d.Source.Coupon, d.Source.Type = c.ID, "coupon"
		sub.Discounts = append(sub.Discounts, discountRef{d})
	}
	return nil
}

// commitDiscounts records the discounts that are new, and tells of those no longer on sub.
func (s *Simulator) commitDiscounts(before []discountRef, sub *subscription, inv *invoice) {
	seen := slices.Concat(before, sub.Discounts)
	if inv != nil {
		seen = append(seen, inv.Discounts...)
	}
	for i, d := range seen {
		if slices.Index(seen, d) < i {
			continue
		}
		if s.objects[d.ID] == nil {
			s.store(d.discount)
			d.coupon.TimesRedeemed++
			emit(s, d.discount, "customer.discount.created")
		}
		if !slices.Contains(sub.Discounts, d) {
			emit(s, d.discount, "customer.discount.deleted")
		}
	}
}
