package billing

import (
	"maps"
	"time"

	"github.com/purser-billing/purser/billing/internal/period"
)

// Agreement is the tenant's terms as people see them, with or without a subscription.
type Agreement struct {
	Paused bool
	// ResumesAt is when the pause ends, if it is set to.
	ResumesAt Time
	// EndsAt is when everything stops, if it is set to.
	EndsAt         Time
	EndsWithPeriod bool
	TrialEnd       Time
	Coupon         string
	// CouponEnd is when a repeating coupon runs out.
	CouponEnd Time
}

// Agreement returns the terms as of the tenant's last event, or of now if that is later.
func (t *Tenant) Agreement(now Time) Agreement {
	var agreement Agreement
	if sub := t.Subscription; sub != nil {
		agreement = Agreement{Paused: sub.Paused, EndsAt: sub.CancelAt, EndsWithPeriod: sub.CancelAtPeriodEnd, TrialEnd: sub.TrialEnd, Coupon: sub.Coupon}
	}
	if t.underFormat1Rules() {
		return agreement
	}
	pause, paused := t.Terms.Paused()
	agreement.Paused, agreement.ResumesAt = paused, Time(pause.Until)
	end := t.Terms.End()
	agreement.EndsAt, agreement.EndsWithPeriod = Time(end.At), end.WithPeriod
	if trialEnd := Time(t.Terms.TrialEnd()); trialEnd > now {
		agreement.TrialEnd = trialEnd
	}
	if wish := t.Wishes.Coupon; wish != nil && t.Subscription == nil {
		agreement.Coupon = *wish
	} else if discounts := t.Terms.Discounts(int64(now)); len(discounts) > 0 {
		if agreement.Coupon = discounts[0].Coupon; discounts[0].Until != period.Forever {
			agreement.CouponEnd = Time(discounts[0].Until)
		}
	}
	return agreement
}

// changeTerms accepts a command that needs a subscription, or terms that wait for the next.
func (f *fold) changeTerms() bool {
	if f.Subscription == nil && !f.Terms.KeepsDay() {
		f.reject(CodeNotFound, "the tenant has no subscription")
		return false
	}
	if !f.awaitSubscription() {
		return false
	}
	if f.Subscription != nil {
		f.hint(Hint{Kind: hintSubscriptions})
	}
	return true
}

// SetPaused stops or restarts invoicing.
type SetPaused struct {
	command
	Paused bool `json:"paused"`
	// ByOwner tells the tenant's own pause, which reduces it to the free plan, from a
	// payment holiday that the operator gives.
	ByOwner bool `json:"by_owner,omitempty"`
}

func (c SetPaused) apply(f *fold) {
	switch {
	case f.underFormat1Rules():
		format1Fold{f}.setPaused(c)
	case f.changeTerms():
		f.newestRequest().Pause = &c
		f.setPause(c)
	}
}

func (f *fold) setPause(c SetPaused) {
	if c.Paused {
		f.Terms.Pause(int64(f.now()), c.ByOwner)
	} else {
		f.Terms.Resume(int64(f.now()))
	}
}

func (t *Tenant) pausedByOwner() bool {
	if t.underFormat1Rules() {
		return t.format1PausedByOwner()
	}
	pause, _ := t.Terms.Paused()
	return pause.ByOwner
}

// ExtendTrial makes a running trial longer.
type ExtendTrial struct {
	command
	Days int64 `json:"days"`
}

func (c ExtendTrial) apply(f *fold) {
	sub, length := f.Subscription, Time(0).Add(time.Duration(c.Days)*day)
	switch {
	case c.Days < 1 || c.Days > maxTrialDays:
		f.reject(CodeInvalid, "days must be from 1 to %d", maxTrialDays)
	case sub != nil && sub.Status != SubscriptionTrialing:
		f.reject(CodeConflict, "the subscription is not in a trial")
	case f.underFormat1Rules():
		format1Fold{f}.extendTrial(length)
	case sub == nil && Time(f.Terms.TrialEnd()) <= f.now():
		f.reject(CodeNotFound, "the tenant has no subscription")
	case f.changeTerms():
		if end := f.Terms.ExtendTrial(int64(f.now()), int64(length)); sub == nil {
			f.Terms.SetDay(end)
		}
	}
}

// SetComped lets a tenant keep its entitlements without being billed, or ends that.
type SetComped struct {
	command
	Comped bool `json:"comped"`
}

func (c SetComped) apply(f *fold) { f.setComped(c.Comped) }

func (f *fold) setComped(comped bool) {
	f.Comped, f.ChangedSeq = comped, f.event.Seq
	if !comped {
		return
	}
	f.PastDueAt = 0
	for _, invoice := range f.Invoices {
		if invoice.Owing() { // its clock starts again, should the tenant have to pay once more
			invoice.Collection.FailedAt, invoice.Collection.WarnedAt = 0, 0
		}
	}
	f.lift(&f.Suspension.Unpaid)
}

// reviewTerms notices what changes with no event of the tenant's: time, and the plans.
func (d *decider) reviewTerms() *Decision {
	if d.underFormat1Rules() {
		return nil
	}
	s := d.state()
	due := func(at Time) bool { return at != 0 && d.reached(at) }
	if due(Time(d.Terms.NextExpiry())) || due(d.overdueEnd()) || due(d.nextChange()) ||
		d.Ledger != nil && !(maps.Equal(d.Ledger.Serving(), s.served(s.bill())) && s.meteredAsNoted()) {
		return d.record(TermsReviewed{}, 0)
	}
	return nil
}

// overdueEnd is the end that is set, if Stripe will not bring it about.
func (t *Tenant) overdueEnd() Time {
	if t.Wishes.Cancel || t.Subscription != nil && t.Subscription.Ending() {
		return 0
	}
	return Time(t.Terms.End().At)
}

// TermsReviewed records that time has passed, or that plans have changed, in a way that
// bears on the tenant's terms or on what it is served.
type TermsReviewed struct{}

func (TermsReviewed) apply(f *fold) { f.billingChanged() }

// expireTerms comes before every event, so that none is judged by terms that have run out.
func (f *fold) expireTerms() {
	f.catchUpWithChanges()
	if expiry := Time(f.Terms.NextExpiry()); expiry != 0 && expiry <= f.now() {
		f.Terms.Expire(int64(f.now()))
		f.ChangedSeq = f.event.Seq
	}
	if end := f.overdueEnd(); end == 0 || end > f.now() {
		return
	}
	if f.Subscription != nil {
		f.Wishes.Cancel = true
	} else {
		f.endByChoice()
	}
	f.billingChanged()
}
