package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/stripe"
)

// planPrice is one of a plan's four prices.
type planPrice struct {
	billing.PlanPrice
	plan     billing.Plan
	name     string
	interval stripe.Interval
}

func (p planPrice) String() string { return fmt.Sprintf("The %s price of plan %s", p.name, p.plan.ID) }

func planPrices(plans []billing.Plan) (prices []planPrice) {
	for _, plan := range plans {
		for _, price := range []planPrice{
			{plan.Monthly, plan, "monthly", stripe.Month}, {plan.Yearly, plan, "yearly", stripe.Year},
			{plan.SeatMonthly, plan, "monthly seat", stripe.Month}, {plan.SeatYearly, plan, "yearly seat", stripe.Year},
		} {
			if price.PlanPrice != (billing.PlanPrice{}) {
				prices = append(prices, price)
			}
		}
	}
	return prices
}

// read gives [stripe.ErrNotFound] for a lookup key that no price has.
func (p planPrice) read(ctx context.Context, client *stripe.Client) (stripe.Price, error) {
	if p.LookupKey == "" {
		return client.GetPrice(ctx, string(p.ID))
	}
	for price, err := range client.ListPricesByLookupKey(ctx, p.LookupKey) {
		return price, err
	}
	return stripe.Price{}, stripe.ErrNotFound
}

func (d Doctor) prices(ctx context.Context, r *report) {
	client := d.stripe(r)
	if client == nil {
		return
	}
	defer client.Close()
	if !d.needs(r, "PURSER_CONFIG") {
		return
	}
	prices := planPrices(d.plans(ctx))
	for _, declared := range prices {
		if err := declared.check(ctx, client, r); err != nil {
			r.skip("Prices cannot be read: %v.", err)
			return
		}
	}
	if len(r.findings) == 0 {
		r.ok("The plans' prices (%d) exist, are active, and have the plans' currency, interval and amount.", len(prices))
	}
}

func (p planPrice) check(ctx context.Context, client *stripe.Client, r *report) error {
	const replace = "Point the plan at a fitting price: STRIPE_PRICE_BASIC, STRIPE_PRICE_GROWTH, the settings file or the admin API."
	// A plan that is no longer offered may well have lost its price.
	fail := r.fail
	if !p.plan.Active {
		fail = r.warn
	}
	if p.Ref() == "" {
		fail(replace, "%s names no Stripe price, so it cannot be billed.", p)
		return nil
	}
	price, err := p.read(ctx, client)
	billed := billing.Money{Amount: price.UnitAmount, Currency: billing.Currency(price.Currency)}
	switch {
	case errors.Is(err, stripe.ErrNotFound):
		fail(replace, "%s, %s, is not known to Stripe in %s mode.", p, cmp.Or(p.LookupKey, string(p.ID)), mode(client.Live()))
	case err != nil:
		return err
	case !price.Active:
		fail("Unarchive it in Stripe's Dashboard, or point the plan at another.", "%s, %s, is archived, so no new item can have it.", p, price.ID)
	case billed.Currency != p.plan.Currency:
		fail(replace, "%s, %s, is in %s, and the plan in %s.", p, price.ID, billed.Currency, p.plan.Currency)
	case price.Recurring != stripe.Recurring{Interval: p.interval, IntervalCount: 1}:
		fail(replace, "%s, %s, does not recur once a %s.", p, price.ID, p.interval)
	case price.Unvalued() != "":
		r.warn("Point the plan at a price with a whole amount per unit.",
			"%s, %s, is a %s price. It keeps renewing, but changes within a period are neither charged nor credited.", p, price.ID, price.Unvalued())
	case p.Amount != 0 && p.Amount != billed.Amount:
		r.warn("Set the plan's amount to Stripe's, or leave it out.", "%s is shown as %s, and Stripe bills %s.",
			p, billing.Money{Amount: p.Amount, Currency: p.plan.Currency}, billed)
	}
	return nil
}
