package stripe

import (
	"context"
	"iter"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// PortalConfiguration says what customers may do in the portal.
type PortalConfiguration struct {
	ID     string `json:"id"`
	Active bool   `json:"active"`
	// IsDefault marks the one that a session gets unless it names another. Only the Dashboard makes it.
	IsDefault bool              `json:"is_default"`
	Metadata  map[string]string `json:"metadata"`
}

// CreatePortalConfigurationParams describes a portal. It never lets customers change their items.
type CreatePortalConfigurationParams struct {
	Name                string
	InvoiceHistory      bool
	PaymentMethodUpdate bool
	// SubscriptionCancel lets customers cancel at the end of the period, with no proration.
	SubscriptionCancel bool
	Metadata           map[string]string
}

// CreatePortalConfiguration creates a configuration for [CreatePortalSessionParams.Configuration].
func (c *Client) CreatePortalConfiguration(ctx context.Context, p CreatePortalConfigurationParams, idempotencyKey string) (PortalConfiguration, error) {
	f := form.New()
	f.String("name", p.Name)
	f.Map("metadata", p.Metadata)
	features := f.Sub("features")
	features.Sub("invoice_history").SetBool("enabled", p.InvoiceHistory)
	features.Sub("payment_method_update").SetBool("enabled", p.PaymentMethodUpdate)
	cancel := features.Sub("subscription_cancel")
	cancel.SetBool("enabled", p.SubscriptionCancel)
	if p.SubscriptionCancel {
		cancel.Set("mode", "at_period_end")
		cancel.Set("proration_behavior", string(NoProration))
	}
	return fetch[PortalConfiguration](ctx, c, post("/v1/billing_portal/configurations", "", f, idempotencyKey))
}

// ListPortalConfigurations lists the account's portal configurations, active or not.
func (c *Client) ListPortalConfigurations(ctx context.Context) iter.Seq2[PortalConfiguration, error] {
	return list[PortalConfiguration](ctx, c, get("/v1/billing_portal/configurations", "", form.New()))
}
