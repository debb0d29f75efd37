package stripe

import "encoding/json"

// SubscriptionStatus is where a subscription is in its life: incomplete, trialing,
// active, past_due, unpaid, paused or, for good, canceled or incomplete_expired.
type SubscriptionStatus string

// SubscriptionAll is no status, but lists subscriptions of every status.
const SubscriptionAll SubscriptionStatus = "all"

// CollectionMethod says who collects an invoice.
type CollectionMethod string

// The collection methods: Stripe charges the default payment method, or waits to be paid.
const (
	ChargeAutomatically CollectionMethod = "charge_automatically"
	SendInvoice         CollectionMethod = "send_invoice"
)

// ProrationBehavior says how a change within a period is billed.
type ProrationBehavior string

// The proration behaviors: on the next invoice (Stripe's default), at once, or not at all.
const (
	CreateProrations ProrationBehavior = "create_prorations"
	AlwaysInvoice    ProrationBehavior = "always_invoice"
	NoProration      ProrationBehavior = "none"
)

// PaymentBehavior says what becomes of a change whose payment fails.
type PaymentBehavior string

// ErrorIfIncomplete refuses the change. By default Stripe makes it all the same.
const ErrorIfIncomplete PaymentBehavior = "error_if_incomplete"

// Subscription bills a customer for its items every period.
type Subscription struct {
	ID                string             `json:"id"`
	Status            SubscriptionStatus `json:"status"`
	Customer          string             `json:"customer"`
	Currency          string             `json:"currency"`
	Created           int64              `json:"created"`
	CollectionMethod  CollectionMethod   `json:"collection_method"`
	CancelAtPeriodEnd bool               `json:"cancel_at_period_end"`
	CancelAt          int64              `json:"cancel_at"`
	// PauseCollection is nil unless collection is paused. A pause leaves Status alone.
	PauseCollection      *PauseCollection  `json:"pause_collection"`
	TrialEnd             int64             `json:"trial_end"`
	LatestInvoice        string            `json:"latest_invoice"`
	DefaultPaymentMethod string            `json:"default_payment_method"`
	Metadata             map[string]string `json:"metadata"`
	Discounts            []Discount        `json:"discounts"`
	BillingMode          BillingMode       `json:"billing_mode"`
	// BillingCycleAnchor is the moment that periods are counted from. It may lie ahead.
	BillingCycleAnchor int64 `json:"billing_cycle_anchor"`
	TrialStart         int64 `json:"trial_start"`
	EndedAt            int64 `json:"ended_at"`
	AutomaticTax       bool  `json:"-"`
	// DefaultTaxRates holds the IDs of tax rates.
	DefaultTaxRates []string `json:"-"`
	// Items holds all of the subscription's items.
	Items []SubscriptionItem `json:"-"`
}

// BillingMode says how a subscription is prorated.
type BillingMode struct {
	// Type is "flexible", where credits follow what was billed, or "classic".
	Type string `json:"type"`
}

// UnmarshalJSON reads Stripe's form of a subscription.
func (s *Subscription) UnmarshalJSON(data []byte) error {
	type plain Subscription
	wire := struct {
		*plain
		Customer             *ref                   `json:"customer"`
		LatestInvoice        *ref                   `json:"latest_invoice"`
		DefaultPaymentMethod *ref                   `json:"default_payment_method"`
		Items                page[SubscriptionItem] `json:"items"`
		AutomaticTax         struct {
			Enabled bool `json:"enabled"`
		} `json:"automatic_tax"`
		DefaultTaxRates []ref `json:"default_tax_rates"`
	}{
		plain:                (*plain)(s),
		Customer:             (*ref)(&s.Customer),
		LatestInvoice:        (*ref)(&s.LatestInvoice),
		DefaultPaymentMethod: (*ref)(&s.DefaultPaymentMethod),
	}
	if err := json.Unmarshal(data, &wire); err != nil {
		return err
	}
	s.AutomaticTax, s.DefaultTaxRates = wire.AutomaticTax.Enabled, nil
	for _, rate := range wire.DefaultTaxRates {
		s.DefaultTaxRates = append(s.DefaultTaxRates, string(rate))
	}
	if !wire.Items.HasMore {
		// Part of the items must never pass for all of them; see Client.withAllItems.
		s.Items = wire.Items.Data
	}
	return nil
}

// PauseCollection describes a pause in collecting a subscription's invoices.
type PauseCollection struct {
	// Behavior is what becomes of new invoices: void, keep_as_draft or mark_uncollectible.
	Behavior string `json:"behavior"`
	// ResumesAt is when the pause ends by itself, if it does.
	ResumesAt int64 `json:"resumes_at"`
}
