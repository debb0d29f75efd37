package billing

// Wishes are changes that a person asked for and that only Stripe can make. Once it has
// they are dropped, so the reconciler undoes neither them nor a later change in Stripe's portal.
type Wishes struct {
	Email  bool `json:"email,omitempty"`
	Cancel bool `json:"cancel,omitempty"`
	// CancelAtPeriodEnd, Paused, TrialEnd and PausedByOwner are the first release's. See [Tenant.Agreement].
	CancelAtPeriodEnd *bool   `json:"cancel_at_period_end,omitempty"`
	Paused            *bool   `json:"paused,omitempty"`
	TrialEnd          Time    `json:"trial_end,omitempty"`
	Coupon            *string `json:"coupon,omitempty"`
	Card              CardID  `json:"card,omitempty"`
	PausedByOwner     bool    `json:"paused_by_owner,omitempty"`
	// CouponAt is when Coupon was asked for, from which it counts however late Stripe has it.
	CouponAt Time `json:"coupon_at,omitempty"`
}

// dropMetWishes may be called only on news from Stripe. At any other time a write
// could be under way that takes the subscription away from what is wished.
func (f *fold) dropMetWishes() {
	if f.underFormat1Rules() {
		format1Fold{f}.dropMetWishes()
	}
	if card := f.Subscription.DefaultCard; card == f.Wishes.Card || card == "" {
		f.Wishes.Card = ""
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
	if !waiting {
		return
	}
	f.takeAccount(f.state().accountOn(f.Subscription))
	if sub := f.Subscription; sub != nil && !f.underFormat1Rules() {
		f.revertTerms(*sub)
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
