package stripetest

import (
	"cmp"
	"reflect"
	"slices"
	"sort"
	"strconv"
)

const (
	maxTrial                  = 730 * day
	maxInvoicesPerMinute      = 10
	maxInvoicesPerDay         = 20
	maxQuantityUpdatesPerHour = 200
)

type prorationParams struct {
	ProrationBehavior string `form:"proration_behavior" enum:"always_invoice create_prorations none"`
	ProrationDate     unix   `form:"proration_date"`
}

// changeParams are those that an update and a preview share.
type changeParams struct {
	cancelParams
	prorationParams
	Items    []itemParams `form:"items"`
	TrialEnd string       `form:"trial_end"`
}

type updateSubscriptionParams struct {
	settingsParams
	changeParams
	PauseCollection clearable[pauseCollection] `form:"pause_collection"`
}

func (s *Simulator) updateSubscription(id string, p updateSubscriptionParams) (*subscription, error) {
	sub, err := find[*subscription](s, "subscription", id, "")
	if err != nil {
		return nil, err
	}
	next, inv, err := s.planUpdate(sub, p)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(s.checkLimits(sub, next, inv), s.checkPayable(inv, p.settingsParams)); err != nil {
		return nil, err
	}
	if sub.PendingUpdate != nil && (inv != nil || p.Items != nil) {
		s.void(sub.PendingUpdate.invoice)
		next.PendingUpdate = nil
	}
	held := p.PaymentBehavior == "pending_if_incomplete" && inv.needsCard() && inv.card().fails(presenceOf(p.OffSession))
	s.editSubscription(sub, func() {
		if held {
			sub.PendingUpdate = &pendingUpdate{ExpiresAt: min(s.now+incompleteLifetime, sub.periodEnd()), next: next, invoice: inv}
		} else {
			s.commitDiscounts(sub.Discounts, next, inv)
			*sub = *next
		}
		if inv != nil {
			sub.addInvoice(inv)
		}
	})
	if inv != nil {
		s.issueNow(inv, p.settingsParams)
	}
	return sub, nil
}

// planUpdate works out what sub would become, and the invoice that is due at once, if any.
func (s *Simulator) planUpdate(sub *subscription, p updateSubscriptionParams) (*subscription, *invoice, error) {
	if err := checkEditable(sub, p); err != nil {
		return nil, nil, err
	}
	next := sub.clone()
	if err := cmp.Or(s.applySettings(next, p.settingsParams), s.applyItems(next, p.Items)); err != nil {
		return nil, nil, err
	}
	if next.CollectionMethod != sub.CollectionMethod && next.CollectionMethod == chargeAutomatically &&
		sub.Status != statusTrialing && sub.customer.defaultCard(next.DefaultPaymentMethod) == nil {
		return nil, nil, noCard()
	}
	if p.PauseCollection.given {
		next.PauseCollection = p.PauseCollection.value
		if pause := next.PauseCollection; pause != nil && pause.ResumesAt != 0 && pause.ResumesAt <= s.now {
			return nil, nil, invalid("pause_collection[resumes_at]", "Invalid timestamp: must be in the future.")
		}
	}
	lines, err := s.applyCycle(sub, next, p.changeParams)
	if err != nil {
		return nil, nil, err
	}
	if err := s.applyCancelAt(next, p.cancelParams); err != nil {
		return nil, nil, err
	}
	if lines != nil || (p.ProrationBehavior == "always_invoice" && len(next.waiting) > len(sub.waiting)) {
		return next, s.draftFor(next, "subscription_update", lines), nil
	}
	return next, nil, nil
}

func checkEditable(sub *subscription, p updateSubscriptionParams) error {
	var allowed updateSubscriptionParams
	allowed.Metadata = p.Metadata
	switch {
	case !sub.live():
		if !reflect.DeepEqual(p, allowed) {
			return invalid("", "A canceled subscription can only update its cancellation_details and metadata.").withCode("invalid_canceled_subscription_fields")
		}
	case sub.Status == statusIncomplete:
		if allowed.DefaultPaymentMethod = p.DefaultPaymentMethod; !reflect.DeepEqual(p, allowed) {
			return invalid("", "A subscription in `incomplete` status can only update its metadata and default payment method.")
		}
	case p.PaymentBehavior == "pending_if_incomplete":
		allowed.changeParams, allowed.PaymentBehavior = p.changeParams, p.PaymentBehavior
		if allowed.cancelParams = (cancelParams{}); !reflect.DeepEqual(p, allowed) || sub.CollectionMethod == sendInvoice {
			return invalid("payment_behavior", "`pending_if_incomplete` needs `charge_automatically`, and supports only changes that affect prorations.")
		}
	}
	return nil
}

// applyCycle prorates the step from sub to next. If that starts a new period, it returns its lines.
func (s *Simulator) applyCycle(sub, next *subscription, p changeParams) ([]line, error) {
	trialEnd, err := s.parseTrialEnd(p.TrialEnd)
	if err != nil {
		return nil, err
	}
	trialing := sub.Status == statusTrialing
	at := cmp.Or(p.ProrationDate, s.now)
	if p.ProrationDate != 0 && slices.ContainsFunc(sub.Items.Data, func(it item) bool {
		return at < it.CurrentPeriodStart || at > it.CurrentPeriodEnd
	}) {
		return nil, invalid("proration_date", "Cannot specify proration date outside of the current period.")
	}
	newTrialEnd := trialEnd != 0 && ((trialing && trialEnd != sub.TrialEnd) || (!trialing && trialEnd > s.now))
	// Classic billing starts a new period when the interval changes.
	newInterval := sub.classic() && !trialing && next.Items.Data[0].Price.months() != sub.Items.Data[0].Price.months()
	if !newTrialEnd && !newInterval {
		if p.ProrationBehavior != "none" && !trialing {
			s.prorate(sub, next, at)
		}
		return nil, nil
	}
	if p.ProrationBehavior != "none" {
		next.waiting = append(next.waiting, s.unusedTime(sub, at)...)
	}
	return s.restartCycle(next, max(trialEnd, s.now)), nil
}

func (s *Simulator) parseTrialEnd(value string) (unix, error) {
	switch value {
	case "":
		return 0, nil
	case "now":
		return s.now, nil
	}
	end, err := strconv.ParseInt(value, 10, 64)
	if err != nil || unix(end) <= s.now || unix(end) > s.now+maxTrial {
		return 0, invalid("trial_end", "Invalid timestamp: must be an integer Unix timestamp in the next two years, or `now`.")
	}
	return unix(end), nil
}

// checkLimits enforces the rates that Stripe allows each subscription, and counts this update in next.
func (s *Simulator) checkLimits(sub, next *subscription, inv *invoice) error {
	invoicesWithin := func(window unix) int {
		return len(sub.invoices) - sort.Search(len(sub.invoices), func(i int) bool { return sub.invoices[i].Created > s.now-window })
	}
	if inv != nil && (invoicesWithin(minute) >= maxInvoicesPerMinute || invoicesWithin(day) >= maxInvoicesPerDay) {
		return rateLimited("A subscription can have up to 10 new invoices a minute and 20 a day.")
	}
	if !slices.ContainsFunc(next.Items.Data, func(it item) bool {
		old := sub.item(it.ID)
		return old != nil && old.Quantity != it.Quantity
	}) {
		return nil
	}
	recent := slices.DeleteFunc(slices.Clone(sub.quantityUpdates), func(at unix) bool { return at <= s.now-hour })
	if len(recent) >= maxQuantityUpdatesPerHour {
		return rateLimited("A subscription can have up to 200 quantity updates an hour.")
	}
	next.quantityUpdates = append(recent, s.now) //nolint:gocritic // recent is a private copy
	return nil
}

// checkPayable refuses a change whose invoice must be paid now and cannot be. inv may be nil.
func (s *Simulator) checkPayable(inv *invoice, p settingsParams) error {
	if !inv.needsCard() || p.PaymentBehavior == "default_incomplete" {
		return nil
	}
	pm := inv.card()
	if pm == nil {
		return noCard()
	}
	holder := presenceOf(p.OffSession)
	if p.PaymentBehavior != "error_if_incomplete" || !pm.fails(holder) {
		return nil
	}
	if s.chargeCard(s.newPaymentIntent(text(inv.Customer), inv.AmountDue, inv.Currency, metadata{}), pm, holder) == RequiresAction {
		return needsAction("subscription")
	}
	return pm.decline()
}

type migrateParams struct {
	BillingMode struct {
		Type string `form:"type,required" enum:"flexible"`
	} `form:"billing_mode,required"`
}

func (s *Simulator) migrateSubscription(id string, p migrateParams) (*subscription, error) {
	sub, err := find[*subscription](s, "subscription", id, "")
	if err != nil {
		return nil, err
	}
	if !sub.live() || !sub.classic() {
		return nil, invalid("billing_mode", "Only a subscription that has not ended and is in the classic billing mode can be migrated.")
	}
	s.editSubscription(sub, func() { sub.BillingMode.Type = p.BillingMode.Type })
	return sub, nil
}

// pendingUpdate is a change that takes effect only if its invoice is paid in time.
type pendingUpdate struct {
	ExpiresAt unix `json:"expires_at"`

	next    *subscription
	invoice *invoice
}

func (s *Simulator) resolvePendingUpdate(sub *subscription) {
	pending := sub.PendingUpdate
	s.editSubscription(sub, func() {
		if sub.PendingUpdate = nil; pending.invoice.Status != statusPaid {
			return
		}
		next := pending.next
		s.commitDiscounts(sub.Discounts, next, pending.invoice)
		sub.Items, sub.waiting, sub.Discounts = next.Items, next.waiting, next.Discounts
		sub.BillingCycleAnchor, sub.TrialEnd, sub.Status = next.BillingCycleAnchor, next.TrialEnd, next.Status
	})
	if pending.invoice.Status == statusPaid {
		emit(s, sub, "customer.subscription.pending_update_applied")
	} else {
		emit(s, sub, "customer.subscription.pending_update_expired")
	}
}
