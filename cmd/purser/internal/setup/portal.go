package setup

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"

	"github.com/purser-billing/purser/stripe"
)

// makePortal has the TOML file name a portal configuration that exists in this mode.
func (r *run) makePortal(ctx context.Context) error {
	portals, err := stripe.Collect(r.stripe.ListPortalConfigurations(ctx))
	if err != nil {
		return fmt.Errorf("read Stripe's portal configurations: %w", err)
	}
	portals = slices.DeleteFunc(portals, func(portal stripe.PortalConfiguration) bool { return !portal.Active })
	named := r.loaded.File.Portal.Configuration
	// Tenants of an installation that has relied on the Dashboard's portal keep it.
	keepsDefault := named == "" && r.stored.StripeWebhookSecret != "" && !r.leavingTest
	if slices.ContainsFunc(portals, func(portal stripe.PortalConfiguration) bool {
		return portal.ID == named || portal.IsDefault && keepsDefault
	}) {
		return nil
	}

	portal := stripe.PortalConfiguration{ID: "bpc_to_come"}
	if i := slices.IndexFunc(portals, func(portal stripe.PortalConfiguration) bool { return isOurs(portal.Metadata) }); i >= 0 {
		portal = portals[i]
	} else if err := r.change("make a portal configuration at Stripe, for cards, invoices and canceling", func() (err error) {
		portal, err = r.stripe.CreatePortalConfiguration(ctx, stripe.CreatePortalConfigurationParams{
			Name: "Purser", InvoiceHistory: true, PaymentMethodUpdate: true, SubscriptionCancel: true, Metadata: madeByInit,
		}, rand.Text())
		return err
	}); err != nil {
		return err
	}
	r.configure("portal", "configuration", portal.ID)
	return nil
}
