package billing

// PortalFlow takes the tenant straight to one task in Stripe's portal.
type PortalFlow string

// Stripe's flows.
const (
	FlowUpdateCard         PortalFlow = "payment_method_update"
	FlowChangeSubscription PortalFlow = "subscription_update"
	FlowCancelSubscription PortalFlow = "subscription_cancel"
)

// RequestPortal asks for a session of Stripe's portal. The caller has checked the URL.
type RequestPortal struct {
	command
	ReturnURL     string     `json:"return_url,omitempty"`
	Configuration string     `json:"configuration,omitempty"`
	Flow          PortalFlow `json:"flow,omitempty"`
}

func (c RequestPortal) apply(f *fold) { f.enqueue(Request{Portal: &c}) }

func (d *decider) servePortal(request Request, portal RequestPortal) *Decision {
	write := OpenPortal{Customer: d.Customer.ID, ReturnURL: portal.ReturnURL, Configuration: portal.Configuration, Flow: portal.Flow}
	if portal.Flow == FlowChangeSubscription || portal.Flow == FlowCancelSubscription {
		if d.Subscription == nil {
			return d.answer(request, Receipt{Code: CodeNotFound, Message: "the tenant has no subscription"})
		}
		if why := portalRefusal(portal.Flow, d.Subscription); why != "" {
			return d.answer(request, Receipt{Code: CodeConflict, Message: why})
		}
		write.Subscription = d.Subscription.ID
	}
	if d.Customer.ID == "" {
		return d.createCustomer(request.Seq)
	}
	return d.serve(request, write)
}

// portalRefusal says why Stripe would not open a flow for a subscription, or "" if it would.
func portalRefusal(flow PortalFlow, sub *Subscription) string {
	const instead = "; change it through the API or the billing page"
	switch {
	case flow == FlowCancelSubscription && sub.Ending():
		return "the subscription is already set to end"
	case flow == FlowChangeSubscription && sub.Method == SendInvoice:
		return "Stripe's portal can change only a subscription that Stripe charges to a card" + instead
	case flow == FlowChangeSubscription && len(sub.Items) > 1:
		return "Stripe's portal cannot change a subscription with several items" + instead
	}
	return ""
}

// OpenPortal makes a portal session.
type OpenPortal struct {
	atStripe
	Customer      CustomerID     `json:"customer"`
	ReturnURL     string         `json:"return_url,omitempty"`
	Configuration string         `json:"configuration,omitempty"`
	Flow          PortalFlow     `json:"flow,omitempty"`
	Subscription  SubscriptionID `json:"subscription,omitempty"`
}

func (OpenPortal) subject() Hint         { return Hint{Kind: hintCustomer} }
func (OpenPortal) done(*fold, WriteDone) {}
