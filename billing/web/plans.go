package web

import (
	"errors"
	"slices"

	"github.com/purser-billing/purser/billing"
)

type plansView struct {
	frame
	*billing.Catalog
}

func (plansView) page() string { return "plans" }

// Tenants counts those on a plan.
func (v plansView) Tenants(plan billing.PlanID) int64 { return int64(v.Uses[plan]) }

func (s *site) showPlans(v *visit) {
	snapshot, err := s.Store.Load(v.r.Context(), "", 0)
	if err != nil {
		s.unavailable(v.w, v.r, err)
		return
	}
	s.render(v.w, v.status, plansView{frame: v.titled("plans", "Plans"), Catalog: snapshot.Catalog})
}

type planView struct {
	frame
	Form *planForm
	// Listing is nil for a new plan.
	Listing *billing.Listing
	Uses    int64
	// Prices is what Stripe says of the saved plan's prices, by their place in the form.
	Prices map[string]*billing.Price
	// Trail is the audit trail, newest first.
	Trail []billing.PlanChange
}

func (planView) page() string { return "plan" }

func planInPath(v *visit) billing.PlanID { return billing.PlanID(v.r.PathValue("plan")) }

func (s *site) showNewPlan(v *visit) {
	s.showPlanForm(v, formOf(billing.Plan{Active: true}.WithDefaults()))
}

func (s *site) showPlan(v *visit) { s.showPlanForm(v, nil) }

// showPlanForm shows the saved plan unless it is given a form.
func (s *site) showPlanForm(v *visit, form *planForm) {
	id := planInPath(v)
	if id == "" {
		s.render(v.w, v.status, planView{frame: v.titled("plans", "New plan"), Form: form})
		return
	}
	snapshot, loadErr := s.Store.Load(v.r.Context(), "", 0)
	trail, trailErr := s.Store.PlanChanges(v.r.Context(), id)
	if err := errors.Join(loadErr, trailErr); err != nil {
		s.unavailable(v.w, v.r, err)
		return
	}
	catalog := snapshot.Catalog
	listing := catalog.Listings[id]
	if listing == nil {
		s.notFound(v.w, v.r)
		return
	}
	if form == nil {
		form = formOf(listing.Plan)
	}
	slices.Reverse(trail)
	page := planView{
		frame: v.titled("plans", listing.Plan.Name), Form: form, Listing: listing,
		Uses: int64(catalog.Uses[id]), Prices: map[string]*billing.Price{}, Trail: trail,
	}
	for name, declared := range pricesOf(&listing.Plan) {
		if read, ok := catalog.Prices[declared.Ref()]; ok {
			page.Prices[name] = &read
		}
	}
	s.render(v.w, v.status, page)
}

// savePlan replaces the plan in the path, or creates one if there is none.
func (s *site) savePlan(v *visit) {
	id, form := planInPath(v), &planForm{values: v.r.PostForm}
	if id != "" {
		form.values.Set("id", string(id))
	}
	plan := form.plan()
	err := reject(billing.CodeInvalid, "the plan was not saved; see the marked fields")
	if len(form.problems) == 0 {
		if plan.Meters, err = s.metersOf(v.r.Context(), id); err == nil {
			err = s.order(v, "", billing.SavePlan{Plan: plan, Create: id == ""})
		}
	}
	s.conclude(v, err, "/console/plans", "plan-saved", func() { s.showPlanForm(v, form) })
}

func (s *site) setPlanActive(v *visit) {
	err := s.order(v, "", billing.SetPlanActive{Plan: planInPath(v), Active: v.field("active") == "true"})
	s.conclude(v, err, "/console/plans", "plan-saved", func() { s.showPlans(v) })
}

func (s *site) deletePlan(v *visit) {
	err := s.order(v, "", billing.DeletePlan{Plan: planInPath(v)})
	s.conclude(v, err, "/console/plans", "plan-deleted", func() { s.showPlan(v) })
}
