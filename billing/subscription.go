package billing

import (
	"cmp"
	"slices"

	"github.com/purser-billing/purser/billing/internal/money"
	"github.com/purser-billing/purser/billing/internal/terms"
)

// SubscriptionStatus is Stripe's status of a subscription.
type SubscriptionStatus string

// The statuses that billing tells apart.
const (
	SubscriptionTrialing          SubscriptionStatus = "trialing"
	SubscriptionUnpaid            SubscriptionStatus = "unpaid"
	SubscriptionIncomplete        SubscriptionStatus = "incomplete"
	SubscriptionIncompleteExpired SubscriptionStatus = "incomplete_expired"
	SubscriptionCanceled          SubscriptionStatus = "canceled"
)

// Live counts unpaid as alive: such a subscription still makes invoices, and revives on payment.
func (s SubscriptionStatus) Live() bool {
	return s != SubscriptionCanceled && s != SubscriptionIncompleteExpired
}

// CollectionMethod says who collects an invoice.
type CollectionMethod string

const (
	// ChargeAutomatically has Stripe charge the card.
	ChargeAutomatically CollectionMethod = "charge_automatically"
	// SendInvoice leaves collection to Purser.
	SendInvoice CollectionMethod = "send_invoice"
)

// Subscription is a Stripe subscription.
type Subscription struct {
	ID                SubscriptionID     `json:"id"`
	Status            SubscriptionStatus `json:"status"`
	Created           Time               `json:"created"`
	Currency          Currency           `json:"currency"`
	Method            CollectionMethod   `json:"method"`
	Items             []Item             `json:"items"`
	Flexible          bool               `json:"flexible,omitempty"`
	CancelAtPeriodEnd bool               `json:"cancel_at_period_end,omitempty"`
	// CancelAt is when the subscription is set to end, by either of Stripe's ways to say so.
	CancelAt      Time      `json:"cancel_at,omitempty"`
	Paused        bool      `json:"paused,omitempty"`
	TrialEnd      Time      `json:"trial_end,omitempty"`
	Coupon        string    `json:"coupon,omitempty"`
	DefaultCard   CardID    `json:"default_card,omitempty"`
	LatestInvoice InvoiceID `json:"latest_invoice,omitempty"`

	// Anchor is the billing day.
	Anchor     Time       `json:"anchor,omitempty"`
	TrialStart Time       `json:"trial_start,omitempty"`
	ResumesAt  Time       `json:"resumes_at,omitempty"`
	EndedAt    Time       `json:"ended_at,omitempty"`
	Discounts  []Discount `json:"discounts,omitempty"`
	Tax        *terms.Tax `json:"tax,omitempty"`
}

// Item is one price on a subscription. One that is only wanted has no ID or period.
type Item struct {
	ID          string   `json:"id,omitempty"`
	Price       PriceID  `json:"price"`
	Quantity    int64    `json:"quantity"`
	UnitAmount  int64    `json:"unit_amount,omitempty"`
	Interval    Interval `json:"interval,omitempty"`
	PeriodStart Time     `json:"period_start,omitempty"`
	PeriodEnd   Time     `json:"period_end,omitempty"`
	// Product and Unvalued are as in [Price].
	Product  string `json:"product,omitempty"`
	Unvalued string `json:"unvalued,omitempty"`
}

// Ending reports whether the subscription is set to end.
func (s *Subscription) Ending() bool { return s.CancelAtPeriodEnd || s.CancelAt != 0 }

// PeriodEnd is the next renewal of any item.
func (s *Subscription) PeriodEnd() Time {
	if len(s.Items) == 0 {
		return 0
	}
	return slices.MinFunc(s.Items, func(a, b Item) int { return cmp.Compare(a.PeriodEnd, b.PeriodEnd) }).PeriodEnd
}

// PeriodStart is the start of the longest period under way.
func (s *Subscription) PeriodStart() Time {
	if len(s.Items) == 0 {
		return 0
	}
	return slices.MinFunc(s.Items, func(a, b Item) int { return cmp.Compare(a.PeriodStart, b.PeriodStart) }).PeriodStart
}

// item returns the zero item if there is no such price, or no subscription.
func (s *Subscription) item(price PriceID) Item {
	if s != nil {
		if item := find(s.Items, func(i Item) bool { return i.Price == price }); item != nil {
			return *item
		}
	}
	return Item{}
}

// MonthlyRevenue is what the subscription brings in a month at list prices.
func (t *Tenant) MonthlyRevenue() Money {
	sub := t.Subscription
	if sub == nil || sub.Paused || sub.Status == SubscriptionTrialing || sub.Status == SubscriptionIncomplete {
		return Money{}
	}
	var yearly int64
	for _, item := range sub.Items {
		if item.Interval == Yearly {
			yearly += item.UnitAmount * item.Quantity
		} else {
			yearly += item.UnitAmount * item.Quantity * 12
		}
	}
	return Money{Amount: money.Of(yearly).Share(1, 12).Round(1), Currency: sub.Currency}
}
