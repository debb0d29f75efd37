package api

import (
	"context"
	"maps"
	"slices"

	"github.com/purser-billing/purser/billing"
)

// planView shows one price, at its interval. A plan that has both a monthly and a
// yearly one shows the second in the yearly fields.
type planView struct {
	ID          billing.PlanID   `json:"id"`
	Name        string           `json:"name"`
	Description *string          `json:"description"`
	Scope       billing.Scope    `json:"scope" enum:"relay,account"`
	Currency    billing.Currency `json:"currency"`
	Interval    billing.Interval `json:"interval" enum:"monthly,yearly" doc:"Of price_cents and seat_price_cents"`

	StripePriceID           *billing.PriceID `json:"stripe_price_id"`
	LookupKey               *string          `json:"lookup_key"`
	PriceCents              int64            `json:"price_cents"`
	StripeSeatPriceID       *billing.PriceID `json:"stripe_seat_price_id"`
	SeatLookupKey           *string          `json:"seat_lookup_key"`
	SeatPriceCents          *int64           `json:"seat_price_cents"`
	StripeYearlyPriceID     *billing.PriceID `json:"stripe_yearly_price_id" doc:"The yearly fields are for a yearly price beside a monthly one"`
	YearlyLookupKey         *string          `json:"yearly_lookup_key"`
	YearlyPriceCents        *int64           `json:"yearly_price_cents"`
	StripeYearlySeatPriceID *billing.PriceID `json:"stripe_yearly_seat_price_id"`
	YearlySeatLookupKey     *string          `json:"yearly_seat_lookup_key"`
	YearlySeatPriceCents    *int64           `json:"yearly_seat_price_cents"`

	IncludedSeats int64                `json:"included_seats"`
	Features      map[string]bool      `json:"features"`
	Limits        map[string]int64     `json:"limits" doc:"What is not named has no limit"`
	Meters        map[string]meterView `json:"meters,omitempty"`
	TrialDays     *int64               `json:"trial_days"`
	IsActive      bool                 `json:"is_active"`
	Highlighted   bool                 `json:"highlighted"`
	SortOrder     int64                `json:"sort_order"`
	OnPriceChange billing.PriceChange  `json:"on_price_change" enum:"keep,move"`
	CreatedAt     billing.Time         `json:"created_at"`
	UpdatedAt     billing.Time         `json:"updated_at"`

	Source      string `json:"source,omitempty" enum:"settings,api" doc:"For admins. The settings file no longer touches a plan that the API has changed"`
	Tenants     *int   `json:"tenants,omitempty" doc:"For admins. How many are on the plan"`
	PriceChange string `json:"price_change,omitempty" doc:"After a change of price: what happens to those on the plan"`
}

func (v planView) cursor() string { return string(v.ID) }

// shownPrices are a plan's prices as the API arranges them.
type shownPrices struct {
	interval                       billing.Interval
	main, seat, yearly, yearlySeat billing.PlanPrice
}

func pricesOf(plan billing.Plan) shownPrices {
	if plan.Monthly == (billing.PlanPrice{}) && plan.Paid() {
		return shownPrices{interval: billing.Yearly, main: plan.Yearly, seat: plan.SeatYearly}
	}
	return shownPrices{billing.Monthly, plan.Monthly, plan.SeatMonthly, plan.Yearly, plan.SeatYearly}
}

func viewPlan(catalog *billing.Catalog, plan billing.Plan, by caller) planView {
	p, listing := pricesOf(plan), catalog.Listings[plan.ID]
	view := planView{
		ID: plan.ID, Name: plan.Name, Description: orNull(plan.Description), Scope: plan.Scope, Currency: plan.Currency, Interval: p.interval,

		StripePriceID: orNull(p.main.ID), LookupKey: orNull(p.main.LookupKey), PriceCents: p.main.Amount,
		StripeSeatPriceID: orNull(p.seat.ID), SeatLookupKey: orNull(p.seat.LookupKey), SeatPriceCents: orNull(p.seat.Amount),
		StripeYearlyPriceID: orNull(p.yearly.ID), YearlyLookupKey: orNull(p.yearly.LookupKey), YearlyPriceCents: orNull(p.yearly.Amount),
		StripeYearlySeatPriceID: orNull(p.yearlySeat.ID), YearlySeatLookupKey: orNull(p.yearlySeat.LookupKey),
		YearlySeatPriceCents: orNull(p.yearlySeat.Amount),

		IncludedSeats: plan.IncludedSeats, Features: map[string]bool{}, Limits: map[string]int64{}, TrialDays: orNull(plan.TrialDays),
		IsActive: plan.Active, Highlighted: plan.Highlighted, SortOrder: plan.SortOrder, OnPriceChange: plan.OnPriceChange,
		CreatedAt: listing.CreatedAt, UpdatedAt: listing.UpdatedAt,
	}
	for _, feature := range plan.Features {
		view.Features[feature] = true
	}
	maps.Copy(view.Limits, plan.Limits)
	view.Meters = convertMeters(plan.Meters, func(m billing.Meter) meterView { return meterView(m) })
	if by.admin {
		view.Source, view.Tenants = "settings", new(catalog.Uses[plan.ID])
		if listing.FromAPI {
			view.Source = "api"
		}
	}
	return view
}

type planPath struct {
	ID billing.PlanID `path:"id" maxLength:"64"`
}

func errNoPlan() error { return fail(billing.CodeNotFound, "there is no such plan") }

// plans lists the plans in display order, as a caller sees them.
func (s *Server) plans(ctx context.Context, by caller) ([]planView, error) {
	catalog, err := s.catalog(ctx)
	if err != nil {
		return nil, err
	}
	plans := slices.DeleteFunc(catalog.Plans(), func(p billing.Plan) bool { return !p.Active && !by.admin })
	return views(plans, func(p billing.Plan) planView { return viewPlan(catalog, p, by) }), nil
}

func (s *Server) listAllPlans(ctx context.Context, c *call, _ *none) (page[planView], error) {
	plans, err := s.plans(ctx, c.caller)
	if err != nil {
		return page[planView]{}, err
	}
	return pageOf(plans, c.paging)
}

func (s *Server) getAnyPlan(ctx context.Context, c *call, in *planPath) (planView, error) {
	plans, err := s.plans(ctx, c.caller)
	if err != nil {
		return planView{}, err
	}
	if i := slices.IndexFunc(plans, func(p planView) bool { return p.ID == in.ID }); i >= 0 {
		return plans[i], nil
	}
	return planView{}, errNoPlan()
}

// The public routes answer the same to everyone, the admin included.

func (s *Server) listPlans(ctx context.Context, c *call, _ *none) (page[planView], error) {
	return s.listAllPlans(ctx, &call{paging: c.paging}, nil)
}

func (s *Server) getPlan(ctx context.Context, _ *call, in *planPath) (planView, error) {
	return s.getAnyPlan(ctx, &call{}, in)
}
