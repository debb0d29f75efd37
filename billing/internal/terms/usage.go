package terms

import "github.com/purser-billing/purser/billing/internal/period"

// Free lists the times in which any of the products costs nothing.
func (t *Terms) Free(products ...string) (spans []period.Span) {
	for _, product := range products {
		spans = append(spans, t.free(product)...)
	}
	return spans
}

// Whole prices a charge for units that time does not divide. A percentage comes off as
// it does from served time.
func (t *Terms) Whole(c Charge, v Valuation) Charge {
	c.Period = c.Span
	return t.value(c, v)
}
