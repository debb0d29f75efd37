package stripetest

import (
	"cmp"
	"slices"
)

const (
	statusActive            = "active"
	statusCanceled          = "canceled"
	statusIncomplete        = "incomplete"
	statusIncompleteExpired = "incomplete_expired"
	statusPastDue           = "past_due"
	statusTrialing          = "trialing"
	statusUnpaid            = "unpaid"

	chargeAutomatically = "charge_automatically"
	sendInvoice         = "send_invoice"

	incompleteLifetime = 23 * hour
)

type pauseCollection struct {
	Behavior  string `json:"behavior" form:"behavior,required" enum:"keep_as_draft mark_uncollectible void"`
	ResumesAt unix   `json:"resumes_at" form:"resumes_at"`
}

type billingMode struct {
	Type string `json:"type" form:"type,required" enum:"classic flexible"`
}

type subscription struct {
	header
	taxSettings
	Application         null          `json:"application"`
	AnchorConfig        *anchorConfig `json:"billing_cycle_anchor_config"`
	BillingCycleAnchor  unix          `json:"billing_cycle_anchor"`
	BillingMode         billingMode   `json:"billing_mode"`
	BillingSchedules    none          `json:"billing_schedules"`
	CancelAt            unix          `json:"cancel_at"`
	CancelAtPeriodEnd   bool          `json:"cancel_at_period_end"`
	CanceledAt          unix          `json:"canceled_at"`
	CancellationDetails struct {
		Comment  null `json:"comment"`
		Feedback null `json:"feedback"`
		Reason   text `json:"reason"`
	} `json:"cancellation_details"`
	CollectionMethod     string        `json:"collection_method"`
	Currency             string        `json:"currency"`
	Customer             string        `json:"customer"`
	DaysUntilDue         *int64        `json:"days_until_due"`
	DefaultPaymentMethod text          `json:"default_payment_method"`
	DefaultSource        null          `json:"default_source"`
	Description          text          `json:"description"`
	Discounts            []discountRef `json:"discounts"`
	EndedAt              unix          `json:"ended_at"`
	InvoiceSettings      struct {
		Issuer selfIssued `json:"issuer"`
	} `json:"invoice_settings"`
	Items              list[item]       `json:"items"`
	LatestInvoice      text             `json:"latest_invoice"`
	Metadata           metadata         `json:"metadata"`
	PauseCollection    *pauseCollection `json:"pause_collection"`
	PendingSetupIntent null             `json:"pending_setup_intent"`
	PendingUpdate      *pendingUpdate   `json:"pending_update"`
	Schedule           null             `json:"schedule"`
	StartDate          unix             `json:"start_date"`
	Status             string           `json:"status"`
	TestClock          null             `json:"test_clock"`
	TrialEnd           unix             `json:"trial_end"`
	TrialStart         unix             `json:"trial_start"`

	customer        *customer
	invoices        []*invoice
	waiting         []line // prorations and other invoice items for its next invoice
	quantityUpdates []unix // of the last hour
	warnedOfTrial   unix   // the trial end that trial_will_end was sent for
	timer           *timer
}

func (sub *subscription) live() bool {
	return sub.Status != statusCanceled && sub.Status != statusIncompleteExpired
}

func (sub *subscription) classic() bool { return sub.BillingMode.Type == "classic" }

// clone returns a copy that can be changed, then committed or thrown away.
func (sub *subscription) clone() *subscription {
	next := copyOf(sub)
	next.Items.Data = slices.Clone(sub.Items.Data)
	next.waiting = slices.Clone(sub.waiting)
	return next
}

// editSubscription runs an edit that cannot fail, and tells of it.
func (s *Simulator) editSubscription(sub *subscription, edit func()) {
	before := copyOf(sub)
	*sub = *sub.clone()
	edit()
	s.recordItems(sub.customer, sub.waiting)
	s.schedule(sub)
	emitUpdate(s, before, sub, "customer.subscription.updated")
}

// settingsParams are those that creation and update share.
type settingsParams struct {
	taxParams
	CollectionMethod     string                      `form:"collection_method" enum:"charge_automatically send_invoice"`
	DaysUntilDue         *int64                      `form:"days_until_due"`
	DefaultPaymentMethod *text                       `form:"default_payment_method"`
	Description          *text                       `form:"description"`
	Discounts            clearable[[]discountParams] `form:"discounts"`
	Metadata             clearable[metadata]         `form:"metadata"`
	OffSession           bool                        `form:"off_session"`
	PaymentBehavior      string                      `form:"payment_behavior" enum:"allow_incomplete default_incomplete error_if_incomplete pending_if_incomplete"`
}

func (s *Simulator) applySettings(sub *subscription, p settingsParams) error {
	if err := s.checkDefaultCard(sub.customer, p.DefaultPaymentMethod, "default_payment_method"); err != nil {
		return err
	}
	assign(&sub.DefaultPaymentMethod, p.DefaultPaymentMethod)
	assign(&sub.Description, p.Description)
	sub.Metadata = sub.Metadata.with(p.Metadata)
	sub.CollectionMethod = cmp.Or(p.CollectionMethod, sub.CollectionMethod)
	sub.DaysUntilDue = cmp.Or(p.DaysUntilDue, sub.DaysUntilDue)
	switch {
	case sub.CollectionMethod == chargeAutomatically && p.DaysUntilDue != nil:
		return invalid("days_until_due", "You can only specify days_until_due if the collection method is 'send_invoice'.")
	case sub.CollectionMethod == chargeAutomatically:
		sub.DaysUntilDue = nil
	case sub.DaysUntilDue == nil:
		return invalid("days_until_due", "If the collection method is 'send_invoice', you must specify 'days_until_due'.")
	case p.CollectionMethod == sendInvoice && sub.customer.Email == "":
		return noEmail()
	}
	return cmp.Or(s.applyTax(&sub.taxSettings, p.taxParams), s.setDiscounts(sub, p.Discounts))
}

type createSubscriptionParams struct {
	settingsParams
	cancelParams
	Customer           string        `form:"customer,required"`
	Items              []itemParams  `form:"items,required"`
	BillingCycleAnchor unix          `form:"billing_cycle_anchor"`
	AnchorConfig       *anchorConfig `form:"billing_cycle_anchor_config"`
	BillingMode        billingMode   `form:"billing_mode"`
	ProrationBehavior  string        `form:"proration_behavior" enum:"create_prorations none"`
	TrialEnd           string        `form:"trial_end"`
	TrialPeriodDays    unix          `form:"trial_period_days"`
}

// planSubscription works out a new subscription and its first invoice, if any, and stores neither.
func (s *Simulator) planSubscription(c *customer, p createSubscriptionParams) (*subscription, *invoice, error) {
	sub := &subscription{
		header: s.newHeader("sub", "subscription"), BillingMode: billingMode{Type: cmp.Or(p.BillingMode.Type, "flexible")}, BillingCycleAnchor: s.now,
		CollectionMethod: chargeAutomatically, Customer: c.ID, Discounts: []discountRef{}, StartDate: s.now,
		Status: statusActive, taxSettings: noTax(), customer: c,
	}
	sub.Items = listOf[item]("/v1/subscription_items?subscription="+sub.ID, nil)
	if err := s.applyItems(sub, p.Items); err != nil {
		return nil, nil, err
	}
	if err := cmp.Or(c.checkCurrency(sub.Currency), s.applySettings(sub, p.settingsParams)); err != nil {
		return nil, nil, err
	}
	lines, err := s.firstCycle(sub, p)
	if err != nil {
		return nil, nil, err
	}
	if err := s.applyCancelAt(sub, p.cancelParams); err != nil {
		return nil, nil, err
	}
	if lines == nil && sub.waiting == nil {
		return sub, nil, nil
	}
	return sub, s.draftFor(sub, "subscription_create", lines), nil
}

func (s *Simulator) createSubscription(_ string, p createSubscriptionParams) (*subscription, error) {
	if p.PaymentBehavior == "pending_if_incomplete" {
		return nil, invalid("payment_behavior", "Setting `payment_behavior` to `pending_if_incomplete` has no effect when creating a subscription.")
	}
	c, err := s.customer(p.Customer, "customer")
	if err != nil {
		return nil, err
	}
	sub, inv, err := s.planSubscription(c, p)
	if err != nil {
		return nil, err
	}
	if err := s.checkPayable(inv, p.settingsParams); err != nil {
		return nil, err
	}
	if inv.needsCard() {
		sub.Status = statusIncomplete
	}
	sub.timer = s.newTimer(func() { s.advance(sub) })
	s.store(sub)
	enlist(&s.subscriptions, sub)
	sub.customer.subscriptions = append(sub.customer.subscriptions, sub)
	s.setCurrency(sub.customer, sub.Currency)
	if inv != nil {
		sub.addInvoice(inv)
	}
	s.commitDiscounts(nil, sub, inv)
	s.schedule(sub)
	emit(s, sub, "customer.subscription.created")
	if inv != nil {
		s.issueNow(inv, p.settingsParams)
	}
	return sub, nil
}

type listSubscriptionsParams struct {
	listParams
	CollectionMethod string `form:"collection_method" enum:"charge_automatically send_invoice"`
	Customer         string `form:"customer"`
	Price            string `form:"price"`
	Status           string `form:"status" enum:"active all canceled ended incomplete incomplete_expired past_due paused trialing unpaid"`
}

func (s *Simulator) listSubscriptions(_ string, p listSubscriptionsParams) (list[*subscription], error) {
	all := s.subscriptions
	if p.Customer != "" {
		c, err := find[*customer](s, "customer", p.Customer, "customer")
		if err != nil {
			return list[*subscription]{}, err
		}
		all = c.subscriptions
	}
	return page(s, "/v1/subscriptions", all, p.listParams, func(sub *subscription) bool {
		inStatus := p.Status == "all" || p.Status == sub.Status ||
			(p.Status == "" && sub.Status != statusCanceled) || (p.Status == "ended" && !sub.live())
		return inStatus && matches(p.CollectionMethod, sub.CollectionMethod) &&
			slices.ContainsFunc(sub.Items.Data, func(it item) bool { return matches(p.Price, it.Price.ID) })
	})
}
