package stripe

import (
	"context"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// PortalFlow is a task that the customer portal opens on.
type PortalFlow string

// The flows of the customer portal.
const (
	FlowPaymentMethodUpdate PortalFlow = "payment_method_update"
	FlowSubscriptionCancel  PortalFlow = "subscription_cancel"
	FlowSubscriptionUpdate  PortalFlow = "subscription_update"
)

// PortalSession is a short-lived way into Stripe's customer portal.
type PortalSession struct {
	ID  string `json:"id"`
	URL string `json:"url"`
}

// CreatePortalSessionParams describes a visit to the customer portal.
type CreatePortalSessionParams struct {
	Customer  string
	ReturnURL string
	// Configuration, if empty, is the account's default.
	Configuration string
	// Flow, if empty, opens the portal's home page.
	Flow PortalFlow
	// Subscription is required by the two subscription flows, and ignored otherwise.
	Subscription string
}

// CreatePortalSession returns a link that signs the customer in to the portal.
func (c *Client) CreatePortalSession(ctx context.Context, p CreatePortalSessionParams, idempotencyKey string) (PortalSession, error) {
	f := form.New()
	f.String("customer", p.Customer)
	f.String("return_url", p.ReturnURL)
	f.String("configuration", p.Configuration)
	flow := f.Sub("flow_data")
	flow.String("type", string(p.Flow))
	if p.Flow == FlowSubscriptionCancel || p.Flow == FlowSubscriptionUpdate {
		flow.Sub(string(p.Flow)).String("subscription", p.Subscription)
	}
	return fetch[PortalSession](ctx, c, post("/v1/billing_portal/sessions", "", f, idempotencyKey))
}
