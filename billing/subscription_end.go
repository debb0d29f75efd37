package billing

import (
	"cmp"
	"slices"
)

// Ended is what outlives a subscription.
type Ended struct {
	// Account is the plan that resuming brings back.
	Account Account `json:"account,omitzero"`
	// PeriodEnd and Interval let a tenant who returns from suspension keep its billing day.
	PeriodEnd Time     `json:"period_end,omitempty"`
	Interval  Interval `json:"interval,omitempty"`
	// CancelAt and Paused carry an end that was set, and the operator's pause, across
	// a time with nothing to bill.
	CancelAt Time `json:"cancel_at,omitempty"`
	Paused   bool `json:"paused,omitempty"`
}

// endSubscription forgets the subscription. If a person ended it, there is no next
// one before [ResumeSubscription].
func (f *fold) endSubscription(chosen bool) {
	ended, wishes, wasSuspended := f.Subscription, f.Wishes, f.Suspended()
	f.Subscription, f.Unbilled = nil, nil
	f.Wishes = Wishes{Email: wishes.Email, Coupon: wishes.Coupon}
	f.satisfy(hintPreview, "", f.event.Seq)
	if chosen {
		f.endByChoice()
	} else {
		f.carryOver(ended, wishes)
	}
	if (wasSuspended || f.Ended.CancelAt != 0) && len(ended.Items) > 0 {
		f.Ended.PeriodEnd, f.Ended.Interval = ended.Items[0].PeriodEnd, ended.Items[0].Interval
	}
	f.billingChanged()
}

// cutShort ends a subscription that someone has canceled at Stripe, and remembers the rest
// of its last period. If the tenant comes back, it would pay for that time again.
func (f *fold) cutShort(last Subscription) {
	f.Subscription = &last // it may have been renewed or changed since it was last read
	if credit := f.unusedTime(-f.state().diffItems(nil, f.now()).net); credit != nil {
		credit.Canceled = last.ID
		f.owe(credit)
	}
	f.endSubscription(true)
}

func (f *fold) endByChoice() {
	f.Ended, f.Account = Ended{Account: f.Account}, Account{}
	if slices.ContainsFunc(f.Relays, f.state().owes) {
		f.suspend(&f.Suspension.Canceled)
	}
}

// carryOver keeps for the next subscription what people chose for this one.
func (f *fold) carryOver(ended *Subscription, wishes Wishes) {
	if *cmp.Or(wishes.CancelAtPeriodEnd, new(ended.Ending())) {
		f.Ended.CancelAt = cmp.Or(ended.CancelAt, ended.PeriodEnd())
	}
	f.Ended.Paused = *cmp.Or(wishes.Paused, &ended.Paused) && !wishes.PausedByOwner
	if wishes.Coupon == nil && ended.Coupon != "" {
		f.Wishes.Coupon = &ended.Coupon
	}
}

// EndSubscription cancels now or at the end of the period. Paid relays are
// suspended from then until [ResumeSubscription].
type EndSubscription struct {
	command
	AtPeriodEnd bool `json:"at_period_end,omitempty"`
}

func (c EndSubscription) apply(f *fold) {
	f.wish(func(w *Wishes) {
		if c.AtPeriodEnd {
			w.CancelAtPeriodEnd = new(true)
		} else {
			w.Cancel = true
		}
	})
}

// ResumeSubscription takes back a cancellation, before or after it took effect.
type ResumeSubscription struct{ command }

func (ResumeSubscription) apply(f *fold) {
	if f.Subscription != nil || f.Suspension.Canceled == 0 && f.Ended.Account.Plan == "" && f.Ended.CancelAt == 0 {
		f.wish(func(w *Wishes) { w.Cancel, w.CancelAtPeriodEnd = false, new(false) })
	} else if f.awaitSubscription() {
		f.resume()
	}
}

func (f *fold) resume() {
	if f.Account.Plan == "" && f.catalog.listing(f.Ended.Account.Plan) != nil {
		f.Account = f.Ended.Account
	}
	f.Ended.Account, f.Ended.CancelAt = Account{}, 0
	f.lift(&f.Suspension.Canceled)
	f.billingChanged()
}
