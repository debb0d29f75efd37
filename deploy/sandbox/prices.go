package sandbox

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/stripe/stripetest"
)

const (
	priceBasic  = "price_basic"
	priceGrowth = "price_growth"
	// unstatedAmount is what a price costs when the settings do not say.
	unstatedAmount = 1000
)

var standardPrices = []stripetest.Price{
	{ID: priceBasic, Name: "Basic", Amount: 500},
	{ID: priceGrowth, Name: "Growth", Amount: 2500},
	{ID: "price_basic_yearly", Name: "Basic", Amount: 5000, Interval: stripetest.Yearly},
	{ID: "price_growth_yearly", Name: "Growth", Amount: 25000, Interval: stripetest.Yearly},
	{ID: "price_team", Name: "Team", Amount: 4900, LookupKey: "team_monthly"},
	{ID: "price_team_yearly", Name: "Team", Amount: 49000, Interval: stripetest.Yearly, LookupKey: "team_yearly"},
	{ID: "price_seat", Name: "Seat", Amount: 800},
	{ID: "price_seat_yearly", Name: "Seat", Amount: 8000, Interval: stripetest.Yearly},
	{ID: "price_donation", Name: "Donation", Amount: 1000, Interval: stripetest.OneTime},
	{ID: "price_eur", Name: "Basic in euros", Amount: 500, Currency: "eur"},
	{ID: "price_jpy", Name: "Basic in yen", Amount: 750, Currency: "jpy"},
}

var standardCoupon = stripetest.Coupon{
	ID: "coupon_half", Name: "Half price", PercentOff: 50, Forever: true, Metadata: map[string]string{"discountTypes": "nonprofit"},
}

// Stock gives Stripe the prices that plans and donations name, then the sandbox's own
// prices and coupon. What it has already is left as it is.
func (s *Sandbox) Stock(plans []billing.Plan, donations []billing.PriceID) error {
	if len(s.addedPrices()) == 0 {
		if _, err := s.Stripe.AddCoupon(standardCoupon); err != nil {
			return err
		}
	}
	var prices []stripetest.Price
	for _, plan := range plans {
		prices = append(prices, pricesOf(plan)...)
	}
	for _, id := range donations {
		prices = append(prices, stripetest.Price{ID: string(id), Name: "Donation", Amount: unstatedAmount, Interval: stripetest.OneTime})
	}
	for _, price := range append(prices, standardPrices...) {
		if slices.ContainsFunc(s.addedPrices(), func(have stripetest.Price) bool {
			return have.ID == price.ID || price.LookupKey != "" && have.LookupKey == price.LookupKey
		}) {
			continue
		}
		if _, err := s.AddPrice(price); err != nil {
			return fmt.Errorf("add the price of %s: %w", price.Name, err)
		}
	}
	return nil
}

func pricesOf(plan billing.Plan) (prices []stripetest.Price) {
	add := func(price billing.PlanPrice, name string, interval stripetest.Interval) {
		if price.Ref() == "" {
			return
		}
		standard := stripetest.Price{Amount: unstatedAmount}
		if i := slices.IndexFunc(standardPrices, func(p stripetest.Price) bool {
			return p.ID == string(price.ID) || p.LookupKey != "" && p.LookupKey == price.LookupKey
		}); i >= 0 {
			standard = standardPrices[i]
		}
		prices = append(prices, stripetest.Price{
			ID: cmp.Or(string(price.ID), standard.ID), LookupKey: cmp.Or(price.LookupKey, standard.LookupKey), Name: name,
			Amount: cmp.Or(price.Amount, standard.Amount), Currency: string(plan.Currency), Interval: interval,
		})
	}
	add(plan.Monthly, plan.Name, stripetest.Monthly)
	add(plan.Yearly, plan.Name, stripetest.Yearly)
	add(plan.SeatMonthly, plan.Name+" seat", stripetest.Monthly)
	add(plan.SeatYearly, plan.Name+" seat", stripetest.Yearly)
	return prices
}

// AddPrice adds a price to Stripe, and returns it with its ID and defaults filled in.
func (s *Sandbox) AddPrice(price stripetest.Price) (_ stripetest.Price, err error) {
	price.Currency, price.Interval = cmp.Or(price.Currency, "usd"), cmp.Or(price.Interval, stripetest.Monthly)
	if price.ID, err = s.Stripe.AddPrice(price); err != nil {
		return stripetest.Price{}, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.prices = append(s.prices, price)
	return price, nil
}

// addedPrices returns the prices that were added through the sandbox.
func (s *Sandbox) addedPrices() []stripetest.Price {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.prices)
}
