package stripetest

import (
	"cmp"
	"slices"
)

// itemRecord leads from an invoice item's ID to its customer. The item itself is kept as the line
// that it becomes: on an invoice, or waiting with the customer or a subscription.
type itemRecord struct {
	header
	customer *customer
}

type itemParent struct {
	SubscriptionDetails struct {
		Subscription     text `json:"subscription"`
		SubscriptionItem text `json:"subscription_item,omitempty"`
	} `json:"subscription_details"`
	Type string `json:"type"`
}

// invoiceItem is how the API shows such a line.
type invoiceItem struct {
	header
	Amount          int64        `json:"amount"`
	Currency        string       `json:"currency"`
	Customer        string       `json:"customer"`
	Date            unix         `json:"date"`
	Description     text         `json:"description"`
	Discountable    bool         `json:"discountable"`
	Invoice         text         `json:"invoice"`
	Metadata        metadata     `json:"metadata"`
	Parent          *itemParent  `json:"parent"`
	Period          period       `json:"period"`
	Pricing         *linePricing `json:"pricing"`
	Proration       bool         `json:"proration"`
	Quantity        int64        `json:"quantity"`
	QuantityDecimal int64        `json:"quantity_decimal,string"`
}

// asItem makes a line that of a new invoice item.
func (s *Simulator) asItem(l line) line {
	l.item = new(s.newHeader("ii", "invoiceitem"))
	l.details().InvoiceItem = text(l.item.ID)
	return l
}

func (l line) invoiceItem(c *customer) *invoiceItem {
	details := l.details()
	it := &invoiceItem{
		header: *l.item, Amount: l.Amount, Currency: l.Currency, Customer: c.ID, Date: l.item.Created, Description: text(l.Description),
		Discountable: l.Discountable, Invoice: text(l.Invoice), Metadata: l.Metadata, Period: l.Period, Pricing: l.Pricing,
		Proration: details.Proration, Quantity: l.Quantity, QuantityDecimal: l.Quantity,
	}
	if details.Subscription != "" {
		it.Parent = &itemParent{Type: "subscription_details"}
		it.Parent.SubscriptionDetails.Subscription, it.Parent.SubscriptionDetails.SubscriptionItem = details.Subscription, details.SubscriptionItem
	}
	return it
}

// recordItems tells of the invoice items among lines that are new.
func (s *Simulator) recordItems(c *customer, lines []line) {
	for _, l := range lines {
		if l.item != nil && s.objects[l.item.ID] == nil {
			s.store(&itemRecord{header: *l.item, customer: c})
			emit(s, l.invoiceItem(c), "invoiceitem.created")
		}
	}
}

// dropItems tells of the invoice items among lines being deleted.
func (s *Simulator) dropItems(c *customer, lines []line) {
	for _, l := range lines {
		if l.item != nil && s.objects[l.item.ID] != nil {
			delete(s.objects, l.item.ID)
			emit(s, l.invoiceItem(c), "invoiceitem.deleted")
		}
	}
}

// pending are the lines that wait for an invoice.
func (c *customer) pending() []line {
	lines := slices.Clone(c.waiting)
	for _, sub := range c.subscriptions {
		lines = append(lines, sub.waiting...)
	}
	return lines
}

// takePending removes the waiting lines that match.
func (c *customer) takePending(match func(line) bool) {
	c.waiting = slices.DeleteFunc(slices.Clone(c.waiting), match)
	for _, sub := range c.subscriptions {
		sub.waiting = slices.DeleteFunc(slices.Clone(sub.waiting), match)
	}
}

func (c *customer) invoiceItems() (items []*invoiceItem) {
	lines := c.pending()
	for _, inv := range c.invoices {
		lines = append(lines, inv.lines...)
	}
	for _, l := range lines {
		if l.item != nil {
			items = append(items, l.invoiceItem(c))
		}
	}
	return items
}

// chargeFields are what every way of making an invoice item shares.
type chargeFields struct {
	Amount       *int64              `form:"amount" signed:"true"`
	Description  text                `form:"description"`
	Discountable *bool               `form:"discountable"`
	Metadata     clearable[metadata] `form:"metadata"`
	Period       *period             `form:"period"`
	PriceData    *priceData          `form:"price_data"`
	Pricing      *struct {
		Price string `form:"price,required"`
	} `form:"pricing"`
	Quantity *int64              `form:"quantity"`
	TaxRates clearable[[]string] `form:"tax_rates"`
}

// chargePrice is the one-time price that p names or describes, or nil for a bare amount.
func (s *Simulator) chargePrice(p chargeFields) (*price, error) {
	switch {
	case p.Amount != nil && (p.PriceData != nil || p.Pricing != nil):
		return nil, exclusive("amount", "price_data")
	case p.Amount != nil && p.Quantity != nil:
		return nil, exclusive("amount", "quantity")
	case p.PriceData != nil && p.Pricing != nil:
		return nil, exclusive("pricing", "price_data")
	case p.Quantity != nil && *p.Quantity > maxQuantity:
		return nil, invalid("quantity", "The quantity must be at most %d.", maxQuantity)
	case p.PriceData != nil:
		return s.inlinePrice(*p.PriceData)
	case p.Pricing != nil:
		return s.sellablePrice(p.Pricing.Price, "one_time", "pricing[price]")
	case p.Amount == nil:
		return nil, missing("amount")
	}
	return nil, nil //nolint:nilnil // a bare amount has no price
}

// newCharge makes the line of an invoice item that is no proration. The currency may be left to its price.
func (s *Simulator) newCharge(p chargeFields, currency string) (line, error) {
	sold, err := s.chargePrice(p)
	if err != nil {
		return line{}, err
	}
	l := line{Currency: currency, Description: string(p.Description), Metadata: newMetadata(p.Metadata), Period: period{Start: s.now, End: s.now}, Quantity: 1}
	assign(&l.Amount, p.Amount)
	assign(&l.Quantity, p.Quantity)
	assign(&l.Period, p.Period)
	if sold != nil {
		l.sell(sold)
		l.Amount, l.Description = sold.cost(l.Quantity), cmp.Or(l.Description, sold.name)
	}
	l.Discountable = l.Amount >= 0
	assign(&l.Discountable, p.Discountable)
	switch {
	case l.Currency == "":
		return line{}, missing("currency")
	case !matches(currency, l.Currency):
		return line{}, invalid("currency", "The price only supports `%s`. This doesn't match the expected currency: `%s`.", l.Currency, currency)
	case l.Period.End < l.Period.Start:
		return line{}, invalid("period", "The period's end must not be before its start.")
	}
	l.Parent.Type, l.Parent.InvoiceItemDetails = "invoice_item_details", &lineDetails{}
	l.taxRates, err = s.activeRates(p.TaxRates, "tax_rates")
	return s.asItem(l), err
}

type createInvoiceItemParams struct {
	chargeFields
	Currency     string `form:"currency"`
	Customer     string `form:"customer,required"`
	Invoice      string `form:"invoice"`
	Subscription string `form:"subscription"`
}

func (s *Simulator) createInvoiceItem(_ string, p createInvoiceItemParams) (*invoiceItem, error) {
	c, err := s.customer(p.Customer, "customer")
	if err != nil {
		return nil, err
	}
	currency := cmp.Or(p.Currency, string(c.Currency))
	if currency != "" {
		if currency, err = parseCurrency(currency); err != nil {
			return nil, err
		}
	}
	l, err := s.newCharge(p.chargeFields, currency)
	if err != nil {
		return nil, err
	}
	if err := c.checkCurrency(l.Currency); err != nil {
		return nil, err
	}
	if err := s.placeItem(c, l, p); err != nil {
		return nil, err
	}
	s.setCurrency(c, l.Currency)
	s.recordItems(c, []line{l})
	return s.getInvoiceItem(l.item.ID, noParams{})
}

func (s *Simulator) placeItem(c *customer, l line, p createInvoiceItemParams) error {
	switch {
	case p.Invoice != "":
		inv, ok := s.objects[p.Invoice].(*invoice)
		if !ok || inv.customer != c {
			return noSuch("invoice", p.Invoice, "invoice")
		}
		return s.extend(inv, []line{l})
	case p.Subscription != "":
		sub, ok := s.objects[p.Subscription].(*subscription)
		if !ok || sub.customer != c || !sub.live() {
			return noSuch("subscription", p.Subscription, "subscription")
		}
		l.details().Subscription = text(sub.ID)
		sub.waiting = append(slices.Clone(sub.waiting), l)
	default:
		c.waiting = append(c.waiting, l)
	}
	return nil
}

func (s *Simulator) getInvoiceItem(id string, _ noParams) (*invoiceItem, error) {
	record, err := find[*itemRecord](s, "invoice item", id, "")
	if err != nil {
		return nil, err
	}
	for _, it := range record.customer.invoiceItems() {
		if it.ID == id {
			return it, nil
		}
	}
	return nil, noSuch("invoice item", id, "")
}

func (s *Simulator) deleteInvoiceItem(id string, _ noParams) (deleted, error) {
	it, err := s.getInvoiceItem(id, noParams{})
	if err != nil {
		return deleted{}, err
	}
	isIt := func(l line) bool { return l.item != nil && l.item.ID == id }
	if inv, ok := s.objects[string(it.Invoice)].(*invoice); ok {
		if inv.Status != statusDraft {
			return deleted{}, notEditable()
		}
		s.editInvoice(inv, func() { s.setLines(inv, slices.DeleteFunc(slices.Clone(inv.lines), isIt)) })
	} else if c, ok := s.objects[it.Customer].(*customer); ok {
		c.takePending(isIt)
	}
	delete(s.objects, id)
	emit(s, it, "invoiceitem.deleted")
	return deleted{ID: id, Object: it.Object, Deleted: true}, nil
}

type listInvoiceItemsParams struct {
	pageParams
	Customer string `form:"customer"`
	Invoice  string `form:"invoice"`
	Pending  *bool  `form:"pending"`
}

func (s *Simulator) listInvoiceItems(_ string, p listInvoiceItemsParams) (list[*invoiceItem], error) {
	customers := s.customers
	if p.Customer != "" {
		c, err := find[*customer](s, "customer", p.Customer, "customer")
		if err != nil {
			return list[*invoiceItem]{}, err
		}
		customers = []*customer{c}
	}
	var items []*invoiceItem
	for _, c := range customers {
		items = append(items, c.invoiceItems()...)
	}
	items = slices.DeleteFunc(items, func(it *invoiceItem) bool {
		return !matches(p.Invoice, it.Invoice) || p.Pending != nil && *p.Pending != (it.Invoice == "")
	})
	slices.SortFunc(items, func(a, b *invoiceItem) int { return cmp.Compare(b.serial, a.serial) })
	return pageInOrder("/v1/invoiceitems", items, p.pageParams, func(it *invoiceItem) string { return it.ID })
}
