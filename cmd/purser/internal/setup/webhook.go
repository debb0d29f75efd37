package setup

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"strings"

	"github.com/purser-billing/purser/cmd/purser/internal/doctor"
	"github.com/purser-billing/purser/stripe"
)

// makeWebhook leaves Stripe with an endpoint that sends what Purser needs, and whose secret is known.
func (r *run) makeWebhook(ctx context.Context) error {
	url := r.loaded.PublicURL + "/stripe/webhook"
	endpoints, err := stripe.Collect(r.stripe.ListWebhookEndpoints(ctx))
	if err != nil {
		return fmt.Errorf("read Stripe's webhook endpoints: %w", err)
	}
	endpoints = slices.DeleteFunc(endpoints, func(endpoint stripe.WebhookEndpoint) bool {
		bare, _, _ := strings.Cut(endpoint.URL, "?")
		return bare != url && bare != r.loaded.PublicURL+"/webhooks/stripe"
	})
	if len(endpoints) > 0 && r.Values.StripeWebhookSecret != "" {
		// One that the operator has turned off stays off if another is on.
		return r.completeWebhook(ctx, endpoints[max(0, slices.IndexFunc(endpoints, isEnabled))])
	}

	if slices.ContainsFunc(endpoints, func(endpoint stripe.WebhookEndpoint) bool { return !isOurs(endpoint.Metadata) }) {
		return fmt.Errorf("there is a webhook endpoint for %s already, and Stripe does not give its secret again: "+
			"copy that from the Dashboard into STRIPE_WEBHOOK_SECRET, or delete the endpoint", url)
	}
	for _, lost := range endpoints {
		if err := r.change("delete the webhook endpoint of an earlier run, whose secret is not in "+r.EnvFile, func() error {
			return r.stripe.DeleteWebhookEndpoint(ctx, lost.ID)
		}); err != nil {
			return err
		}
	}
	r.Values.StripeWebhookSecret = "whsec_to_come"
	return r.change("make a webhook endpoint at Stripe for "+url, func() error {
		made, err := r.stripe.CreateWebhookEndpoint(ctx, stripe.CreateWebhookEndpointParams{
			URL: url, Description: "Purser", EnabledEvents: doctor.WebhookEvents, Metadata: madeByInit,
		}, rand.Text())
		r.Values.StripeWebhookSecret = made.Secret
		return err
	})
}

func isEnabled(endpoint stripe.WebhookEndpoint) bool { return endpoint.Status == "enabled" }

func (r *run) completeWebhook(ctx context.Context, endpoint stripe.WebhookEndpoint) error {
	events := slices.Clone(endpoint.EnabledEvents)
	for _, event := range doctor.WebhookEvents {
		if !slices.Contains(events, event) && !slices.Contains(events, "*") {
			events = append(events, event)
		}
	}
	if isEnabled(endpoint) && len(events) == len(endpoint.EnabledEvents) {
		return nil
	}
	return r.change("turn the webhook endpoint "+endpoint.ID+" on, with every event that Purser needs", func() error {
		_, err := r.stripe.UpdateWebhookEndpoint(ctx, endpoint.ID, stripe.UpdateWebhookEndpointParams{EnabledEvents: events, Disabled: new(false)}, rand.Text())
		return err
	})
}
