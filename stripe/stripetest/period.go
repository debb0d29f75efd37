package stripetest

import "time"

const trialWarning = 3 * day

type period struct {
	End   unix `json:"end" form:"end,required"`
	Start unix `json:"start" form:"start,required"`
}

// addMonths keeps the day of the month, or takes the last day of a shorter month.
func addMonths(anchor unix, months int) unix {
	t := anchor.time()
	first := time.Date(t.Year(), t.Month()+time.Month(months), 1, t.Hour(), t.Minute(), t.Second(), 0, time.UTC)
	lastDay := first.AddDate(0, 1, -1).Day()
	return unix(first.AddDate(0, 0, min(t.Day(), lastDay)-1).Unix())
}

// periodAt is the period of a price around a time. Flexible billing counts each item's periods
// from the one anchor, backwards too, which no change of price moves.
func (sub *subscription) periodAt(at unix, p *price) period {
	if sub.Status == statusTrialing {
		return period{Start: sub.TrialStart, End: sub.TrialEnd}
	}
	anchor, step := sub.BillingCycleAnchor, p.months()
	months := int((at-anchor)/(31*day)) / step * step
	for addMonths(anchor, months) > at {
		months -= step
	}
	for addMonths(anchor, months+step) <= at {
		months += step
	}
	return period{Start: addMonths(anchor, months), End: addMonths(anchor, months+step)}
}

func (it *item) period() period {
	return period{Start: it.CurrentPeriodStart, End: it.CurrentPeriodEnd}
}

// enterPeriod puts an item into its period around a time. A first period may be cut short.
func (sub *subscription) enterPeriod(it *item, at unix) {
	p := sub.periodAt(at, it.Price)
	it.CurrentPeriodStart, it.CurrentPeriodEnd = max(p.Start, sub.StartDate), p.End
	if sub.Status != statusTrialing {
		it.CurrentPeriodStart = max(it.CurrentPeriodStart, sub.TrialEnd)
	}
}

// periodEnd is the time of the next renewal of any item.
func (sub *subscription) periodEnd() unix {
	var end unix
	for _, it := range sub.Items.Data {
		end = earliest(end, it.CurrentPeriodEnd)
	}
	return end
}

// restartCycle gives every item a new period from now, which is a trial if the anchor is later.
func (s *Simulator) restartCycle(sub *subscription, anchor unix) []line {
	sub.BillingCycleAnchor, sub.AnchorConfig = anchor, nil
	switch {
	case anchor > s.now && sub.Status != statusTrialing:
		sub.Status, sub.TrialStart, sub.TrialEnd = statusTrialing, s.now, anchor
	case sub.Status == statusTrialing:
		if sub.TrialEnd = anchor; anchor == s.now {
			sub.Status = statusActive
		}
	}
	lines := make([]line, len(sub.Items.Data))
	for i := range sub.Items.Data {
		lines[i] = sub.startPeriod(&sub.Items.Data[i], s.now)
	}
	return lines
}

// renew moves on the items whose period ends at the given time, and returns their lines.
func (sub *subscription) renew(at unix) []line {
	if sub.Status == statusTrialing {
		sub.Status = statusActive
	}
	var lines []line
	for i := range sub.Items.Data {
		if it := &sub.Items.Data[i]; it.CurrentPeriodEnd <= at {
			lines = append(lines, sub.startPeriod(it, at))
		}
	}
	return lines
}

// schedule sets the subscription's timer to the next thing that happens to it.
func (s *Simulator) schedule(sub *subscription) {
	var at unix
	switch {
	case sub.Status == statusIncomplete:
		at = sub.Created + incompleteLifetime
	case sub.live():
		at = earliest(sub.periodEnd(), sub.CancelAt, sub.resumesAt(), sub.updateExpiresAt(), sub.trialWarningAt(), sub.discountsEndAt())
	}
	s.setTimer(sub.timer, at)
}

func (sub *subscription) resumesAt() unix {
	if sub.PauseCollection == nil {
		return 0
	}
	return sub.PauseCollection.ResumesAt
}

func (sub *subscription) updateExpiresAt() unix {
	if sub.PendingUpdate == nil || sub.PendingUpdate.invoice.processing() {
		return 0
	}
	return sub.PendingUpdate.ExpiresAt
}

func (sub *subscription) trialWarningAt() unix {
	if sub.Status != statusTrialing || sub.warnedOfTrial == sub.TrialEnd {
		return 0
	}
	return max(sub.TrialEnd-trialWarning, sub.TrialStart)
}

func (s *Simulator) due(at unix) bool { return at != 0 && at <= s.now }

// advance does the one thing that the subscription's timer was set for.
func (s *Simulator) advance(sub *subscription) {
	switch {
	case sub.Status == statusIncomplete:
		s.void(sub.invoices[0])
	case s.due(sub.updateExpiresAt()):
		s.void(sub.PendingUpdate.invoice)
	case s.due(sub.CancelAt):
		var final *invoice
		if len(sub.waiting) > 0 {
			final = s.draftFor(sub, "subscription_cycle", nil)
		}
		s.endSubscription(sub, "cancellation_requested", final)
	case s.due(sub.resumesAt()):
		s.editSubscription(sub, func() { sub.PauseCollection = nil })
	case s.due(sub.discountsEndAt()):
		s.keepDiscounts(sub, running(sub.Discounts, s.now))
	case s.due(sub.trialWarningAt()):
		sub.warnedOfTrial = sub.TrialEnd
		emit(s, sub, "customer.subscription.trial_will_end")
	default:
		var inv *invoice
		s.editSubscription(sub, func() {
			discounts := sub.Discounts
			inv = s.draftRenewal(sub)
			sub.addInvoice(inv)
			s.commitDiscounts(discounts, sub, inv)
		})
		s.issue(inv)
	}
	s.schedule(sub)
}

// draftRenewal moves sub into its next period. The invoice's own period is the one that ended.
func (s *Simulator) draftRenewal(sub *subscription) *invoice {
	ended := period{End: sub.periodEnd()}
	for _, it := range sub.Items.Data {
		ended.Start = max(ended.Start, it.CurrentPeriodStart)
	}
	inv := s.draftFor(sub, "subscription_cycle", sub.renew(ended.End))
	inv.PeriodStart, inv.PeriodEnd = ended.Start, ended.End
	return inv
}
