package stripe

import (
	"context"
	"errors"
	"iter"
	"slices"
	"time"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// GetSubscription reads a subscription, canceled or not.
func (c *Client) GetSubscription(ctx context.Context, id string) (Subscription, error) {
	return c.fetchSubscription(ctx, get("/v1/subscriptions/{id}", id, form.New()))
}

// ListSubscriptionsParams filters subscriptions.
type ListSubscriptionsParams struct {
	// Customer, if empty, lists those of every customer.
	Customer string
	// Status, if empty, lists all but the canceled. See [SubscriptionAll].
	Status SubscriptionStatus
}

// ListSubscriptions lists subscriptions.
func (c *Client) ListSubscriptions(ctx context.Context, p ListSubscriptionsParams) iter.Seq2[Subscription, error] {
	f := form.New()
	f.String("customer", p.Customer)
	f.String("status", string(p.Status))
	f.Strings("expand", "data.discounts")
	return func(yield func(Subscription, error) bool) {
		for s, err := range list[Subscription](ctx, c, get("/v1/subscriptions", "", f)) {
			if err == nil {
				s, err = c.withAllItems(ctx, s)
			}
			if !yield(s, err) || err != nil {
				return
			}
		}
	}
}

// CreateSubscriptionParams describes a new subscription.
type CreateSubscriptionParams struct {
	Customer         string
	Items            []LineItem
	CollectionMethod CollectionMethod
	// DaysUntilDue is required with [SendInvoice], and refused otherwise.
	DaysUntilDue         *int64
	PaymentBehavior      PaymentBehavior
	DefaultPaymentMethod string
	Coupon               string
	TrialEnd             int64
	// BillingCycleAnchor is when the first full period starts, at most one
	// interval ahead. The first invoice is prorated up to it.
	BillingCycleAnchor int64
	// BillingDay is any moment, past or future, whose month, day and time in UTC
	// the periods are to start on. It excludes BillingCycleAnchor.
	BillingDay int64
	// ProrationBehavior, if [NoProration], leaves the time up to the first full period unbilled.
	ProrationBehavior ProrationBehavior
	// BillingMode is "classic" or, by default, "flexible".
	BillingMode string
	// Coupons are further discounts, applied after Coupon.
	Coupons []string
	// AutomaticTax and DefaultTaxRates exclude each other.
	AutomaticTax    bool
	DefaultTaxRates []string
	// OffSession says that the cardholder is not there to authenticate a charge.
	OffSession bool
	Metadata   map[string]string
}

// CreateSubscription creates a subscription and its first invoice.
func (c *Client) CreateSubscription(ctx context.Context, p CreateSubscriptionParams, idempotencyKey string) (Subscription, error) {
	f := form.New()
	f.String("customer", p.Customer)
	ok := encodeLineItems(f, "items", p.Items)
	f.String("collection_method", string(p.CollectionMethod))
	f.IntPtr("days_until_due", p.DaysUntilDue)
	f.String("payment_behavior", string(p.PaymentBehavior))
	f.String("default_payment_method", p.DefaultPaymentMethod)
	coupons := slices.DeleteFunc(append([]string{p.Coupon}, p.Coupons...), func(id string) bool { return id == "" })
	for i, coupon := range coupons {
		f.Index("discounts", i).Set("coupon", coupon)
	}
	f.Int("trial_end", p.TrialEnd)
	f.Int("billing_cycle_anchor", p.BillingCycleAnchor)
	f.Sub("billing_mode").String("type", p.BillingMode)
	if p.BillingDay != 0 {
		encodeBillingDay(f.Sub("billing_cycle_anchor_config"), time.Unix(p.BillingDay, 0).UTC())
	}
	f.String("proration_behavior", string(p.ProrationBehavior))
	f.Sub("automatic_tax").Flag("enabled", p.AutomaticTax)
	f.Strings("default_tax_rates", p.DefaultTaxRates...)
	f.Flag("off_session", p.OffSession)
	f.Map("metadata", p.Metadata)
	return c.fetchSubscription(ctx, post("/v1/subscriptions", "", f, idempotencyKey).require(ok, needQuantity))
}

func encodeBillingDay(f form.Form, day time.Time) {
	f.SetInt("month", int64(day.Month()))
	f.SetInt("day_of_month", int64(day.Day()))
	f.SetInt("hour", int64(day.Hour()))
	f.SetInt("minute", int64(day.Minute()))
	f.SetInt("second", int64(day.Second()))
}

// UpdateSubscriptionParams describes changes to a subscription.
type UpdateSubscriptionParams struct {
	// Items are applied together. Items that are not named stay as they are.
	Items             []ItemChange
	ProrationBehavior ProrationBehavior
	CollectionMethod  CollectionMethod
	// DaysUntilDue goes with [SendInvoice].
	DaysUntilDue      *int64
	CancelAtPeriodEnd *bool
	// CancelAt sets a date to cancel on.
	CancelAt int64
	// ClearCancelAt withdraws a cancellation that was set for a date.
	ClearCancelAt bool
	// Paused, if true, has new invoices voided. If false, it ends a pause.
	Paused *bool
	// ResumesAt, with Paused, is when the pause ends by itself.
	ResumesAt int64
	// OffSession says that the cardholder is not there to authenticate a charge.
	OffSession bool
	TrialEnd   int64
	// Coupon replaces all discounts. A pointer to "" removes them.
	Coupon *string
	// DefaultPaymentMethod overrides the customer's. A pointer to "" clears it.
	DefaultPaymentMethod *string
	// AutomaticTax and DefaultTaxRates exclude each other. Left unset, they change nothing.
	AutomaticTax    bool
	DefaultTaxRates []string
	// Metadata is merged with what is there. An empty value removes its key.
	Metadata map[string]string
}

// UpdateSubscription changes a subscription in one step.
func (c *Client) UpdateSubscription(ctx context.Context, id string, p UpdateSubscriptionParams, idempotencyKey string) (Subscription, error) {
	f := form.New()
	ok := encodeItemChanges(f, p.Items)
	f.String("proration_behavior", string(p.ProrationBehavior))
	f.String("collection_method", string(p.CollectionMethod))
	f.IntPtr("days_until_due", p.DaysUntilDue)
	f.BoolPtr("cancel_at_period_end", p.CancelAtPeriodEnd)
	f.Int("trial_end", p.TrialEnd)
	f.StringPtr("default_payment_method", p.DefaultPaymentMethod)
	f.Map("metadata", p.Metadata)
	f.Flag("off_session", p.OffSession)
	f.Sub("automatic_tax").Flag("enabled", p.AutomaticTax)
	f.Strings("default_tax_rates", p.DefaultTaxRates...)
	f.Int("cancel_at", p.CancelAt)
	if p.ClearCancelAt {
		f.Set("cancel_at", "")
	}
	switch {
	case p.Paused == nil:
	case *p.Paused:
		f.Sub("pause_collection").Set("behavior", "void")
		f.Sub("pause_collection").Int("resumes_at", p.ResumesAt)
	default:
		f.Set("pause_collection", "")
	}
	switch {
	case p.Coupon == nil:
	case *p.Coupon != "":
		f.Index("discounts", 0).Set("coupon", *p.Coupon)
	default:
		f.Set("discounts", "")
	}
	return c.fetchSubscription(ctx, post("/v1/subscriptions/{id}", id, f, idempotencyKey).require(ok, needQuantity))
}

// MigrateSubscription moves a subscription from the classic billing mode to the flexible one, for good.
func (c *Client) MigrateSubscription(ctx context.Context, id, idempotencyKey string) (Subscription, error) {
	f := form.New()
	f.Sub("billing_mode").Set("type", "flexible")
	return c.fetchSubscription(ctx, post("/v1/subscriptions/{id}/migrate", id, f, idempotencyKey))
}

// CancelSubscriptionParams says how to settle a canceled subscription. The
// zero value gives no credit and drops pending prorations.
type CancelSubscriptionParams struct {
	// Prorate credits the unused time.
	Prorate bool
	// InvoiceNow makes a final invoice for what is pending.
	InvoiceNow bool
}

// CancelSubscription ends a subscription at once. Its open invoices stay payable.
func (c *Client) CancelSubscription(ctx context.Context, id string, p CancelSubscriptionParams) (Subscription, error) {
	f := form.New()
	f.Flag("prorate", p.Prorate)
	f.Flag("invoice_now", p.InvoiceNow)
	return c.fetchSubscription(ctx, del("/v1/subscriptions/{id}", id, f))
}

func (c *Client) fetchSubscription(ctx context.Context, r request) (Subscription, error) {
	r.params.Strings("expand", "discounts")
	s, err := fetch[Subscription](ctx, c, r)
	if err != nil {
		return s, err
	}
	return c.withAllItems(ctx, s)
}

// withAllItems reads the items of a subscription that came with only some.
func (c *Client) withAllItems(ctx context.Context, s Subscription) (Subscription, error) {
	if s.Items != nil {
		return s, nil
	}
	f := form.New()
	f.Set("subscription", s.ID)
	items, err := Collect(list[SubscriptionItem](ctx, c, get("/v1/subscription_items", "", f)))
	if err != nil {
		// Not wrapped: a refusal of this read must not pass for a refusal of the write before it.
		return Subscription{}, errors.New(err.Error())
	}
	s.Items = items
	return s, nil
}
