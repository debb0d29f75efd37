package doctor

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"net/http"
	"slices"
	"strings"

	"github.com/purser-billing/purser/stripe"
)

var webhookPaths = []string{"/stripe/webhook", "/webhooks/stripe"}

func (d Doctor) key(ctx context.Context, r *report) {
	client := d.stripe(r)
	if client == nil {
		return
	}
	defer client.Close()
	var forbidden []string
	for _, list := range []struct {
		name string
		read func() error
	}{
		{"customers", func() error { return peek(client.ListCustomers(ctx, stripe.ListCustomersParams{})) }},
		{"subscriptions", func() error { return peek(client.ListSubscriptions(ctx, stripe.ListSubscriptionsParams{})) }},
		{"invoices", func() error { return peek(client.ListInvoices(ctx, stripe.ListInvoicesParams{})) }},
		{"events", func() error { return peek(client.ListEvents(ctx, stripe.ListEventsParams{})) }},
	} {
		switch err := list.read(); {
		case hasStatus(err, http.StatusUnauthorized):
			r.fail("Copy the secret key from Stripe's Dashboard into STRIPE_SECRET_KEY.", "Stripe does not accept the key.")
			return
		case hasStatus(err, http.StatusForbidden):
			forbidden = append(forbidden, list.name)
		case err != nil:
			r.fail("Check the network, STRIPE_API_BASE and Stripe's status page.", "Stripe cannot be reached: %v.", err)
			return
		}
	}
	if len(forbidden) > 0 {
		r.fail("Give the restricted key the permissions in docs/going-live.md.", "The key may not read %s.", strings.Join(forbidden, ", "))
		return
	}
	r.ok("Stripe accepts the key, in %s mode.", mode(client.Live()))
	if strings.HasPrefix(d.App.Settings.StripeKey, "rk_") {
		checkFurtherPermissions(ctx, client, r)
	}
}

func (d Doctor) webhook(ctx context.Context, r *report) {
	client := d.stripe(r)
	if client == nil {
		return
	}
	defer client.Close()
	endpoints, err := stripe.Collect(client.ListWebhookEndpoints(ctx))
	if err != nil {
		r.skip("Stripe's webhook endpoints cannot be listed: %v.", err)
		return
	}

	wanted := cmp.Or(d.PublicURL, "PURSER_PUBLIC_URL") + webhookPaths[0]
	ours := matching(endpoints, func(url, path string) bool { return url == d.PublicURL+path })
	if len(ours) == 0 {
		if ours = matching(endpoints, strings.HasSuffix); len(ours) > 0 {
			r.warn("Make sure that it reaches this Purser's ingress, or set PURSER_PUBLIC_URL.", "The nearest endpoint is %s, which is not known to be %s.", bare(ours[0].URL), wanted)
		}
	}
	if len(ours) == 0 {
		r.fail("Add an endpoint for "+wanted+" in Stripe's Dashboard, and put its signing secret in STRIPE_WEBHOOK_SECRET.", "Stripe has no webhook endpoint for Purser.")
		return
	}
	enabled := slices.DeleteFunc(slices.Clone(ours), func(e stripe.WebhookEndpoint) bool { return e.Status != "enabled" })
	if len(enabled) == 0 {
		r.fail("Enable it in Stripe's Dashboard. Stripe disables an endpoint that keeps failing.", "The endpoint %s is disabled.", bare(ours[0].URL))
		return
	}
	if !checkEvents(r, enabled) {
		return
	}
	r.ok("%s is enabled and sends the events that Purser needs. Its API version is %s, and any will do.",
		bare(enabled[0].URL), cmp.Or(enabled[0].APIVersion, "the account's"))
}

func matching(endpoints []stripe.WebhookEndpoint, match func(url, path string) bool) []stripe.WebhookEndpoint {
	return slices.DeleteFunc(slices.Clone(endpoints), func(e stripe.WebhookEndpoint) bool {
		return !slices.ContainsFunc(webhookPaths, func(path string) bool { return match(bare(e.URL), path) })
	})
}

// bare drops a URL's query, where a proxy's token may be.
func bare(url string) string {
	url, _, _ = strings.Cut(url, "?")
	return url
}

// peek fetches the first page of a list.
func peek[T any](list iter.Seq2[T, error]) error {
	for _, err := range list {
		return err
	}
	return nil
}

func hasStatus(err error, status int) bool {
	answer, ok := errors.AsType[*stripe.Error](err)
	return ok && answer.Status == status
}

func mode(live bool) string {
	if live {
		return "live"
	}
	return "test"
}
