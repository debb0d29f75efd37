package terms

import (
	"slices"

	"github.com/purser-billing/purser/billing/internal/money"
	"github.com/purser-billing/purser/billing/internal/period"
)

// Charge is what a quantity of a product costs for part of one period, before tax.
type Charge struct {
	Product  string `json:"product"`
	Quantity int64  `json:"quantity"`
	period.Span
	Price  Price       `json:"price"`
	Period period.Span `json:"period"`
	// Discount has been taken off Amount.
	Discount int64 `json:"discount,omitempty"`
	Amount   int64 `json:"amount"`
}

// Valuation is what pricing needs beside the terms.
type Valuation struct {
	// Step is the multiple that amounts are rounded to.
	Step int64
	// Fallback is the customer's own discount, which counts while there is no other.
	Fallback *Discount
	// Billed lists time that is on an invoice, and so has had a coupon's fixed amount.
	Billed []period.Span
}

// Charges prices served time that is not free, period by period.
func (t *Terms) Charges(product string, quantity int64, served period.Span, v Valuation) (charges []Charge) {
	agreed := t.state.Prices[product]
	if agreed == nil {
		return nil
	}
	for _, rest := range served.Without(t.free(product)...) {
		for !rest.Empty() {
			price, until := agreed.at(rest.From)
			span := period.Span{From: rest.From, Until: min(rest.Until, until)}
			if price.Months > 0 {
				whole := t.Calendar(price.Months).At(rest.From)
				span = span.Within(whole)
				charge := Charge{Product: product, Quantity: quantity, Span: span, Price: price, Period: whole}
				if charge = t.value(charge, v); charge.Amount+charge.Discount > 0 {
					charges = append(charges, charge)
				}
			}
			rest.From = span.Until
		}
	}
	return charges
}

func (t *Terms) value(c Charge, v Valuation) Charge {
	list := money.Of(c.Price.Amount).Share(c.Quantity, 1).Share(c.Seconds(), c.Period.Seconds())
	net := list
	for _, d := range t.discountsOn(c, v) {
		net = net.Less(d.Percent)
	}
	c.Amount = net.Round(v.Step)
	c.Discount = list.Round(v.Step) - c.Amount
	return c
}

// discountsOn lists what runs when a charge begins.
func (t *Terms) discountsOn(c Charge, v Valuation) []Discount {
	running := slices.DeleteFunc(slices.Clone(t.state.Discounts), func(d Discount) bool { return !d.Contains(c.From) })
	if len(running) == 0 && v.Fallback != nil && v.Fallback.Contains(c.From) {
		running = []Discount{*v.Fallback}
	}
	return slices.DeleteFunc(running, func(d Discount) bool {
		return d.Once || len(d.Goods) > 0 && !slices.Contains(d.Goods, c.Price.Goods)
	})
}

// TakeAmountsOff gives a coupon's fixed amount to the charges of a period that no invoice
// has given it in. They get it for the part of the period that they span, in proportion.
func (t *Terms) TakeAmountsOff(charges []Charge, v Valuation) {
	billed := slices.Clone(v.Billed)
	for _, first := range charges {
		var group []*Charge
		var off, total int64
		span := first.Span
		for i := range charges {
			c := &charges[i]
			if c.Period != first.Period || slices.ContainsFunc(billed, c.Overlaps) {
				continue
			}
			var amount int64
			for _, d := range t.discountsOn(*c, v) {
				amount += d.Amount
			}
			if amount > 0 {
				group, off, total = append(group, c), max(off, amount), total+c.Amount
				span = period.Span{From: min(span.From, c.From), Until: max(span.Until, c.Until)}
			}
		}
		for _, c := range group {
			part := min(c.Amount, money.Of(off).Share(span.Seconds(), c.Period.Seconds()).Share(c.Amount, total).Round(v.Step))
			c.Amount, c.Discount, billed = c.Amount-part, c.Discount+part, append(billed, c.Span)
		}
	}
}

// Whole prices a charge for units that time does not divide. A percentage comes off as
// it does from served time.
func (t *Terms) Whole(c Charge, v Valuation) Charge {
	c.Period = c.Span
	return t.value(c, v)
}
