package stripetest

import (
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
	SubscriptionDetails changeParams                `form:"subscription_details"`
}

func (s *Simulator) previewInvoice(_ string, p previewParams) (*invoice, error) {
	plan := s.previewChange
	if p.Subscription == "" {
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

func (s *Simulator) previewSubscription(p previewParams) (*invoice, error) {
	details := p.SubscriptionDetails
	if details.Items == nil {
		return nil, invalid("", "You must provide at least one of: subscription, subscription_details.items.")
	}
	create := createSubscriptionParams{cancelParams: details.cancelParams, Customer: p.Customer, Items: details.Items, TrialEnd: details.TrialEnd}
	create.Discounts = p.Discounts
	c, err := s.customer(p.Customer, "customer")
	if p.Customer == "" {
		c = &customer{} // a preview needs no customer
	} else if err != nil {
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
	update := updateSubscriptionParams{changeParams: p.SubscriptionDetails}
	update.Discounts = p.Discounts
	next, inv, err := s.planUpdate(sub, update)
	if err != nil || inv != nil {
		return inv, err
	}
	at := earliest(next.periodEnd(), next.CancelAt)
	switch {
	case at != next.CancelAt:
		inv = s.draftRenewal(next)
	case len(next.prorations) > 0:
		inv = s.draftFor(next, "subscription_cycle", nil)
	default:
		return nil, nothingUpcoming
	}
	inv.Created = at
	inv.setDueDate(at)
	return inv, nil
}
