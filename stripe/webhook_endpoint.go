package stripe

import (
	"context"
	"iter"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// WebhookEndpoint is a URL that Stripe sends events to.
type WebhookEndpoint struct {
	ID  string `json:"id"`
	URL string `json:"url"`
	// Status is enabled or disabled.
	Status string `json:"status"`
	// APIVersion is empty when the endpoint follows the account's version.
	APIVersion string `json:"api_version"`
	// EnabledEvents holds event types, or "*" for all.
	EnabledEvents []string `json:"enabled_events"`
}

// ListWebhookEndpoints lists the account's webhook endpoints.
func (c *Client) ListWebhookEndpoints(ctx context.Context) iter.Seq2[WebhookEndpoint, error] {
	return list[WebhookEndpoint](ctx, c, get("/v1/webhook_endpoints", "", form.New()))
}
