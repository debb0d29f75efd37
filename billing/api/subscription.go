package api

import (
	"cmp"
	"context"

	"github.com/purser-billing/purser/billing"
)

// subscriptionView has a null ID while the tenant has no subscription. Its terms show all the same.
type subscriptionView struct {
	ID                 *billing.SubscriptionID     `json:"id" doc:"Null while there is nothing to bill"`
	Status             *billing.SubscriptionStatus `json:"status" doc:"Stripe's status"`
	Standing           billing.Standing            `json:"standing" enum:"good,past_due,paused,suspended"`
	Plan               *billing.PlanID             `json:"plan" doc:"The account plan. Relays have their own"`
	Interval           billing.Interval            `json:"interval" enum:"monthly,yearly"`
	Currency           *billing.Currency           `json:"currency"`
	CollectionMethod   *billing.CollectionMethod   `json:"collection_method"`
	Items              []itemView                  `json:"items"`
	CurrentPeriodStart *billing.Time               `json:"current_period_start"`
	CurrentPeriodEnd   *billing.Time               `json:"current_period_end"`
	CancelAtPeriodEnd  bool                        `json:"cancel_at_period_end"`
	CancelAt           *billing.Time               `json:"cancel_at"`
	Paused             bool                        `json:"paused"`
	TrialEnd           *billing.Time               `json:"trial_end"`
	Coupon             *string                     `json:"coupon"`
	ResumesAt          *billing.Time               `json:"resumes_at" doc:"When the pause ends, if it is set to"`
	CouponEnd          *billing.Time               `json:"coupon_end" doc:"When a repeating coupon runs out"`
	NextPlan           *billing.PlanID             `json:"next_plan" doc:"The account plan from the end of the period, if a change is waiting. Empty for none"`
	NextInterval       *billing.Interval           `json:"next_interval"`
}

type itemView struct {
	ID         string            `json:"id"`
	Price      billing.PriceID   `json:"price"`
	Quantity   int64             `json:"quantity"`
	UnitAmount int64             `json:"unit_amount"`
	Interval   *billing.Interval `json:"interval"`
}

func (s *Server) getSubscription(_ context.Context, c *call, _ *none) (subscriptionView, error) {
	return viewSubscription(c.state.Tenant, s.now()), nil
}

func viewSubscription(t *billing.Tenant, now billing.Time) subscriptionView {
	sub, agreed := cmp.Or(t.Subscription, &billing.Subscription{}), t.Agreement(now)
	view := subscriptionView{
		ID: orNull(sub.ID), Status: orNull(sub.Status), Standing: t.Standing(),
		Plan: orNull(t.Account.Plan), Interval: cmp.Or(t.Interval, billing.Monthly),
		Currency: orNull(sub.Currency), CollectionMethod: orNull(sub.Method),
		Items: views(sub.Items, func(i billing.Item) itemView {
			return itemView{ID: i.ID, Price: i.Price, Quantity: i.Quantity, UnitAmount: i.UnitAmount, Interval: orNull(i.Interval)}
		}),
		CurrentPeriodStart: orNull(sub.PeriodStart()), CurrentPeriodEnd: orNull(sub.PeriodEnd()),
		CancelAtPeriodEnd: agreed.EndsWithPeriod, CancelAt: orNull(agreed.EndsAt), TrialEnd: orNull(agreed.TrialEnd),
		Paused: agreed.Paused, ResumesAt: orNull(agreed.ResumesAt), Coupon: orNull(agreed.Coupon), CouponEnd: orNull(agreed.CouponEnd),
	}
	if next := t.NextAccount; next != nil {
		view.NextPlan, view.NextInterval = &next.Plan, orNull(next.Interval)
	}
	return view
}

type subscriptionChange struct {
	Plan      *billing.PlanID  `json:"plan,omitempty" maxLength:"64" doc:"An account plan. Empty leaves only the relays"`
	Interval  billing.Interval `json:"interval,omitempty" enum:"monthly,yearly" doc:"It applies to relays too, where their plan has a price for it"`
	Effective string           `json:"effective,omitempty" enum:"now,period_end" doc:"The default is now. Either replaces a change that is waiting"`
}

func (s *Server) changeSubscription(ctx context.Context, c *call, in *withBody[subscriptionChange]) (subscriptionView, error) {
	if in.Body.Plan == nil && in.Body.Interval == "" {
		return subscriptionView{}, fail(billing.CodeInvalid, "give a plan, an interval or both")
	}
	return carryOut(ctx, s, c, billing.SetPlan{Plan: in.Body.Plan, Interval: in.Body.Interval, AtPeriodEnd: in.Body.Effective == "period_end"}, s.getSubscription)
}

type cancellation struct {
	AtPeriodEnd *bool `json:"at_period_end,omitempty" doc:"The default is true. False ends it now and credits the unused time"`
}

func (s *Server) cancelSubscription(ctx context.Context, c *call, in *withBody[*cancellation]) (subscriptionView, error) {
	atPeriodEnd := valueOr(valueOr(in.Body, cancellation{}).AtPeriodEnd, true)
	return carryOut(ctx, s, c, billing.EndSubscription{AtPeriodEnd: atPeriodEnd}, s.getSubscription)
}

func (s *Server) resumeSubscription(ctx context.Context, c *call, _ *none) (subscriptionView, error) {
	return carryOut(ctx, s, c, billing.ResumeSubscription{}, s.getSubscription)
}

func (s *Server) pauseSubscription(ctx context.Context, c *call, _ *none) (subscriptionView, error) {
	return carryOut(ctx, s, c, billing.SetPaused{Paused: true, ByOwner: !c.caller.admin}, s.getSubscription)
}

func (s *Server) unpauseSubscription(ctx context.Context, c *call, _ *none) (subscriptionView, error) {
	return carryOut(ctx, s, c, billing.SetPaused{}, s.getSubscription)
}

func (s *Server) refreshSubscription(ctx context.Context, c *call, _ *none) (subscriptionView, error) {
	return carryOut(ctx, s, c, billing.Refresh{}, s.getSubscription)
}

type trialExtension struct {
	Days int64 `json:"days" minimum:"1"`
}

func (s *Server) extendTrial(ctx context.Context, c *call, in *withBody[trialExtension]) (subscriptionView, error) {
	return carryOut(ctx, s, c, billing.ExtendTrial{Days: in.Body.Days}, s.getSubscription)
}

type couponChange struct {
	Coupon string `json:"coupon" pattern:"^[\\w.-]{0,200}$" patternDescription:"a coupon's ID" doc:"Stripe's ID. Empty removes the discount"`
}

func (s *Server) setCoupon(ctx context.Context, c *call, in *withBody[couponChange]) (subscriptionView, error) {
	return carryOut(ctx, s, c, billing.SetCoupon{Coupon: in.Body.Coupon}, s.getSubscription)
}
