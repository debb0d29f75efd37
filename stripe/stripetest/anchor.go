package stripetest

import (
	"cmp"
	"time"
)

// anchorConfig is a billing day. What it leaves out of the time of day is that of the subscription's start.
type anchorConfig struct {
	DayOfMonth int  `json:"day_of_month" form:"day_of_month,required"`
	Hour       *int `json:"hour" form:"hour"`
	Minute     *int `json:"minute" form:"minute"`
	Month      *int `json:"month" form:"month"`
	Second     *int `json:"second" form:"second"`
}

// leapCycle is the most months between one February 29 and the next.
const leapCycle = 8 * 12

// next is the first time from one on that has the billing day itself, not a short month's last.
func (c anchorConfig) next(now, from unix) (unix, error) {
	hour, minute, second := now.time().Clock()
	assign(&hour, c.Hour)
	assign(&minute, c.Minute)
	assign(&second, c.Second)
	year, month, _ := from.time().Date()
	for ahead := range time.Month(leapCycle + 1) {
		t := time.Date(year, month+ahead, c.DayOfMonth, hour, minute, second, 0, time.UTC)
		exact := t.Day() == c.DayOfMonth && t.Hour() == hour && t.Minute() == minute && t.Second() == second
		if exact && (c.Month == nil || *c.Month == int(t.Month())) && unix(t.Unix()) >= from {
			return unix(t.Unix()), nil
		}
	}
	return 0, invalid("billing_cycle_anchor_config", "The billing cycle anchor config does not describe a valid date and time.")
}

// chooseAnchor returns the anchor that a new subscription asks for, or zero. Billing starts at from.
func (s *Simulator) chooseAnchor(sub *subscription, p createSubscriptionParams, from unix) (unix, error) {
	earliest := max(from, s.now+1)
	switch {
	case p.AnchorConfig != nil && p.BillingCycleAnchor != 0:
		return 0, exclusive("billing_cycle_anchor", "billing_cycle_anchor_config")
	case p.AnchorConfig != nil:
		return p.AnchorConfig.next(s.now, earliest)
	case p.BillingCycleAnchor == 0:
		return 0, nil
	}
	for _, it := range sub.Items.Data {
		if p.BillingCycleAnchor < earliest || p.BillingCycleAnchor > addMonths(from, it.Price.months()) {
			return 0, invalid("billing_cycle_anchor", "billing_cycle_anchor must be in the future, and no later than the next natural billing date.")
		}
	}
	return p.BillingCycleAnchor, nil
}

// firstCycle starts a full period or a trial and returns its lines, or prorates up to an anchor.
func (s *Simulator) firstCycle(sub *subscription, p createSubscriptionParams) ([]line, error) {
	trialEnd, err := s.parseTrialEnd(p.TrialEnd)
	start := max(trialEnd, s.now+p.TrialPeriodDays*day)
	switch {
	case err != nil:
		return nil, err
	case p.TrialEnd != "" && p.TrialPeriodDays != 0:
		return nil, exclusive("trial_end", "trial_period_days")
	case start > s.now+maxTrial:
		return nil, invalid("trial_period_days", "The maximum number of trial period days is 730 (2 years).")
	}
	anchor, err := s.chooseAnchor(sub, p, start)
	if err != nil {
		return nil, err
	}
	var lines []line
	if anchor == 0 || start > s.now {
		lines = s.restartCycle(sub, start)
	}
	sub.BillingCycleAnchor, sub.AnchorConfig = cmp.Or(anchor, start), p.AnchorConfig
	if lines != nil {
		return lines, nil
	}
	for i := range sub.Items.Data {
		sub.enterPeriod(&sub.Items.Data[i], s.now)
	}
	if p.ProrationBehavior != "none" {
		s.prorate(&subscription{}, sub, s.now)
	}
	return nil, nil
}
