package terms

import (
	"maps"
	"slices"

	"github.com/purser-billing/purser/billing/internal/period"
)

// Price is what one unit costs for one period.
type Price struct {
	ID     string `json:"id"`
	Amount int64  `json:"amount,omitempty"`
	// Months is the period's length. It is zero for a price that cannot be valued.
	Months int `json:"months,omitempty"`
	// Goods is Stripe's product, to which a coupon may be limited.
	Goods string `json:"goods,omitempty"`
}

// agreement is the prices that one product has had for the tenant.
type agreement struct {
	// Prices are in order. The first also holds for all earlier time.
	Prices []datedPrice `json:"prices"`
	// Kept says that the last has been subscribed to, and has not lapsed since.
	Kept bool `json:"kept,omitempty"`
	// IdleSince is when the product was last billed for, or zero if it still is.
	IdleSince int64 `json:"idle_since,omitempty"`
}

type datedPrice struct {
	Price
	From int64 `json:"from,omitempty"`
}

func (a *agreement) latest() Price { return a.Prices[len(a.Prices)-1].Price }

func (a *agreement) lapsesAt() int64 {
	if !a.Kept || a.IdleSince == 0 {
		return 0
	}
	return a.IdleSince + lapse
}

// at returns the price at an instant, and until when it holds.
func (a *agreement) at(t int64) (Price, int64) {
	for i, next := range a.Prices[1:] {
		if next.From > t {
			return a.Prices[i].Price, next.From
		}
	}
	return a.latest(), period.Forever
}

// set makes a price the one from an instant on. A price that is agreed already may
// begin sooner, and never later.
func (a *agreement) set(price Price, from int64) {
	if len(a.Prices) > 0 && a.latest().ID == price.ID {
		from = min(from, a.Prices[len(a.Prices)-1].From)
	}
	a.Prices = slices.DeleteFunc(a.Prices, func(p datedPrice) bool { return p.From >= from })
	a.Prices = append(a.Prices, datedPrice{Price: price, From: from})
}

func (t *Terms) agreement(product string) *agreement {
	if t.state.Prices == nil {
		t.state.Prices = map[string]*agreement{}
	}
	if t.state.Prices[product] == nil {
		t.state.Prices[product] = &agreement{}
	}
	return t.state.Prices[product]
}

// Take notes all the products that the tenant has from now on, each with the price that a
// subscription to it would have. One that comes back within its period keeps its price
// until the renewal.
func (t *Terms) Take(now int64, prices map[string]Price) {
	for product, agreed := range t.state.Prices {
		if _, has := prices[product]; !has && agreed.IdleSince == 0 {
			agreed.IdleSince = now
		}
	}
	for product, price := range prices {
		agreed := t.agreement(product)
		switch returns := agreed.IdleSince != 0; {
		case len(agreed.Prices) == 0:
			agreed.set(price, 0)
		case !agreed.Kept && !returns:
			agreed.set(price, agreed.Prices[len(agreed.Prices)-1].From) // nothing was billed at the other
		case !agreed.Kept || returns && agreed.latest().ID != price.ID && !t.inPeriodOf(agreed, now):
			agreed.set(price, now)
		}
		agreed.IdleSince = 0
	}
	if len(prices) > 0 && t.state.Day.Anchors == nil {
		t.state.Day.Anchors = map[int]int64{1: now}
	}
}

// inPeriodOf reports whether the period in which an idle product was last had is still running.
func (t *Terms) inPeriodOf(agreed *agreement, now int64) bool {
	months := agreed.latest().Months
	return t.state.Day.Kept && months > 0 && t.Calendar(months).At(agreed.IdleSince).Contains(now)
}

// Subscribed notes the price that a subscription has for a product. If another was
// subscribed to before, the new one applies from renewal.
func (t *Terms) Subscribed(product string, price Price, renewal int64) {
	agreed := t.agreement(product)
	if !agreed.Kept {
		renewal = 0
		if len(agreed.Prices) > 0 {
			renewal = agreed.Prices[len(agreed.Prices)-1].From
		}
	}
	agreed.set(price, renewal)
	agreed.Kept = true
}

// KeptPrice returns the price that the tenant holds for a product.
func (t *Terms) KeptPrice(product string) (Price, bool) {
	if agreed := t.state.Prices[product]; agreed != nil && agreed.Kept {
		return agreed.latest(), true
	}
	return Price{}, false
}

// ReleasePrice gives up a kept price for another, from now on.
func (t *Terms) ReleasePrice(product string, other Price, now int64) {
	agreed := t.agreement(product)
	agreed.set(other, now)
	agreed.Kept = false
}

// Products lists those that have ever had a price, in order.
func (t *Terms) Products(price string) (products []string) {
	for _, product := range slices.Sorted(maps.Keys(t.state.Prices)) {
		if slices.ContainsFunc(t.state.Prices[product].Prices, func(p datedPrice) bool { return p.ID == price }) {
			products = append(products, product)
		}
	}
	return products
}

// PriceAt returns a product's price at an instant, or the zero price if none was agreed.
func (t *Terms) PriceAt(product string, at int64) Price {
	agreed := t.state.Prices[product]
	if agreed == nil {
		return Price{}
	}
	price, _ := agreed.at(at)
	return price
}

// LatestPrice returns the price that a product has, or is to have from its next renewal.
func (t *Terms) LatestPrice(product string) Price { return t.PriceAt(product, period.Forever-1) }
