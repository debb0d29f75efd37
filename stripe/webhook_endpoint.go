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
	// Secret signs its events. Stripe gives it only in the answer to [Client.CreateWebhookEndpoint].
	Secret   string            `json:"secret"`
	Metadata map[string]string `json:"metadata"`
}

// ListWebhookEndpoints lists the account's webhook endpoints.
func (c *Client) ListWebhookEndpoints(ctx context.Context) iter.Seq2[WebhookEndpoint, error] {
	return list[WebhookEndpoint](ctx, c, get("/v1/webhook_endpoints", "", form.New()))
}

// CreateWebhookEndpointParams describes a new endpoint.
type CreateWebhookEndpointParams struct {
	URL           string
	Description   string
	EnabledEvents []string
	Metadata      map[string]string
}

// CreateWebhookEndpoint creates an endpoint that is sent events in [APIVersion].
func (c *Client) CreateWebhookEndpoint(ctx context.Context, p CreateWebhookEndpointParams, idempotencyKey string) (WebhookEndpoint, error) {
	f := form.New()
	f.String("url", p.URL)
	f.String("description", p.Description)
	f.Strings("enabled_events", p.EnabledEvents...)
	f.Map("metadata", p.Metadata)
	f.Set("api_version", APIVersion)
	return fetch[WebhookEndpoint](ctx, c, post("/v1/webhook_endpoints", "", f, idempotencyKey))
}

// UpdateWebhookEndpointParams describes changes to an endpoint. Its version and secret cannot be changed.
type UpdateWebhookEndpointParams struct {
	URL string
	// EnabledEvents replaces the list.
	EnabledEvents []string
	Disabled      *bool
}

// UpdateWebhookEndpoint changes an endpoint.
func (c *Client) UpdateWebhookEndpoint(ctx context.Context, id string, p UpdateWebhookEndpointParams, idempotencyKey string) (WebhookEndpoint, error) {
	f := form.New()
	f.String("url", p.URL)
	f.Strings("enabled_events", p.EnabledEvents...)
	f.BoolPtr("disabled", p.Disabled)
	return fetch[WebhookEndpoint](ctx, c, post("/v1/webhook_endpoints/{id}", id, f, idempotencyKey))
}

// DeleteWebhookEndpoint deletes an endpoint.
func (c *Client) DeleteWebhookEndpoint(ctx context.Context, id string) error {
	_, err := fetch[deletion](ctx, c, del("/v1/webhook_endpoints/{id}", id, form.New()))
	return err
}
