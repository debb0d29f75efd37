package stripetest

import (
	"cmp"
	"slices"
)

const (
	durationForever   = "forever"
	durationOnce      = "once"
	durationRepeating = "repeating"
)

// Coupon describes a coupon to add. It has either PercentOff or AmountOff.
type Coupon struct {
	ID         string // generated if empty
	Name       string
	PercentOff int64
	AmountOff  int64
	Currency   string // of AmountOff, by default "usd"
	Forever    bool   // otherwise it discounts one invoice, unless Months is set
	Metadata   map[string]string
	// Months makes it repeat for that long from each redemption.
	Months int
	// MaxRedemptions, if set, is how often it can be applied. POST /v1/coupons has the other limits.
	MaxRedemptions int
}

type appliesTo struct {
	Products []string `json:"products" form:"products"`
}

type coupon struct {
	header
	AmountOff        *int64   `json:"amount_off"`
	Currency         text     `json:"currency"`
	Duration         string   `json:"duration"`
	DurationInMonths *int     `json:"duration_in_months"`
	MaxRedemptions   *int     `json:"max_redemptions"`
	Metadata         metadata `json:"metadata"`
	Name             text     `json:"name"`
	PercentOff       *percent `json:"percent_off"`
	RedeemBy         unix     `json:"redeem_by"`
	TimesRedeemed    int      `json:"times_redeemed"`
	Valid            bool     `json:"valid"`

	appliesTo *appliesTo // shown only when expanded
}

// AddCoupon adds a coupon and returns its ID.
func (s *Simulator) AddCoupon(c Coupon) (string, error) {
	s.enter()
	defer s.mu.Unlock()
	p := couponParams{
		ID: c.ID, Name: text(c.Name), AmountOff: unlessZero(c.AmountOff), Currency: cmp.Or(c.Currency, "usd"),
		PercentOff: unlessZero(percent(c.PercentOff) * onePercent), DurationInMonths: unlessZero(c.Months),
		MaxRedemptions: unlessZero(c.MaxRedemptions), Metadata: clearable[metadata]{given: true, value: new(metadata(c.Metadata))},
	}
	if c.Forever {
		p.Duration = durationForever
	} else if c.Months != 0 {
		p.Duration = durationRepeating
	}
	added, err := s.createCoupon("", p)
	if err != nil {
		return "", err
	}
	return added.ID, nil
}

type couponParams struct {
	AmountOff        *int64              `form:"amount_off"`
	AppliesTo        *appliesTo          `form:"applies_to"`
	Currency         string              `form:"currency"`
	Duration         string              `form:"duration" enum:"forever once repeating"`
	DurationInMonths *int                `form:"duration_in_months"`
	ID               string              `form:"id"`
	MaxRedemptions   *int                `form:"max_redemptions"`
	Metadata         clearable[metadata] `form:"metadata"`
	Name             text                `form:"name"`
	PercentOff       *percent            `form:"percent_off"`
	RedeemBy         unix                `form:"redeem_by"`
}

func (s *Simulator) checkCoupon(p couponParams) error {
	switch {
	case s.objects[p.ID] != nil:
		return invalid("id", "Coupon already exists.").withCode("resource_already_exists")
	case (p.PercentOff == nil) == (p.AmountOff == nil) || p.AmountOff != nil && *p.AmountOff < 1 ||
		p.PercentOff != nil && (*p.PercentOff <= 0 || *p.PercentOff > hundredPercent):
		return invalid("percent_off", "A coupon needs either a positive amount off or a percentage up to 100.")
	case (p.Duration == durationRepeating) != (p.DurationInMonths != nil) || p.DurationInMonths != nil && *p.DurationInMonths < 1:
		return invalid("duration_in_months", "A positive duration_in_months is required with a repeating duration, and allowed only then.")
	case p.MaxRedemptions != nil && *p.MaxRedemptions < 1:
		return invalid("max_redemptions", "This value must be greater than or equal to 1.")
	case p.RedeemBy != 0 && p.RedeemBy <= s.now:
		return invalid("redeem_by", "Invalid timestamp: must be in the future.")
	case len([]rune(p.Name)) > 40:
		return invalid("name", "Invalid string: must be at most 40 characters")
	case p.AppliesTo == nil:
		return nil
	}
	for _, id := range p.AppliesTo.Products {
		if _, err := find[*product](s, "product", id, "applies_to[products]"); err != nil {
			return err
		}
	}
	return nil
}

func (s *Simulator) createCoupon(_ string, p couponParams) (*coupon, error) {
	if err := s.checkCoupon(p); err != nil {
		return nil, err
	}
	var currency string
	if p.AmountOff != nil {
		var err error
		if currency, err = parseCurrency(p.Currency); err != nil {
			return nil, err
		}
	}
	c := &coupon{
		header: s.newHeader("coupon", "coupon"), AmountOff: p.AmountOff, Currency: text(currency), Duration: cmp.Or(p.Duration, durationOnce),
		DurationInMonths: p.DurationInMonths, MaxRedemptions: p.MaxRedemptions, Metadata: newMetadata(p.Metadata), Name: p.Name,
		PercentOff: p.PercentOff, RedeemBy: p.RedeemBy, Valid: true, appliesTo: p.AppliesTo,
	}
	if c.ID = cmp.Or(p.ID, c.ID); c.RedeemBy != 0 {
		s.setTimer(s.newTimer(func() { c.Valid = false }), c.RedeemBy+1)
	}
	s.store(c)
	s.coupons = append(s.coupons, c)
	emit(s, c, "coupon.created")
	return c, nil
}

// deleteCoupon leaves the discounts that were made from it.
func (s *Simulator) deleteCoupon(id string, _ noParams) (deleted, error) {
	c, err := find[*coupon](s, "coupon", id, "")
	if err != nil {
		return deleted{}, err
	}
	c.Valid = false
	emit(s, c, "coupon.deleted")
	return discard(s, &s.coupons, c), nil
}

func (s *Simulator) listCoupons(_ string, p listParams) (list[*coupon], error) {
	return page(s, "/v1/coupons", s.coupons, p, nil)
}

func (c *coupon) once() bool { return c.Duration == durationOnce }

func (c *coupon) covers(product string) bool {
	return c.appliesTo == nil || slices.Contains(c.appliesTo.Products, product)
}

// off is what the coupon takes off an amount.
func (c *coupon) off(amount int64) int64 {
	if c.PercentOff != nil {
		return c.PercentOff.of(amount)
	}
	return min(amount, *c.AmountOff)
}

func (c *coupon) redeem() {
	c.TimesRedeemed++
	c.Valid = c.Valid && (c.MaxRedemptions == nil || c.TimesRedeemed < *c.MaxRedemptions)
}

// couponFor finds a coupon that can be redeemed now.
func (s *Simulator) couponFor(id, currency string) (*coupon, error) {
	c, err := find[*coupon](s, "coupon", id, "discounts[0][coupon]")
	switch {
	case err != nil:
		return nil, err
	case !c.Valid:
		return nil, invalid("discounts", "Coupon %s is expired or used up, and cannot be applied.", id).withCode("coupon_expired")
	case c.Currency != "" && string(c.Currency) != currency:
		return nil, invalid("discounts", "The coupon's currency (%s) does not match the price's (%s).", c.Currency, currency)
	}
	return c, nil
}
