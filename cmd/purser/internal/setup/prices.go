package setup

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/stripe"
)

// wantedPrice is one of a plan's four prices.
type wantedPrice struct {
	billing.PlanPrice
	plan     billing.Plan
	interval stripe.Interval
	seat     bool
}

func (p wantedPrice) product() stripe.CreateProductParams {
	product := stripe.CreateProductParams{ID: "purser_" + string(p.plan.ID), Name: p.plan.Name, Metadata: madeByInit}
	if p.seat {
		product.ID, product.Name = "purser_seat_"+string(p.plan.ID), p.plan.Name+" seat"
	}
	return product
}

func (p wantedPrice) String() string {
	return fmt.Sprintf("%s at %s a %s", p.product().Name, billing.Money{Amount: p.Amount, Currency: p.plan.Currency}, p.interval)
}

// makePrices makes the prices that the plans on offer lack. It never changes one.
func (r *run) makePrices(ctx context.Context) error {
	variables := map[billing.PlanID]*string{"basic": &r.Values.StripePriceBasic, "growth": &r.Values.StripePriceGrowth}
	for _, plan := range r.loaded.Plans {
		for _, price := range []wantedPrice{
			{plan.Monthly, plan, stripe.Month, false}, {plan.Yearly, plan, stripe.Year, false},
			{plan.SeatMonthly, plan, stripe.Month, true}, {plan.SeatYearly, plan, stripe.Year, true},
		} {
			var err error
			variable := variables[plan.ID]
			switch {
			case !plan.Active || price.Amount == 0: // doctor says so if such a price is missing
			case price.LookupKey != "":
				_, err = r.findOrMakePrice(ctx, price)
			case variable != nil && !price.seat && price.interval == stripe.Month && string(price.ID) == *variable:
				err = r.makeDefaultPrice(ctx, price, variable)
			case price.ID == "" || r.leavingTest:
				r.byHand("To have %s made in this mode, give it a lookup_key and no id in %s, and run this again.", price, r.Values.Config)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// makeDefaultPrice fills STRIPE_PRICE_BASIC or STRIPE_PRICE_GROWTH. The operator's choice
// stands, unless it is test mode's.
func (r *run) makeDefaultPrice(ctx context.Context, price wantedPrice, variable *string) (err error) {
	if price.ID != "" {
		if !r.leavingTest {
			return nil
		}
		if _, err := r.stripe.GetPrice(ctx, *variable); !errors.Is(err, stripe.ErrNotFound) {
			return err
		}
	}
	// With the amount in the key, a price of an earlier run is reused only if it still fits.
	price.LookupKey = fmt.Sprintf("purser_%s_monthly_%d_%s", price.plan.ID, price.Amount, price.plan.Currency)
	*variable, err = r.findOrMakePrice(ctx, price)
	return err
}

func (r *run) findOrMakePrice(ctx context.Context, price wantedPrice) (id string, err error) {
	for found, err := range r.stripe.ListPricesByLookupKey(ctx, price.LookupKey) {
		if err != nil {
			return "", fmt.Errorf("read Stripe's prices: %w", err)
		}
		return found.ID, nil
	}
	id = "price_to_come"
	err = r.change(fmt.Sprint("make a price at Stripe for ", price), func() error {
		product := price.product()
		_, err := r.stripe.GetProduct(ctx, product.ID)
		if errors.Is(err, stripe.ErrNotFound) {
			_, err = r.stripe.CreateProduct(ctx, product, rand.Text())
		}
		if err != nil {
			return err
		}
		made, err := r.stripe.CreatePrice(ctx, stripe.CreatePriceParams{
			Product: product.ID, Currency: string(price.plan.Currency), UnitAmount: price.Amount, Interval: price.interval,
			LookupKey: price.LookupKey, Metadata: madeByInit,
		}, rand.Text())
		id = made.ID
		return err
	})
	return id, err
}
