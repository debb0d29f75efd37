package api

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/fromstripe"
	"github.com/purser-billing/purser/stripe"
)

func (s *Server) createPlan(ctx context.Context, c *call, in *withBody[planFields]) (planView, error) {
	plan, err := in.Body.newPlan()
	if err != nil {
		return planView{}, err
	}
	return s.savePlan(ctx, c, billing.Plan{}, billing.SavePlan{Plan: plan, Create: true}, in.Body.ValidateStripe)
}

type planUpdate struct {
	ID   billing.PlanID `path:"id" maxLength:"64"`
	Body planFields
}

func (s *Server) updatePlan(ctx context.Context, c *call, in *planUpdate) (planView, error) {
	catalog, err := s.catalog(ctx)
	if err != nil {
		return planView{}, err
	}
	if _, ok := catalog.Plan(in.ID); !ok {
		return planView{}, errNoPlan()
	}
	before := catalog.Listings[in.ID].Plan // as declared, without the amounts read from Stripe
	plan, err := in.Body.applyTo(before)
	if err != nil {
		return planView{}, err
	}
	view, err := s.savePlan(ctx, c, before, billing.SavePlan{Plan: plan}, in.Body.ValidateStripe)
	view.PriceChange = describePriceChange(before, plan, valueOr(view.Tenants, 0))
	return view, err
}

func (s *Server) savePlan(ctx context.Context, c *call, before billing.Plan, command billing.SavePlan, askStripe bool) (planView, error) {
	if err := s.refuseUnvalued(ctx, before, command.Plan); err != nil {
		return planView{}, err
	}
	if askStripe {
		if err := s.checkPrices(ctx, command.Plan); err != nil {
			return planView{}, err
		}
	}
	if _, err := s.submit(ctx, c, command); err != nil {
		return planView{}, err
	}
	return s.getAnyPlan(ctx, c, &planPath{ID: command.Plan.ID})
}

// planPrice is one of a plan's four prices, with the interval that Stripe must give it.
type planPrice struct {
	billing.PlanPrice
	interval billing.Interval
}

func planPrices(plan billing.Plan) []planPrice {
	return []planPrice{
		{plan.Monthly, billing.Monthly}, {plan.SeatMonthly, billing.Monthly}, {plan.Yearly, billing.Yearly}, {plan.SeatYearly, billing.Yearly},
	}
}

func describePriceChange(before, after billing.Plan, tenants int) string {
	old, updated := planPrices(before), planPrices(after)
	switch {
	case slices.Equal(old, updated):
		return ""
	case slices.EqualFunc(old, updated, func(a, b planPrice) bool { return a.Ref() == b.Ref() }):
		return "Only the amount on display changed. Everyone is billed by the same Stripe price as before."
	case tenants == 0:
		return "No one is on the plan, so no bill changes."
	case !after.Paid():
		return fmt.Sprintf("The plan is free now. Those on it (%d) are no longer billed for it, and unused time is credited.", tenants)
	case !before.Paid():
		return fmt.Sprintf("The plan was free. Those on it (%d) are billed for it from now on.", tenants)
	case after.OnPriceChange == billing.MovePrice:
		return fmt.Sprintf("Those on the plan (%d) move to the new price, and pay it from their next renewal.", tenants)
	}
	return fmt.Sprintf("Those on the plan (%d) keep the price they have. Set on_price_change to move to change that.", tenants)
}

// checkPrices names every price of the plan that Stripe could not bill as the plan says.
func (s *Server) checkPrices(ctx context.Context, plan billing.Plan) error {
	var problems []string
	err := s.askStripe(ctx, func(ctx context.Context) error {
		for _, declared := range planPrices(plan) {
			if declared.Ref() == "" {
				continue
			}
			found, err := s.findPrice(ctx, declared.PlanPrice)
			if err != nil {
				return err
			}
			if problem := priceProblem(found, plan.Currency, declared.interval); problem != "" {
				problems = append(problems, fmt.Sprintf("%s%s %s", declared.ID, declared.LookupKey, problem))
			}
		}
		return nil
	})
	if err == nil && len(problems) > 0 {
		return fail(codeBadPrice, "%s", strings.Join(problems, "; "))
	}
	return err
}

// findPrice returns a price with no ID if Stripe has none.
func (s *Server) findPrice(ctx context.Context, declared billing.PlanPrice) (stripe.Price, error) {
	if declared.LookupKey != "" {
		for price, err := range s.config.Stripe.ListPricesByLookupKey(ctx, declared.LookupKey) {
			return price, err
		}
		return stripe.Price{}, nil
	}
	price, err := s.config.Stripe.GetPrice(ctx, string(declared.ID))
	if errors.Is(err, stripe.ErrNotFound) {
		return stripe.Price{}, nil
	}
	return price, err
}

func priceProblem(found stripe.Price, currency billing.Currency, interval billing.Interval) string {
	switch price := fromstripe.Price(found); {
	case price.ID == "":
		return "is not a price that Stripe has"
	case !found.Active:
		return "is archived at Stripe"
	case price.Currency != currency:
		return fmt.Sprintf("has the currency %s at Stripe, and the plan has %s", price.Currency, currency)
	case price.Interval != interval:
		return fmt.Sprintf("does not have a %s interval at Stripe", interval)
	}
	return ""
}

func (s *Server) deletePlan(ctx context.Context, c *call, in *planPath) (deletedView, error) {
	_, err := s.submit(ctx, c, billing.DeletePlan{Plan: in.ID})
	return deletedView{ID: string(in.ID), Deleted: true}, err
}

type planActivation struct {
	IsActive bool `json:"is_active" doc:"Those on a withdrawn plan stay on it"`
}

type planActivationInput struct {
	ID   billing.PlanID `path:"id" maxLength:"64"`
	Body planActivation
}

func (s *Server) setPlanActive(ctx context.Context, c *call, in *planActivationInput) (planView, error) {
	if _, err := s.submit(ctx, c, billing.SetPlanActive{Plan: in.ID, Active: in.Body.IsActive}); err != nil {
		return planView{}, err
	}
	return s.getAnyPlan(ctx, c, &planPath{ID: in.ID})
}

type planChangeView struct {
	Seq     uint64       `json:"seq"`
	At      billing.Time `json:"at"`
	Author  string       `json:"author" doc:"An admin's pubkey, or a name such as admin for the token"`
	Action  string       `json:"action" enum:"created,updated,activated,deactivated,deleted,deletion-blocked"`
	Changes []string     `json:"changes" doc:"Lines such as trial_days: 7 -> 14"`
}

func (v planChangeView) cursor() string { return strconv.FormatUint(v.Seq, 10) }

func (s *Server) listPlanChanges(ctx context.Context, c *call, in *planPath) (page[planChangeView], error) {
	changes, err := s.config.Store.PlanChanges(ctx, in.ID)
	switch {
	case err != nil:
		return page[planChangeView]{}, err
	case len(changes) == 0:
		return page[planChangeView]{}, errNoPlan()
	}
	return pageOf(views(changes, func(p billing.PlanChange) planChangeView {
		return planChangeView{Seq: p.Seq, At: p.At, Author: p.Author, Action: p.Action, Changes: append([]string{}, p.Changes...)}
	}), c.paging)
}
