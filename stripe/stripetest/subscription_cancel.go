package stripetest

import (
	"slices"
	"strconv"
)

type cancelParams struct {
	CancelAt          *text `form:"cancel_at"`
	CancelAtPeriodEnd *bool `form:"cancel_at_period_end"`
}

// applyCancelAt schedules or clears a cancellation. A date inside the present period is not
// prorated, and one inside a later period always is.
func (s *Simulator) applyCancelAt(sub *subscription, p cancelParams) error {
	switch {
	case p.CancelAt != nil && p.CancelAtPeriodEnd != nil:
		return exclusive("cancel_at", "cancel_at_period_end")
	case p.CancelAt != nil:
		at, err := s.parseCancelAt(sub, string(*p.CancelAt))
		if err != nil {
			return err
		}
		sub.CancelAt, sub.CancelAtPeriodEnd = at, false
	case p.CancelAtPeriodEnd != nil:
		if sub.CancelAtPeriodEnd {
			sub.CancelAt = 0
		}
		sub.CancelAtPeriodEnd = *p.CancelAtPeriodEnd
	}
	if sub.CancelAtPeriodEnd {
		sub.CancelAt = sub.periodEnd()
	}
	switch {
	case !sub.live():
	case sub.CancelAt == 0:
		sub.CanceledAt, sub.CancellationDetails.Reason = 0, ""
	case sub.CanceledAt == 0:
		sub.CanceledAt, sub.CancellationDetails.Reason = s.now, "cancellation_requested"
	}
	return nil
}

func (s *Simulator) parseCancelAt(sub *subscription, value string) (unix, error) {
	switch value {
	case "":
		return 0, nil
	case "min_period_end":
		return sub.periodEnd(), nil
	case "max_period_end":
		var last unix
		for _, it := range sub.Items.Data {
			last = max(last, it.CurrentPeriodEnd)
		}
		return last, nil
	}
	at, err := strconv.ParseInt(value, 10, 64)
	if err != nil || unix(at) <= s.now {
		return 0, invalid("cancel_at", "Invalid timestamp: must be an integer Unix timestamp in the future.")
	}
	return unix(at), nil
}

type cancelNowParams struct {
	InvoiceNow bool `form:"invoice_now"`
	Prorate    bool `form:"prorate"`
}

func (s *Simulator) cancelSubscription(id string, p cancelNowParams) (*subscription, error) {
	sub, err := find[*subscription](s, "subscription", id, "")
	if err != nil {
		return nil, err
	}
	if !sub.live() {
		return nil, noSuch("subscription", id, "")
	}
	if sub.Status == statusIncomplete {
		s.void(sub.invoices[0])
		return sub, nil
	}
	var credits []line
	if p.Prorate {
		credits = s.unusedTime(sub, s.now)
	}
	sub.waiting = slices.Concat(sub.waiting, credits)
	var final *invoice
	if p.InvoiceNow && len(sub.waiting) > 0 {
		final = s.draftFor(sub, "subscription_update", nil)
		final.AutoAdvance = false
	} else if p.Prorate {
		s.recordItems(sub.customer, sub.waiting)
		sub.customer.waiting, sub.waiting = append(sub.customer.waiting, sub.waiting...), nil
	}
	sub.CancelAt, sub.CancelAtPeriodEnd, sub.CanceledAt = 0, false, s.now
	s.endSubscription(sub, "cancellation_requested", final)
	return sub, nil
}

// endSubscription drops waiting prorations, and leaves other invoice items to the customer. It stops
// collecting its own invoices and the customer's open one-off ones, which all stay payable.
func (s *Simulator) endSubscription(sub *subscription, reason text, final *invoice) {
	sub.Status, sub.EndedAt, sub.CancellationDetails.Reason = statusCanceled, s.now, reason
	for _, l := range sub.waiting {
		if l.details().Proration {
			s.dropItems(sub.customer, []line{l})
		} else {
			sub.customer.waiting = append(sub.customer.waiting, l)
		}
	}
	sub.CanceledAt, sub.waiting, sub.PendingUpdate = earliest(sub.CanceledAt, s.now), nil, nil
	s.schedule(sub)
	for _, inv := range sub.customer.invoices {
		own := inv.subscription == sub
		if own && inv.Status == statusDraft || (own || inv.subscription == nil) && inv.Status == statusOpen {
			s.editInvoice(inv, func() { s.setAutoAdvance(inv, false) })
		}
	}
	if final != nil {
		sub.addInvoice(final)
		s.issue(final)
	}
	emit(s, sub, "customer.subscription.deleted")
}
