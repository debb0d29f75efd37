package stripetest

type portalFeatures struct {
	InvoiceHistory      toggle `json:"invoice_history" form:"invoice_history"`
	PaymentMethodUpdate toggle `json:"payment_method_update" form:"payment_method_update"`
	SubscriptionCancel  struct {
		toggle
		Mode              text `json:"mode" form:"mode" enum:"at_period_end"`
		ProrationBehavior text `json:"proration_behavior" form:"proration_behavior" enum:"none"`
	} `json:"subscription_cancel" form:"subscription_cancel"`
	SubscriptionUpdate toggle `json:"subscription_update" form:"subscription_update"`
}

func (f portalFeatures) allow(flow string) bool {
	switch flow {
	case "subscription_cancel":
		return f.SubscriptionCancel.Enabled
	case "subscription_update":
		return f.SubscriptionUpdate.Enabled
	}
	return f.PaymentMethodUpdate.Enabled
}

// portalConfiguration is one made through the API, which is never the default.
type portalConfiguration struct {
	header
	Active           bool           `json:"active"`
	DefaultReturnURL text           `json:"default_return_url"`
	Features         portalFeatures `json:"features"`
	IsDefault        bool           `json:"is_default"`
	Metadata         metadata       `json:"metadata"`
	Name             text           `json:"name"`
}

type portalConfigurationParams struct {
	DefaultReturnURL text                `form:"default_return_url"`
	Features         portalFeatures      `form:"features,required"`
	Metadata         clearable[metadata] `form:"metadata"`
	Name             text                `form:"name"`
}

func (s *Simulator) createPortalConfiguration(_ string, p portalConfigurationParams) (*portalConfiguration, error) {
	if err := checkURL("default_return_url", string(p.DefaultReturnURL)); err != nil {
		return nil, err
	}
	c := &portalConfiguration{
		header: s.newHeader("bpc", "billing_portal.configuration"), Active: true, DefaultReturnURL: p.DefaultReturnURL,
		Features: p.Features, Metadata: newMetadata(p.Metadata), Name: p.Name,
	}
	s.store(c)
	s.portals = append(s.portals, c)
	return c, nil
}

func (s *Simulator) listPortalConfigurations(_ string, p pageParams) (list[*portalConfiguration], error) {
	return page(s, "/v1/billing_portal/configurations", s.portals, listParams{pageParams: p}, nil)
}
