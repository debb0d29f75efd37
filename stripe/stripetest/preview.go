package stripetest

import (
	"cmp"
	"net/http"
	"slices"
)

const maxPreviews = 256

// previews are the latest previews that have more lines than they embed, kept so that those can be paged.
type previews []*invoice

func (p previews) find(id string) (*invoice, bool) {
	if i := slices.IndexFunc(p, func(inv *invoice) bool { return inv.ID == id }); i >= 0 {
		return p[i], true
	}
	return nil, false
}

type previewParams struct {
	Customer            string                      `form:"customer"`
	Discounts           clearable[[]discountParams] `form:"discounts"`
	Subscription        string                      `form:"subscription"`
	SubscriptionDetails struct {
		changeParams
		DefaultTaxRates clearable[[]string] `form:"default_tax_rates"`
	} `form:"subscription_details"`
	AutomaticTax *toggle `form:"automatic_tax"`
	Currency     string  `form:"currency"`
	InvoiceItems []struct {
		chargeFields
		Currency string `form:"currency"`
	} `form:"invoice_items"`
}

func (p previewParams) settings() settingsParams {
	return settingsParams{Discounts: p.Discounts, taxParams: taxParams{p.AutomaticTax, p.SubscriptionDetails.DefaultTaxRates}}
}

func (s *Simulator) previewInvoice(_ string, p previewParams) (*invoice, error) {
	plan := s.previewChange
	switch {
	case p.InvoiceItems != nil:
		plan = s.previewItems
	case p.Subscription == "":
		plan = s.previewSubscription
	}
	inv, err := plan(p)
	if err != nil {
		return nil, err
	}
	inv.ID, inv.BillingReason, inv.AutoAdvance = "upcoming_"+inv.ID, "upcoming", false
	inv.Lines.URL = "/v1/invoices/" + inv.ID + "/lines"
	for i := range inv.lines {
		inv.lines[i].Invoice = inv.ID
	}
	if inv.Lines.HasMore {
		s.previews = append(s.previews[max(len(s.previews)+1-maxPreviews, 0):], inv)
	}
	return inv, nil
}

// previewItems returns the one-off invoice of some new items and the customer's waiting ones.
func (s *Simulator) previewItems(p previewParams) (*invoice, error) {
	if p.Subscription != "" || p.SubscriptionDetails.Items != nil {
		return nil, invalid("invoice_items", "The simulator does not preview invoice items together with a subscription.")
	}
	c, err := s.previewCustomer(p)
	if err != nil {
		return nil, err
	}
	currency := cmp.Or(p.Currency, p.InvoiceItems[0].Currency)
	inv, err := s.planInvoice(c, createInvoiceParams{Currency: currency, Discounts: p.Discounts, taxParams: taxParams{AutomaticTax: p.AutomaticTax}})
	if err != nil {
		return nil, err
	}
	lines := slices.Clone(c.waiting)
	for _, it := range p.InvoiceItems {
		l, err := s.newCharge(it.chargeFields, inv.Currency)
		if err != nil {
			return nil, err
		}
		lines = append(lines, l)
	}
	s.setLines(inv, lines)
	return inv, nil
}

func (s *Simulator) previewCustomer(p previewParams) (*customer, error) {
	if p.Customer == "" {
		return &customer{}, nil // a preview needs no customer
	}
	return s.customer(p.Customer, "customer")
}

func (s *Simulator) previewSubscription(p previewParams) (*invoice, error) {
	details := p.SubscriptionDetails
	if details.Items == nil {
		return nil, invalid("", "You must provide at least one of: subscription, subscription_details.items, invoice_items.")
	}
	create := createSubscriptionParams{cancelParams: details.cancelParams, Customer: p.Customer, Items: details.Items, TrialEnd: details.TrialEnd}
	create.settingsParams = p.settings()
	c, err := s.previewCustomer(p)
	if err != nil {
		return nil, err
	}
	_, inv, err := s.planSubscription(c, create)
	return inv, err
}

// previewChange returns the invoice that a change would make at once, or else the next one.
func (s *Simulator) previewChange(p previewParams) (*invoice, error) {
	sub, err := find[*subscription](s, "subscription", p.Subscription, "subscription")
	if err != nil {
		return nil, err
	}
	if !matches(p.Customer, sub.Customer) {
		return nil, invalid("subscription", "The subscription %s does not belong to the customer %s.", sub.ID, p.Customer)
	}
	nothingUpcoming := invalid("", "No upcoming invoices for customer: %s", sub.Customer).withCode("invoice_upcoming_none").withStatus(http.StatusNotFound)
	if !sub.live() {
		return nil, nothingUpcoming
	}
	update := updateSubscriptionParams{changeParams: p.SubscriptionDetails.changeParams, settingsParams: p.settings()}
	next, inv, err := s.planUpdate(sub, update)
	if err != nil || inv != nil {
		return inv, err
	}
	at := earliest(next.periodEnd(), next.CancelAt)
	switch {
	case at != next.CancelAt:
		inv = s.draftRenewal(next)
	case len(next.waiting) > 0:
		inv = s.draftFor(next, "subscription_cycle", nil)
	default:
		return nil, nothingUpcoming
	}
	inv.Created = at
	inv.setDueDate(at)
	return inv, nil
}
