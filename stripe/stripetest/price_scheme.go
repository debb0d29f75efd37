package stripetest

import (
	"math"
	"math/big"
	"strconv"
)

type transform struct {
	DivideBy int64  `json:"divide_by" form:"divide_by,required"`
	Round    string `json:"round" form:"round,required" enum:"down up"`
}

type tier struct {
	FlatAmount int64  `form:"flat_amount"`
	UnitAmount int64  `form:"unit_amount"`
	UpTo       string `form:"up_to,required"`

	last int64 // UpTo as a number
}

// schemeParams say what a quantity of a price costs.
type schemeParams struct {
	BillingScheme     string     `form:"billing_scheme" enum:"per_unit tiered"`
	Tiers             []tier     `form:"tiers"`
	TiersMode         text       `form:"tiers_mode" enum:"graduated volume"`
	TransformQuantity *transform `form:"transform_quantity"`
	UnitAmount        *int64     `form:"unit_amount"`
	UnitAmountDecimal string     `form:"unit_amount_decimal"`
}

func (p *price) setScheme(scheme schemeParams) error {
	if scheme.BillingScheme == "tiered" {
		return p.setTiers(scheme)
	}
	decimal := scheme.UnitAmountDecimal
	switch {
	case scheme.Tiers != nil || scheme.TiersMode != "":
		return invalid("tiers", "Tiers need billing_scheme=tiered.")
	case scheme.TransformQuantity != nil && scheme.TransformQuantity.DivideBy < 1:
		return invalid("transform_quantity[divide_by]", "This value must be greater than or equal to 1.")
	case scheme.UnitAmount != nil && decimal != "":
		return exclusive("unit_amount", "unit_amount_decimal")
	case scheme.UnitAmount != nil:
		decimal = strconv.FormatInt(*scheme.UnitAmount, 10)
	case decimal == "":
		return missing("unit_amount")
	}
	unit, ok := parseDecimal(decimal)
	if !ok || unit.Cmp(big.NewRat(maxUnitAmount, 1)) > 0 {
		return invalid("unit_amount", "The unit amount must be between 0 and %d.", maxUnitAmount)
	}
	p.BillingScheme, p.TransformQuantity, p.UnitAmountDecimal, p.unit = "per_unit", scheme.TransformQuantity, text(decimal), unit
	if unit.IsInt() {
		p.UnitAmount = new(unit.Num().Int64())
	}
	return nil
}

func (p *price) setTiers(scheme schemeParams) error {
	if scheme.TiersMode == "" || len(scheme.Tiers) == 0 || scheme.Tiers[len(scheme.Tiers)-1].UpTo != "inf" ||
		scheme.UnitAmount != nil || scheme.UnitAmountDecimal != "" || scheme.TransformQuantity != nil {
		return invalid("tiers", "A tiered price needs a tiers_mode and tiers that end with `inf`, and takes no unit amount or transform.")
	}
	var below int64
	for _, t := range scheme.Tiers {
		if t.last = math.MaxInt64; t.UpTo != "inf" {
			t.last, _ = strconv.ParseInt(t.UpTo, 10, 32) // what is no number is refused as zero
		}
		if t.last <= below || max(t.UnitAmount, t.FlatAmount) > maxUnitAmount {
			return invalid("tiers", "Tiers must ascend by up_to, with amounts up to %d.", maxUnitAmount)
		}
		p.tiers, below = append(p.tiers, t), t.last
	}
	p.BillingScheme, p.TiersMode = scheme.BillingScheme, scheme.TiersMode
	return nil
}

func (p *price) metered() bool { return p.Recurring != nil && p.Recurring.UsageType == "metered" }

// cost is what a quantity costs for one period. No usage is ever reported, so a metered price costs nothing.
func (p *price) cost(quantity int64) int64 {
	switch t := p.TransformQuantity; {
	case p.metered():
		return 0
	case p.tiers != nil:
		return p.tieredCost(quantity)
	case t != nil && t.Round == "up":
		quantity = (quantity + t.DivideBy - 1) / t.DivideBy
	case t != nil:
		quantity /= t.DivideBy
	}
	if p.UnitAmount != nil {
		return *p.UnitAmount * quantity
	}
	cost, _ := strconv.ParseInt(new(big.Rat).Mul(p.unit, big.NewRat(quantity, 1)).FloatString(0), 10, 64) // the limits keep it in range
	return cost
}

func (p *price) tieredCost(quantity int64) (cost int64) {
	var below int64
	for _, t := range p.tiers {
		if p.TiersMode == "volume" {
			cost, below = 0, 0
		}
		cost += t.FlatAmount + t.UnitAmount*(min(quantity, t.last)-below)
		if below = t.last; quantity <= t.last {
			break
		}
	}
	return cost
}
