package api

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing"
)

// planFields are what an admin may set. One that is absent or null stays as it is.
// [billing.Plan.Validate] checks their values.
type planFields struct {
	ID          *billing.PlanID   `json:"id,omitempty" doc:"Required for a new plan: up to 64 letters, digits, underscores or hyphens"`
	Name        *string           `json:"name,omitempty" doc:"Required for a new plan"`
	Description *string           `json:"description,omitempty"`
	Scope       *billing.Scope    `json:"scope,omitempty" enum:"relay,account" doc:"The default is account for a plan with a seat price, else relay"`
	Currency    *billing.Currency `json:"currency,omitempty" doc:"The default is usd"`
	Interval    *billing.Interval `json:"interval,omitempty" enum:"monthly,yearly" doc:"Of the price and the seat price. The default is monthly"`

	StripePriceID           *billing.PriceID `json:"stripe_price_id,omitempty" doc:"A plan with no price is free. Empty removes a price"`
	LookupKey               *string          `json:"lookup_key,omitempty" doc:"In place of the ID"`
	PriceCents              *int64           `json:"price_cents,omitempty" minimum:"0" doc:"For display. The default is read from Stripe, whose price is what is billed"`
	StripeSeatPriceID       *billing.PriceID `json:"stripe_seat_price_id,omitempty"`
	SeatLookupKey           *string          `json:"seat_lookup_key,omitempty"`
	SeatPriceCents          *int64           `json:"seat_price_cents,omitempty" minimum:"0"`
	StripeYearlyPriceID     *billing.PriceID `json:"stripe_yearly_price_id,omitempty" doc:"A yearly price beside the monthly one"`
	YearlyLookupKey         *string          `json:"yearly_lookup_key,omitempty"`
	YearlyPriceCents        *int64           `json:"yearly_price_cents,omitempty" minimum:"0"`
	StripeYearlySeatPriceID *billing.PriceID `json:"stripe_yearly_seat_price_id,omitempty"`
	YearlySeatLookupKey     *string          `json:"yearly_seat_lookup_key,omitempty"`
	YearlySeatPriceCents    *int64           `json:"yearly_seat_price_cents,omitempty" minimum:"0"`

	IncludedSeats  *int64               `json:"included_seats,omitempty"`
	Features       map[string]bool      `json:"features,omitempty" doc:"Replaces all features"`
	Limits         map[string]int64     `json:"limits,omitempty" doc:"Replaces all limits"`
	Meters         map[string]meterView `json:"meters,omitempty" doc:"Replaces all meters"`
	TrialDays      *int64               `json:"trial_days,omitempty"`
	IsActive       *bool                `json:"is_active,omitempty" doc:"The default is true"`
	Highlighted    *bool                `json:"highlighted,omitempty"`
	SortOrder      *int64               `json:"sort_order,omitempty"`
	OnPriceChange  *billing.PriceChange `json:"on_price_change,omitempty" enum:"keep,move" doc:"Whether those on the plan keep a former price. The default is keep"`
	ValidateStripe bool                 `json:"validate_stripe,omitempty" doc:"Refuse a price that Stripe does not have, has archived, or has in another currency or interval"`

	// These are ignored, so that a plan can be read, edited and sent back.
	CreatedAt   json.RawMessage `json:"created_at,omitempty" hidden:"true"`
	UpdatedAt   json.RawMessage `json:"updated_at,omitempty" hidden:"true"`
	Source      json.RawMessage `json:"source,omitempty" hidden:"true"`
	Tenants     json.RawMessage `json:"tenants,omitempty" hidden:"true"`
	PriceChange json.RawMessage `json:"price_change,omitempty" hidden:"true"`
}

// newPlan makes a plan of the fields.
func (f planFields) newPlan() (billing.Plan, error) {
	plan := billing.Plan{ID: valueOr(f.ID, ""), Active: true}.WithDefaults()
	for _, seat := range []priceFields{f.prices()[1], f.prices()[3]} {
		if seat.applyTo(billing.PlanPrice{}).Ref() != "" {
			plan.Scope = billing.PerAccount
		}
	}
	return f.applyTo(plan)
}

// applyTo returns the plan with the fields that are given, if that makes a valid plan.
func (f planFields) applyTo(plan billing.Plan) (billing.Plan, error) {
	if valueOr(f.ID, plan.ID) != plan.ID {
		return plan, fail(billing.CodeInvalid, "id cannot be changed")
	}
	plan.Name, plan.Description = valueOr(f.Name, plan.Name), valueOr(f.Description, plan.Description)
	plan.Scope, plan.OnPriceChange = valueOr(f.Scope, plan.Scope), valueOr(f.OnPriceChange, plan.OnPriceChange)
	plan.Currency = billing.Currency(strings.ToLower(string(valueOr(f.Currency, plan.Currency))))
	plan.IncludedSeats, plan.TrialDays = valueOr(f.IncludedSeats, plan.IncludedSeats), valueOr(f.TrialDays, plan.TrialDays)
	plan.Active, plan.Highlighted = valueOr(f.IsActive, plan.Active), valueOr(f.Highlighted, plan.Highlighted)
	plan.SortOrder = valueOr(f.SortOrder, plan.SortOrder)
	if f.Features != nil {
		plan.Features = f.features(plan.Features)
	}
	if f.Limits != nil {
		plan.Limits = f.Limits
	}
	if f.Meters != nil {
		plan.Meters = convertMeters(f.Meters, func(m meterView) billing.Meter { return billing.Meter(m) })
	}
	if err := f.setPrices(&plan); err != nil {
		return plan, err
	}
	if err := plan.Validate(); err != nil {
		return plan, fail(billing.CodeInvalid, "%v", err)
	}
	return plan, nil
}

// features keeps the order of those that stay, which is the pricing page's.
func (f planFields) features(before []string) []string {
	var features []string
	for _, name := range slices.Concat(before, slices.Sorted(maps.Keys(f.Features))) {
		if f.Features[name] && !slices.Contains(features, name) {
			features = append(features, name)
		}
	}
	return features
}

// priceFields are the three fields of one price.
type priceFields struct {
	name      string
	id        *billing.PriceID
	lookupKey *string
	cents     *int64
}

func (f planFields) prices() [4]priceFields {
	return [...]priceFields{
		{"price", f.StripePriceID, f.LookupKey, f.PriceCents},
		{"seat_price", f.StripeSeatPriceID, f.SeatLookupKey, f.SeatPriceCents},
		{"yearly_price", f.StripeYearlyPriceID, f.YearlyLookupKey, f.YearlyPriceCents},
		{"yearly_seat_price", f.StripeYearlySeatPriceID, f.YearlySeatLookupKey, f.YearlySeatPriceCents},
	}
}

// applyTo drops the old amount along with the old ID or lookup key.
func (f priceFields) applyTo(price billing.PlanPrice) billing.PlanPrice {
	if valueOr(f.id, price.ID) != price.ID || valueOr(f.lookupKey, price.LookupKey) != price.LookupKey {
		price = billing.PlanPrice{ID: valueOr(f.id, ""), LookupKey: valueOr(f.lookupKey, "")}
	}
	price.Amount = valueOr(f.cents, price.Amount)
	return price
}

func (f planFields) setPrices(plan *billing.Plan) error {
	var unset billing.PlanPrice
	p := pricesOf(*plan)
	interval := valueOr(f.Interval, p.interval)
	if interval == billing.Yearly && p.yearly != unset {
		p = shownPrices{main: p.yearly, seat: p.yearlySeat}
	}
	for i, price := range []*billing.PlanPrice{&p.main, &p.seat, &p.yearly, &p.yearlySeat} {
		fields, before := f.prices()[i], *price
		if *price = fields.applyTo(before); *price != before && price.Ref() == "" && price.Amount > 0 {
			return fail(billing.CodeInvalid, "%s_cents needs stripe_%[1]s_id or a lookup key", fields.name)
		}
	}
	switch {
	case interval == billing.Monthly:
		plan.Monthly, plan.SeatMonthly, plan.Yearly, plan.SeatYearly = p.main, p.seat, p.yearly, p.yearlySeat
	case cmp.Or(p.yearly, p.yearlySeat) != unset:
		return fail(billing.CodeInvalid, "the yearly fields go beside a monthly price, and interval is yearly")
	default:
		plan.Monthly, plan.SeatMonthly, plan.Yearly, plan.SeatYearly = unset, unset, p.main, p.seat
	}
	return nil
}
