package stripetest

import (
	"cmp"
	"slices"
)

const maxLines = 250

type createInvoiceParams struct {
	taxParams
	AutoAdvance          bool                        `form:"auto_advance"`
	CollectionMethod     string                      `form:"collection_method" enum:"charge_automatically send_invoice"`
	Currency             string                      `form:"currency"`
	Customer             string                      `form:"customer,required"`
	DaysUntilDue         *int64                      `form:"days_until_due"`
	DefaultPaymentMethod *text                       `form:"default_payment_method"`
	Description          text                        `form:"description"`
	Discounts            clearable[[]discountParams] `form:"discounts"`
	Metadata             clearable[metadata]         `form:"metadata"`
	PendingItems         string                      `form:"pending_invoice_items_behavior" enum:"exclude include"`
}

// planInvoice works out a one-off draft with no lines, and does not store it.
func (s *Simulator) planInvoice(c *customer, p createInvoiceParams) (*invoice, error) {
	currency, err := parseCurrency(cmp.Or(p.Currency, string(c.Currency), "usd"))
	switch sent := p.CollectionMethod == sendInvoice; {
	case err != nil:
		return nil, err
	case sent != (p.DaysUntilDue != nil):
		return nil, invalid("days_until_due", "days_until_due is required with 'send_invoice', and allowed only then.")
	case sent && c.Email == "":
		return nil, noEmail()
	}
	inv := s.newInvoice(c, currency, "manual")
	inv.AutoAdvance, inv.CollectionMethod = p.AutoAdvance, cmp.Or(p.CollectionMethod, chargeAutomatically)
	inv.Description, inv.Metadata = p.Description, newMetadata(p.Metadata)
	assign(&inv.DefaultPaymentMethod, p.DefaultPaymentMethod)
	assign(&inv.daysUntilDue, p.DaysUntilDue)
	inv.setDueDate(s.now)
	if inv.Discounts = c.discountsAt(s.now, currency); p.Discounts.given {
		inv.Discounts, err = s.resolveDiscounts(discountHolder{customer: c.ID, currency: currency, reusable: inv.Discounts}, p.Discounts)
	}
	return inv, cmp.Or(err, c.checkCurrency(currency), s.applyTax(&inv.taxSettings, p.taxParams),
		s.checkDefaultCard(c, p.DefaultPaymentMethod, "default_payment_method"))
}

func (s *Simulator) createInvoice(_ string, p createInvoiceParams) (*invoice, error) {
	c, err := s.customer(p.Customer, "customer")
	if err != nil {
		return nil, err
	}
	inv, err := s.planInvoice(c, p)
	if err != nil {
		return nil, err
	}
	var lines []line
	if p.PendingItems == "include" {
		lines = c.pending()
		c.takePending(func(line) bool { return true })
	}
	s.setCurrency(c, inv.Currency)
	s.setLines(inv, lines)
	for _, d := range inv.Discounts {
		s.redeem(d)
	}
	s.issue(inv)
	return inv, nil
}

type addLinesParams struct {
	Lines []chargeFields `form:"lines,required"`
}

func (s *Simulator) addLines(id string, p addLinesParams) (*invoice, error) {
	inv, err := find[*invoice](s, "invoice", id, "")
	if err != nil {
		return nil, err
	}
	lines := make([]line, len(p.Lines))
	for i, fields := range p.Lines {
		if lines[i], err = s.newCharge(fields, inv.Currency); err != nil {
			return nil, err
		}
	}
	return inv, s.extend(inv, lines)
}

// extend adds the lines of new invoice items to a draft.
func (s *Simulator) extend(inv *invoice, lines []line) error {
	switch {
	case inv.Status != statusDraft:
		return notEditable()
	case len(inv.lines)+len(lines) > maxLines:
		return invalid("lines", "An invoice can have up to %d items.", maxLines)
	case slices.ContainsFunc(lines, func(l line) bool { return l.Currency != inv.Currency }):
		return invalid("currency", "The currency must be that of the invoice, `%s`.", inv.Currency)
	}
	s.editInvoice(inv, func() {
		s.setLines(inv, slices.Concat(inv.lines, lines))
		s.recordItems(inv.customer, inv.lines)
	})
	return nil
}

// deleteInvoice deletes a one-off draft, and its invoice items with it.
func (s *Simulator) deleteInvoice(id string, _ noParams) (deleted, error) {
	inv, err := find[*invoice](s, "invoice", id, "")
	switch {
	case err != nil:
		return deleted{}, err
	case inv.Status != statusDraft:
		return deleted{}, invalid("", "You can only delete draft invoices.")
	case inv.subscription != nil:
		return deleted{}, invalid("", "You can't delete invoices created by subscriptions.")
	}
	s.setTimer(inv.timer, 0)
	s.dropItems(inv.customer, inv.lines)
	emit(s, inv, "invoice.deleted")
	discard(s, &inv.customer.invoices, inv)
	return discard(s, &s.invoices, inv), nil
}

// AddInvoice makes and finalises a one-off invoice that is due in 30 days and that Stripe does not
// collect, and returns its ID. The currency is by default the customer's, or else "usd".
func (s *Simulator) AddInvoice(customerID string, amount int64, currency string) (string, error) {
	s.enter()
	defer s.mu.Unlock()
	c, err := s.customer(customerID, "")
	if err != nil {
		return "", err
	}
	inv, err := s.planInvoice(c, createInvoiceParams{Currency: currency, Discounts: clearable[[]discountParams]{given: true}})
	if err != nil {
		return "", err
	}
	l, err := s.newCharge(chargeFields{Amount: &amount, Description: "One-off charge"}, inv.Currency)
	if err != nil {
		return "", err
	}
	inv.CollectionMethod, inv.daysUntilDue = sendInvoice, 30
	s.setCurrency(c, inv.Currency)
	s.setLines(inv, []line{l})
	s.issue(inv)
	s.finalize(inv)
	return inv.ID, nil
}
