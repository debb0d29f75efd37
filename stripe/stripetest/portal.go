package stripetest

import (
	"cmp"
	"strings"
)

type flowSubscription struct {
	Subscription string `json:"subscription" form:"subscription,required"`
}

type portalFlow struct {
	AfterCompletion struct {
		Redirect *struct {
			ReturnURL string `json:"return_url" form:"return_url,required"`
		} `json:"redirect" form:"redirect"`
		Type string `json:"type" form:"type,required" enum:"hosted_confirmation portal_homepage redirect"`
	} `json:"after_completion" form:"after_completion"`
	SubscriptionCancel *flowSubscription `json:"subscription_cancel" form:"subscription_cancel"`
	SubscriptionUpdate *flowSubscription `json:"subscription_update" form:"subscription_update"`
	Type               string            `json:"type" form:"type,required" enum:"payment_method_update subscription_cancel subscription_update"`
}

type portal struct {
	header
	Configuration string      `json:"configuration"`
	Customer      string      `json:"customer"`
	Flow          *portalFlow `json:"flow"`
	ReturnURL     text        `json:"return_url"`
	URL           string      `json:"url"`
}

type portalParams struct {
	Configuration string      `form:"configuration"`
	Customer      string      `form:"customer,required"`
	FlowData      *portalFlow `form:"flow_data"`
	ReturnURL     string      `form:"return_url"`
}

// createPortal takes any configuration whose ID has Stripe's prefix, as if made in the Dashboard.
func (s *Simulator) createPortal(_ string, p portalParams) (*portal, error) {
	c, err := s.customer(p.Customer, "customer")
	if err != nil {
		return nil, err
	}
	configuration := cmp.Or(p.Configuration, "bpc_default")
	if !strings.HasPrefix(configuration, "bpc_") {
		return nil, noSuch("configuration", configuration, "configuration")
	}
	if err := cmp.Or(checkURL("return_url", p.ReturnURL), s.checkFlow(c, p.FlowData)); err != nil {
		return nil, err
	}
	if flow := p.FlowData; flow != nil {
		if made, ok := s.objects[configuration].(*portalConfiguration); ok && !made.Features.allow(flow.Type) {
			return nil, invalid("flow_data", "The %s feature is disabled in the portal configuration.", flow.Type)
		}
		flow.AfterCompletion.Type = cmp.Or(flow.AfterCompletion.Type, "hosted_confirmation")
	}
	session := &portal{
		header: s.newHeader("bps", "billing_portal.session"), Configuration: configuration, Customer: c.ID,
		Flow: p.FlowData, ReturnURL: text(p.ReturnURL),
	}
	session.URL = s.pageURL(session)
	s.store(session)
	emit(s, session, "billing_portal.session.created")
	return session, nil
}

func (s *Simulator) checkFlow(c *customer, flow *portalFlow) error {
	if flow == nil {
		return nil
	}
	if after := flow.AfterCompletion; after.Redirect != nil {
		if err := checkURL("flow_data[after_completion][redirect][return_url]", after.Redirect.ReturnURL); err != nil {
			return err
		}
	}
	if (flow.SubscriptionCancel != nil) != (flow.Type == "subscription_cancel") ||
		(flow.SubscriptionUpdate != nil) != (flow.Type == "subscription_update") {
		return invalid("flow_data", "`flow_data` must have the parameters of its type, `%s`, and no others.", flow.Type)
	}
	target := cmp.Or(flow.SubscriptionCancel, flow.SubscriptionUpdate)
	if target == nil {
		return nil
	}
	param := "flow_data[" + flow.Type + "][subscription]"
	switch sub, ok := s.objects[target.Subscription].(*subscription); {
	case !ok || sub.customer != c || !sub.live():
		return noSuch("subscription", target.Subscription, param)
	case flow.SubscriptionUpdate != nil && (sub.CollectionMethod == sendInvoice || len(sub.Items.Data) > 1):
		return invalid(param, "The portal cannot update a subscription that has several items, or whose collection method is `send_invoice`.")
	}
	return nil
}

func (p *portal) cancels() bool { return p.Flow != nil && p.Flow.SubscriptionCancel != nil }

// usePortal cancels at the period's end in that flow, and otherwise adds a default card.
func (s *Simulator) usePortal(p *portal) error {
	if p.cancels() {
		var update updateSubscriptionParams
		update.CancelAtPeriodEnd = new(true)
		_, err := s.updateSubscription(p.Flow.SubscriptionCancel.Subscription, update)
		return err
	}
	c, err := s.customer(p.Customer, "")
	if err == nil {
		s.setDefaultCard(c, s.saveCard(c).PaymentMethod)
	}
	return err
}

func (p *portal) exitURL() string {
	if p.Flow != nil && p.Flow.AfterCompletion.Redirect != nil {
		return p.Flow.AfterCompletion.Redirect.ReturnURL
	}
	return string(p.ReturnURL)
}
