package stripe

import (
	"context"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// CheckoutMode is what a Checkout session is for.
type CheckoutMode string

// The modes of Checkout: start a subscription, save a card, or pay once.
const (
	CheckoutSubscription CheckoutMode = "subscription"
	CheckoutSetup        CheckoutMode = "setup"
	CheckoutPayment      CheckoutMode = "payment"
)

// CheckoutStatus is where a Checkout session is in its life.
type CheckoutStatus string

// CheckoutOpen is a session that can still be paid. The others are complete or expired.
const CheckoutOpen CheckoutStatus = "open"

// CheckoutSession is a visit to Stripe's payment page.
type CheckoutSession struct {
	ID string `json:"id"`
	// URL is where to send the customer. It is empty once the session is over.
	URL    string         `json:"url"`
	Status CheckoutStatus `json:"status"`
}

// CreateCheckoutSessionParams describes a new Checkout session.
type CreateCheckoutSessionParams struct {
	Mode     CheckoutMode
	Customer string
	// LineItems are for the subscription and payment modes.
	LineItems  []LineItem
	SuccessURL string
	CancelURL  string
	// ExpiresAt is 30 minutes to 24 hours away. Stripe's default is 24 hours.
	ExpiresAt int64
	// Coupon and AllowPromotionCodes exclude each other.
	Coupon              string
	AllowPromotionCodes bool
	// CollectTaxID asks for a tax ID, and lets Checkout overwrite the
	// customer's name and address, as Stripe then requires.
	CollectTaxID bool
	// CollectBillingAddress requires an address and saves it on the customer.
	CollectBillingAddress bool
	Metadata              map[string]string

	// TrialDays and SubscriptionMetadata are for the subscription mode.
	TrialDays            int64
	SubscriptionMetadata map[string]string
	// SaveCard is for the payment mode. It keeps the card for later invoices.
	SaveCard bool
	// PrefillCard is for the payment mode. It keeps the card only for payments that its holder makes in person.
	PrefillCard bool
	// Currency is required in the setup mode.
	Currency string
}

// CreateCheckoutSession opens a session on Stripe's hosted page.
func (c *Client) CreateCheckoutSession(ctx context.Context, p CreateCheckoutSessionParams, idempotencyKey string) (CheckoutSession, error) {
	f := form.New()
	f.String("mode", string(p.Mode))
	f.String("customer", p.Customer)
	ok := encodeLineItems(f, "line_items", p.LineItems)
	f.String("success_url", p.SuccessURL)
	f.String("cancel_url", p.CancelURL)
	f.Int("expires_at", p.ExpiresAt)
	f.Index("discounts", 0).String("coupon", p.Coupon)
	f.Flag("allow_promotion_codes", p.AllowPromotionCodes)
	f.Sub("tax_id_collection").Flag("enabled", p.CollectTaxID)
	f.Map("metadata", p.Metadata)
	f.Sub("subscription_data").Int("trial_period_days", p.TrialDays)
	f.Sub("subscription_data").Map("metadata", p.SubscriptionMetadata)
	f.String("currency", p.Currency)
	if p.SaveCard {
		f.Sub("payment_intent_data").Set("setup_future_usage", "off_session")
	} else if p.PrefillCard {
		f.Sub("payment_intent_data").Set("setup_future_usage", "on_session")
	}
	if p.CollectBillingAddress {
		f.Set("billing_address_collection", "required")
	}
	if p.Customer != "" && p.CollectTaxID {
		f.Sub("customer_update").Set("name", "auto")
	}
	if p.Customer != "" && (p.CollectTaxID || p.CollectBillingAddress) {
		f.Sub("customer_update").Set("address", "auto")
	}
	return fetch[CheckoutSession](ctx, c, post("/v1/checkout/sessions", "", f, idempotencyKey).require(ok, needQuantity))
}

// GetCheckoutSession reads a Checkout session.
func (c *Client) GetCheckoutSession(ctx context.Context, id string) (CheckoutSession, error) {
	return fetch[CheckoutSession](ctx, c, get("/v1/checkout/sessions/{id}", id, form.New()))
}

// ExpireCheckoutSession closes an open session, so that it can no longer be paid.
func (c *Client) ExpireCheckoutSession(ctx context.Context, id, idempotencyKey string) (CheckoutSession, error) {
	return fetch[CheckoutSession](ctx, c, post("/v1/checkout/sessions/{id}/expire", id, form.New(), idempotencyKey))
}
