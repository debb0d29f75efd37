package stripetest

import "slices"

const (
	advanceDelay = hour     // from a draft to its finalisation, and from a manual one to the first charge
	overdueLimit = 30 * day // from the due date of a sent invoice to the end of dunning
)

// retryGaps are the waits after each of Stripe's own failed charges.
var retryGaps = []unix{3 * day, 5 * day, 7 * day}

func (s *Simulator) setAutoAdvance(inv *invoice, on bool) {
	switch inv.AutoAdvance = on; {
	case !on:
		inv.AutomaticallyFinalizesAt, inv.NextPaymentAttempt = 0, 0
	case inv.Status == statusDraft:
		inv.AutomaticallyFinalizesAt = earliest(inv.AutomaticallyFinalizesAt, s.now+advanceDelay)
		if inv.CollectionMethod == chargeAutomatically {
			inv.NextPaymentAttempt = inv.AutomaticallyFinalizesAt
		}
	case inv.CollectionMethod == chargeAutomatically && inv.NextPaymentAttempt == 0 && !inv.abandoned && !inv.processing():
		inv.NextPaymentAttempt = s.now + advanceDelay
	}
}

// scheduleInvoice sets the invoice's timer to the next thing that Stripe does with it.
func (s *Simulator) scheduleInvoice(inv *invoice) {
	var at unix
	switch {
	case inv.Status == statusDraft:
		at = inv.AutomaticallyFinalizesAt
	case inv.Status != statusOpen:
	case inv.CollectionMethod == chargeAutomatically:
		at = inv.NextPaymentAttempt
	case inv.subscription == nil:
	case !inv.late:
		at = inv.DueDate
	case !inv.abandoned && s.config.DunningEnd != LeavePastDue:
		at = inv.DueDate + overdueLimit
	}
	s.setTimer(inv.timer, at)
}

func (s *Simulator) advanceInvoice(inv *invoice) {
	switch {
	case inv.Status == statusDraft:
		if s.finalize(inv); inv.Status == statusOpen && inv.CollectionMethod == chargeAutomatically {
			s.attempt(inv, offSession)
		}
	case inv.CollectionMethod == chargeAutomatically:
		s.attempt(inv, offSession)
	case !inv.late:
		inv.late = true
		s.review(inv)
	default:
		s.abandon(inv)
	}
	s.scheduleInvoice(inv)
}

// hardDeclines are the reasons after which Stripe does not try a card again.
var hardDeclines = []string{
	"authentication_required", "highest_risk_level", "incorrect_number", "lost_card", "pickup_card",
	"revocation_of_all_authorizations", "revocation_of_authorization", "stolen_card", "transaction_not_allowed",
}

// attempt is a charge that Stripe makes by itself. A retry of a hopeless card is counted, and not made.
func (s *Simulator) attempt(inv *invoice, holder presence) {
	inv.ownAttempts++
	inv.AttemptCount++
	pm := inv.card()
	if pm != nil && inv.payment.intent.hopeless(pm) {
		pm = nil
	}
	outcome := s.collect(inv, pm, holder, func() { s.planRetry(inv) })
	if outcome != Succeeds && outcome != Processing && inv.ownAttempts > len(retryGaps) {
		s.abandon(inv)
	}
}

func (pi *paymentIntent) hopeless(pm *card) bool {
	if failure := pi.LastPaymentError; failure != nil {
		return failure.PaymentMethod.ID == pm.ID && slices.Contains(hardDeclines, failure.DeclineCode)
	}
	return pi.Status == statusRequiresAction && pi.PaymentMethod == text(pm.ID)
}

func (s *Simulator) planRetry(inv *invoice) {
	sub := inv.subscription
	// An invoice that a subscription or an update waits on expires instead of being retried.
	retried := sub == nil || (sub.Status != statusIncomplete && !sub.waitsOn(inv))
	if inv.NextPaymentAttempt = 0; retried && inv.AutoAdvance && inv.CollectionMethod == chargeAutomatically && inv.ownAttempts <= len(retryGaps) {
		inv.NextPaymentAttempt = s.now + retryGaps[max(inv.ownAttempts, 1)-1]
	}
}

func (sub *subscription) waitsOn(inv *invoice) bool {
	return sub.PendingUpdate != nil && sub.PendingUpdate.invoice == inv
}

// abandon ends dunning as the account's setting says.
func (s *Simulator) abandon(inv *invoice) {
	inv.abandoned = true
	sub := inv.subscription
	if sub == nil || sub.Status != statusPastDue {
		return
	}
	switch s.config.DunningEnd {
	case LeavePastDue:
	case MarkUnpaid:
		s.editSubscription(sub, func() { sub.Status = statusUnpaid })
	case CancelSubscription:
		s.endSubscription(sub, "payment_failed", nil)
	}
}

// review updates the status of an invoice's subscription, after news of that invoice.
func (s *Simulator) review(inv *invoice) {
	sub := inv.subscription
	if sub == nil || !sub.live() || sub.Status == statusTrialing && !sub.waitsOn(inv) {
		return
	}
	if sub.waitsOn(inv) {
		if inv.Status != statusOpen {
			s.resolvePendingUpdate(sub)
		}
		return
	}
	if status := sub.standing(); status != sub.Status {
		s.editSubscription(sub, func() {
			if sub.Status = status; !sub.live() {
				sub.EndedAt = s.now
			}
		})
	}
}

// standing follows the latest invoice that was finalised and not voided, so an active
// subscription may well have older ones unpaid.
func (sub *subscription) standing() string {
	if sub.Status == statusIncomplete && sub.invoices[0].Status == statusVoid {
		return statusIncompleteExpired
	}
	for _, inv := range slices.Backward(sub.invoices) {
		switch {
		case inv.Status == statusDraft || inv.Status == statusVoid || sub.waitsOn(inv):
		case inv.Status != statusOpen:
			return statusActive
		case inv.late && sub.Status == statusActive:
			return statusPastDue
		default:
			return sub.Status
		}
	}
	return statusActive
}
