package billing

import (
	"cmp"
	"time"
)

// checkoutLife is just above the least that Stripe allows. Relays added meanwhile
// wait for the session to end.
const checkoutLife = 35 * time.Minute

// CheckoutMode is what a Checkout session is for.
type CheckoutMode string

// Stripe's modes.
const (
	CheckoutSubscription CheckoutMode = "subscription"
	CheckoutSetup        CheckoutMode = "setup"
	CheckoutPayment      CheckoutMode = "payment"
)

// Checkout is an open session that would start a subscription.
type Checkout struct {
	Session   string `json:"session"`
	Plan      PlanID `json:"plan"`
	ExpiresAt Time   `json:"expires_at"`
	// ReadAt is when it was last seen open.
	ReadAt Time `json:"read_at"`
}

// CheckoutOptions go to Stripe as they are. The caller has checked the URLs.
type CheckoutOptions struct {
	Mode       CheckoutMode `json:"mode"`
	SuccessURL string       `json:"success_url"`
	CancelURL  string       `json:"cancel_url"`
	// Coupon rules out promotion codes.
	Coupon         string `json:"coupon,omitempty"`
	PromotionCodes bool   `json:"promotion_codes,omitempty"`
	CollectTaxID   bool   `json:"collect_tax_id,omitempty"`
	CollectAddress bool   `json:"collect_address,omitempty"`
}

// RequestCheckout asks for a Checkout session. A tenant who asks to subscribe and
// already does gets a portal session instead.
type RequestCheckout struct {
	command
	CheckoutOptions
	// Plan, Interval, ExtraSeats and TrialDays shape a subscription. With no TrialDays,
	// a tenant gets the plan's trial once.
	Plan       PlanID   `json:"plan,omitempty"`
	Interval   Interval `json:"interval,omitempty"`
	ExtraSeats int64    `json:"extra_seats,omitempty"`
	TrialDays  *int64   `json:"trial_days,omitempty"`
	// Price is a donation's, from the operator's list.
	Price PriceID `json:"price,omitempty"`
	// PortalConfiguration is for the portal session, should it come to one.
	PortalConfiguration string `json:"portal_configuration,omitempty"`
}

func (c RequestCheckout) apply(f *fold) {
	if c.Mode == CheckoutSubscription && f.Subscription == nil && !c.allowed(f) {
		return
	}
	f.enqueue(Request{Checkout: &c})
}

func (c RequestCheckout) allowed(f *fold) bool {
	plan, ok := f.offered(c.Plan, c.Interval)
	switch {
	case !ok:
	case !plan.Paid():
		f.reject(CodeInvalid, "plan %s is free, so there is nothing to check out", plan.ID)
	case f.Suspension.Unpaid != 0 || f.Suspension.Operator != 0:
		f.reject(CodeConflict, "the tenant is suspended (%s)", f.Suspension.Reason())
	case c.ExtraSeats < 0 || c.ExtraSeats > maxSeats:
		f.reject(CodeInvalid, "extra seats must be from 0 to %d", maxSeats)
	case c.ExtraSeats > 0 && !plan.sellsSeats():
		f.reject(CodeInvalid, "plan %s has no seat price", plan.ID)
	case c.TrialDays != nil && (*c.TrialDays < 0 || *c.TrialDays > maxTrialDays):
		f.reject(CodeInvalid, "trial days must be from 0 to %d", maxTrialDays)
	default:
		return true
	}
	return false
}

func (d *decider) serveCheckout(request Request) *Decision {
	c := request.Checkout
	if d.Customer.ID == "" {
		return d.createCustomer(request.Seq)
	}
	write := OpenCheckout{CheckoutOptions: c.CheckoutOptions, Customer: d.Customer.ID, ExpiresAt: d.now.Add(checkoutLife)}
	switch {
	case c.Mode == CheckoutSetup:
		write.Currency = cmp.Or(d.state().bill().currency, "usd")
		return d.serve(request, write)
	case c.Mode == CheckoutPayment:
		write.Items = []ItemChange{{Price: c.Price, Quantity: 1}}
		return d.serve(request, write)
	case d.stale() || d.Pending != nil:
		return nil
	case d.Subscription != nil:
		return d.servePortal(request, RequestPortal{ReturnURL: c.CancelURL, Configuration: c.PortalConfiguration})
	case d.Checkout != nil:
		return d.do(ExpireCheckout{Session: d.Checkout.Session}, request.Seq) // or both could be completed
	case !d.fresh(d.SubscriptionsReadAt):
		return d.readSubscriptions(request.Seq)
	}

	listing := d.catalog.listing(c.Plan)
	// The request was not judged if there was a subscription when it came.
	if listing == nil || !listing.Plan.Active || listing.Plan.Scope != PerAccount || d.Suspension.Unpaid != 0 || d.Suspension.Operator != 0 {
		return d.answer(request, Receipt{Code: CodeConflict, Message: "plan " + string(c.Plan) + " is not on offer to the tenant"})
	}
	if d.Comped {
		return d.answer(request, Receipt{Code: CodeConflict, Message: "the tenant is not billed, so there is nothing to check out"})
	}
	if _, paused := d.Terms.Paused(); paused { // Checkout would take a whole period's price
		return d.answer(request, Receipt{Code: CodeConflict, Message: "the tenant's billing is paused; end the pause first"})
	}
	chosen := State{Catalog: d.catalog, Tenant: &Tenant{
		Account: Account{Plan: c.Plan, ExtraSeats: c.ExtraSeats}, Interval: cmp.Or(c.Interval, d.Interval),
	}}.bill()
	if len(chosen.omitted) > 0 {
		return nil // its lookup key has not been read yet
	}
	for _, item := range chosen.items {
		if item.Interval != chosen.items[0].Interval {
			return d.answer(request, Receipt{Code: CodeConflict, Message: "Checkout cannot mix monthly and yearly prices; add the extra seats afterwards"})
		}
		write.Items = append(write.Items, ItemChange{Price: item.Price, Quantity: item.Quantity})
	}
	write.Plan, write.DiscountType = c.Plan, d.DiscountType
	switch left := Time(d.Terms.TrialEnd()).Sub(d.now); {
	case c.TrialDays != nil:
		write.TrialDays = *c.TrialDays
	case !d.TrialUsed:
		write.TrialDays = listing.Plan.TrialDays
	case left > 0 && listing.Plan.TrialDays > 0: // a trial that is running goes on, and Checkout counts whole days
		write.TrialDays = int64((left + day - time.Second) / day)
	}
	return d.serve(request, write)
}

// OpenCheckout makes a Checkout session. If it has a discount type and no coupon, the
// executor looks the coupon up before recording the intent.
type OpenCheckout struct {
	atStripe
	CheckoutOptions
	Customer     CustomerID   `json:"customer"`
	Plan         PlanID       `json:"plan,omitempty"`
	Items        []ItemChange `json:"items,omitempty"`
	TrialDays    int64        `json:"trial_days,omitempty"`
	DiscountType string       `json:"discount_type,omitempty"`
	// Currency is for card set-up, where there are no items to take it from.
	Currency  Currency `json:"currency,omitempty"`
	ExpiresAt Time     `json:"expires_at"`
}

func (OpenCheckout) subject() Hint { return Hint{Kind: hintCustomer} }

func (w OpenCheckout) done(f *fold, result WriteDone) {
	if w.Mode == CheckoutSubscription {
		f.Checkout = &Checkout{Session: result.Object, Plan: w.Plan, ExpiresAt: w.ExpiresAt, ReadAt: f.now()}
		f.recountPlans()
	}
}

// ExpireCheckout closes an open session.
type ExpireCheckout struct {
	atStripe
	Session string `json:"session"`
}

func (ExpireCheckout) subject() Hint             { return Hint{Kind: hintCheckout} }
func (ExpireCheckout) done(f *fold, _ WriteDone) { f.closeCheckout() }

// closeCheckout looks for the subscription that the session may have started.
func (f *fold) closeCheckout() {
	f.Checkout = nil
	f.satisfy(hintCheckout, "", f.event.Seq)
	f.hint(Hint{Kind: hintSubscriptions})
	f.recountPlans()
}

// ReadCheckout finds out whether a session is still open.
type ReadCheckout struct {
	atStripe
	Session string
}

// CheckoutRead records the answer to [ReadCheckout].
type CheckoutRead struct {
	AsOf uint64 `json:"as_of"`
	Open bool   `json:"open,omitempty"`
}

func (r CheckoutRead) apply(f *fold) {
	f.recovered(ServiceStripe)
	f.satisfy(hintCheckout, "", r.AsOf)
	if r.Open && f.Checkout != nil {
		f.Checkout.ReadAt = f.now()
	} else {
		f.closeCheckout()
	}
}

// watchCheckout does not count on a webhook to say that the session has ended.
func (d *decider) watchCheckout() *Decision {
	checkout := d.Checkout
	if checkout == nil || !d.reached(max(checkout.ExpiresAt, checkout.ReadAt.Add(time.Minute))) {
		return nil
	}
	return d.do(ReadCheckout{Session: checkout.Session}, 0)
}
