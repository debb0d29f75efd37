package billing

import "time"

// Wishes are changes that a person asked for and Stripe does not show yet. Once it
// does they are dropped, so the reconciler undoes neither them nor a later change
// in Stripe's portal.
type Wishes struct {
	Email             bool    `json:"email,omitempty"`
	Cancel            bool    `json:"cancel,omitempty"`
	CancelAtPeriodEnd *bool   `json:"cancel_at_period_end,omitempty"`
	Paused            *bool   `json:"paused,omitempty"`
	TrialEnd          Time    `json:"trial_end,omitempty"`
	Coupon            *string `json:"coupon,omitempty"`
	Card              CardID  `json:"card,omitempty"`
	// PausedByOwner lasts as long as the pause. The owner's pause is no free ride:
	// it reduces the entitlements too.
	PausedByOwner bool `json:"paused_by_owner,omitempty"`
}

func (d *decider) addWishes(write *UpdateSubscription) {
	sub, wishes := d.Subscription, d.Wishes
	write.Paused, write.TrialEnd, write.Coupon, write.Card = wishes.Paused, wishes.TrialEnd, wishes.Coupon, wishes.Card
	if wish := wishes.CancelAtPeriodEnd; wish != nil && !*wish && !sub.CancelAtPeriodEnd {
		write.ClearCancelAt = true
	} else {
		write.CancelAtPeriodEnd = wish
	}
}

// dropMetWishes may be called only on news from Stripe. At any other time a write
// could be under way that takes the subscription away from what is wished.
func (f *fold) dropMetWishes() {
	sub, wishes := f.Subscription, &f.Wishes
	if wishes.CancelAtPeriodEnd != nil && *wishes.CancelAtPeriodEnd == sub.Ending() {
		wishes.CancelAtPeriodEnd = nil
	}
	if wishes.Paused != nil && *wishes.Paused == sub.Paused {
		wishes.Paused = nil
	}
	if wishes.Paused == nil && !sub.Paused {
		wishes.PausedByOwner = false
	}
	if wishes.TrialEnd <= sub.TrialEnd {
		wishes.TrialEnd = 0
	}
	if wishes.Card == sub.DefaultCard || sub.DefaultCard == "" {
		wishes.Card = ""
	}
}

func (f *fold) couponSent(coupon *string) {
	if wish := f.Wishes.Coupon; wish != nil && coupon != nil && *wish == *coupon {
		f.Wishes.Coupon = nil
	}
}

// giveUpWishes goes back to what Stripe has when it refuses the same write a second
// time, so that one bad wish does not hold up the billing of relays.
func (f *fold) giveUpWishes(write Write, refusal WriteRefused) {
	if f.refusalOf(write) == nil {
		return
	}
	waiting := f.finishRequests(
		func(r Request) bool { return r.Awaits == awaitsSubscription },
		Receipt{Code: refusal.Code, Message: refusal.Message},
	)
	f.Wishes = Wishes{Email: f.Wishes.Email, PausedByOwner: f.Wishes.PausedByOwner}
	if waiting {
		f.takeAccount(f.state().accountOn(f.Subscription))
	}
}

// awaitSubscription keeps the command's receipt open until Stripe shows the change.
func (f *fold) awaitSubscription() bool {
	if f.Held {
		f.reject(CodeConflict, "the imported subscription does not match the relays yet; see attention")
		return false
	}
	if !f.enqueue(Request{Awaits: awaitsSubscription}) {
		return false
	}
	f.ChangedSeq, f.Refusals = f.event.Seq, nil
	return true
}

// wish applies a change that needs a live subscription.
func (f *fold) wish(change func(*Wishes)) {
	if f.Subscription == nil {
		f.reject(CodeNotFound, "the tenant has no subscription")
	} else if f.awaitSubscription() {
		change(&f.Wishes)
		f.hint(Hint{Kind: hintSubscriptions})
	}
}

// ExtendTrial makes a running trial longer.
type ExtendTrial struct {
	command
	Days int64 `json:"days"`
}

func (c ExtendTrial) apply(f *fold) {
	switch {
	case c.Days < 1 || c.Days > maxTrialDays:
		f.reject(CodeInvalid, "days must be from 1 to %d", maxTrialDays)
	case f.Subscription != nil && f.Subscription.Status != SubscriptionTrialing:
		f.reject(CodeConflict, "the subscription is not in a trial")
	default:
		f.wish(func(w *Wishes) {
			w.TrialEnd = max(w.TrialEnd, f.Subscription.TrialEnd).Add(time.Duration(c.Days) * day)
		})
	}
}

// SetCoupon puts a Stripe coupon on the subscription, or on the next one if there
// is none. An empty coupon removes the discount.
type SetCoupon struct {
	command
	Coupon string `json:"coupon"`
}

func (c SetCoupon) apply(f *fold) {
	if f.awaitSubscription() {
		f.Wishes.Coupon = &c.Coupon
	}
}
