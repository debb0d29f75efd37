package web

import (
	"fmt"
	"maps"
	"net/http"
	"slices"

	"github.com/purser-billing/purser/billing"
)

type pricingView struct {
	frame
	Yearly bool
	// Choice says that plans come in both intervals.
	Choice bool
	Offers []offer
	// Limits and Features are those that any plan names.
	Limits, Features []string
}

func (pricingView) page() string { return "pricing" }

// offer is a plan in the interval that the visitor chose, or else in the one it has.
type offer struct {
	billing.Plan
	Price, SeatPrice billing.Money
	Period           string
	// Saving is the percentage by which a year costs less than twelve months.
	Saving int64
}

func offerOf(plan billing.Plan, yearly bool) offer {
	var none billing.PlanPrice
	base, seat, interval := plan.Monthly, plan.SeatMonthly, billing.Monthly
	if plan.Yearly != none && (yearly || plan.Monthly == none) {
		base, seat, interval = plan.Yearly, plan.SeatYearly, billing.Yearly
	}
	o := offer{
		Plan: plan, Period: periods[interval],
		Price:     billing.Money{Amount: base.Amount, Currency: plan.Currency},
		SeatPrice: billing.Money{Amount: seat.Amount, Currency: plan.Currency},
	}
	if twelve := 12 * plan.Monthly.Amount; interval == billing.Yearly && base.Amount > 0 && base.Amount < twelve {
		o.Saving = (twelve - base.Amount) * 100 / twelve
	}
	return o
}

// Has reports whether the plan includes a feature.
func (o offer) Has(feature string) bool { return slices.Contains(o.Features, feature) }

// Limit gives one of the plan's limits in words.
func (o offer) Limit(name string) string {
	if limit, ok := o.Limits[name]; ok {
		return grouped(fmt.Sprint(limit))
	}
	return "Unlimited"
}

func (s *site) showPricing(w http.ResponseWriter, r *http.Request) {
	snapshot, err := s.Store.Load(r.Context(), "", 0)
	if err != nil {
		s.unavailable(w, r, err)
		return
	}
	v := pricingView{frame: frame{Title: "Pricing"}, Yearly: r.URL.Query().Get("interval") == string(billing.Yearly)}
	for _, plan := range snapshot.Catalog.Plans() {
		if !plan.Active {
			continue
		}
		v.Offers = append(v.Offers, offerOf(plan, v.Yearly))
		v.Choice = v.Choice || plan.Monthly != billing.PlanPrice{} && plan.Yearly != billing.PlanPrice{}
		v.Limits = appendNew(v.Limits, slices.Sorted(maps.Keys(plan.Limits)))
		v.Features = appendNew(v.Features, plan.Features)
	}
	s.render(w, http.StatusOK, v)
}

func appendNew(list, names []string) []string {
	for _, name := range names {
		if !slices.Contains(list, name) {
			list = append(list, name)
		}
	}
	return list
}
