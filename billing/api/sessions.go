package api

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing"
)

// sessionView is a visit to one of Stripe's pages.
type sessionView struct {
	ID   string `json:"id"`
	Kind string `json:"kind" enum:"checkout,portal" doc:"A tenant who asks to subscribe and already does gets the portal"`
	URL  string `json:"url"`
}

func (s *Server) openSession(ctx context.Context, c *call, command billing.Command) (sessionView, error) {
	receipt, err := s.submitter.Submit(ctx, c.order(command))
	if err != nil {
		return sessionView{}, err
	}
	session := sessionView{ID: receipt.Object, Kind: "portal"}
	if strings.HasPrefix(receipt.Object, "cs_") {
		session.Kind = "checkout"
	}
	session.URL, err = s.config.Vault.Open(string(c.tenant), receipt.SealedURL)
	return session, err
}

func (s *Server) checkRedirect(field, url string) error {
	if url == "" {
		return nil
	}
	if err := s.redirects.Check(url); err != nil {
		return fmt.Errorf("%s is %w", field, err)
	}
	return nil
}

type portalVisit struct {
	ReturnURL     string             `query:"return_url" doc:"On the public URL's origin or a redirect domain"`
	Flow          billing.PortalFlow `query:"flow" enum:"payment_method_update,subscription_update,subscription_cancel"`
	Configuration string             `query:"configuration" pattern:"^bpc_\\w{1,250}$" patternDescription:"a portal configuration's ID" doc:"Admin only. In place of the one in the settings"`
}

func (s *Server) openPortal(ctx context.Context, c *call, in *portalVisit) (sessionView, error) {
	if in.Configuration != "" && !c.caller.admin {
		return sessionView{}, adminOnly("choose the portal's configuration")
	}
	if err := s.checkRedirect("return_url", in.ReturnURL); err != nil {
		return sessionView{}, err
	}
	return s.openSession(ctx, c, billing.RequestPortal{
		ReturnURL: in.ReturnURL, Flow: in.Flow, Configuration: cmp.Or(in.Configuration, s.config.PortalConfiguration),
	})
}

// checkout starts a command for a Checkout session.
func (s *Server) checkout(mode billing.CheckoutMode, successURL, cancelURL string) (billing.RequestCheckout, error) {
	options := billing.CheckoutOptions{Mode: mode, SuccessURL: successURL, CancelURL: cmp.Or(cancelURL, successURL)}
	return billing.RequestCheckout{CheckoutOptions: options},
		cmp.Or(s.checkRedirect("success_url", successURL), s.checkRedirect("cancel_url", cancelURL))
}

type newCheckout struct {
	Mode       billing.CheckoutMode `json:"mode,omitempty" enum:"subscription,setup" doc:"The default is subscription. Setup saves a card, and takes only the URLs"`
	SuccessURL string               `json:"success_url" minLength:"1"`
	CancelURL  string               `json:"cancel_url,omitempty" doc:"The default is success_url"`

	Plan                  billing.PlanID   `json:"plan,omitempty" maxLength:"64" doc:"An account plan"`
	Interval              billing.Interval `json:"interval,omitempty" enum:"monthly,yearly"`
	ExtraSeats            int64            `json:"extra_seats,omitempty" minimum:"0"`
	TrialDays             *int64           `json:"trial_days,omitempty" minimum:"0" doc:"The default is the plan's, once for each tenant. Only an admin may give more"`
	Coupon                string           `json:"coupon,omitempty" pattern:"^[\\w.-]{0,200}$" patternDescription:"a coupon's ID" doc:"Admin only"`
	AllowPromotionCodes   *bool            `json:"allow_promotion_codes,omitempty"`
	CollectTaxID          bool             `json:"collect_tax_id,omitempty"`
	CollectBillingAddress bool             `json:"collect_billing_address,omitempty"`
}

func (n newCheckout) check(c *call) error {
	plan, _ := c.state.Catalog.Plan(n.Plan)
	trial := plan.TrialDays
	if c.state.Tenant.TrialUsed {
		trial = 0
	}
	switch {
	case n.Mode == billing.CheckoutSetup && n != newCheckout{Mode: n.Mode, SuccessURL: n.SuccessURL, CancelURL: n.CancelURL}:
		return fail(billing.CodeInvalid, "the setup mode takes only success_url and cancel_url")
	case n.Mode != billing.CheckoutSetup && n.Plan == "":
		return fail(billing.CodeInvalid, "give the plan to subscribe to")
	case n.Coupon != "" && !c.caller.admin:
		return adminOnly("give a coupon")
	case valueOr(n.TrialDays, 0) > trial && !c.caller.admin:
		return adminOnly(fmt.Sprintf("give this tenant a trial of over %d days", trial))
	case n.Coupon != "" && valueOr(n.AllowPromotionCodes, false):
		return fail(billing.CodeInvalid, "Stripe takes a coupon or promotion codes, not both")
	}
	return nil
}

func (s *Server) openCheckout(ctx context.Context, c *call, in *withBody[newCheckout]) (sessionView, error) {
	body, always := in.Body, s.config.Checkout
	command, err := s.checkout(cmp.Or(body.Mode, billing.CheckoutSubscription), body.SuccessURL, body.CancelURL)
	if err := cmp.Or(err, body.check(c)); err != nil {
		return sessionView{}, err
	}
	if command.Mode == billing.CheckoutSubscription {
		command.Plan, command.Interval, command.ExtraSeats, command.TrialDays = body.Plan, body.Interval, body.ExtraSeats, body.TrialDays
		command.Coupon, command.PromotionCodes = body.Coupon, valueOr(body.AllowPromotionCodes, always.PromotionCodes)
		command.CollectTaxID = body.CollectTaxID || always.CollectTaxID
		command.CollectAddress = body.CollectBillingAddress || always.CollectAddress
		command.PortalConfiguration = s.config.PortalConfiguration
	}
	return s.openSession(ctx, c, command)
}

type donationView struct {
	Name    string          `json:"name"`
	PriceID billing.PriceID `json:"price_id"`
}

func (v donationView) cursor() string { return string(v.PriceID) }

func (s *Server) listDonations(_ context.Context, c *call, _ *none) (page[donationView], error) {
	return pageOf(views(s.config.Donations, func(d Donation) donationView { return donationView{Name: d.Name, PriceID: d.Price} }), c.paging)
}

type newDonation struct {
	PriceID    billing.PriceID `json:"price_id" doc:"One of those listed"`
	SuccessURL string          `json:"success_url" minLength:"1"`
	CancelURL  string          `json:"cancel_url,omitempty" doc:"The default is success_url"`
}

func (s *Server) donate(ctx context.Context, c *call, in *withBody[newDonation]) (sessionView, error) {
	command, err := s.checkout(billing.CheckoutPayment, in.Body.SuccessURL, in.Body.CancelURL)
	if err != nil {
		return sessionView{}, err
	}
	if command.Price = in.Body.PriceID; !slices.ContainsFunc(s.config.Donations, func(d Donation) bool { return d.Price == command.Price }) {
		return sessionView{}, fail(codeBadPrice, "price_id is not one of the operator's donations")
	}
	return s.openSession(ctx, c, command)
}
