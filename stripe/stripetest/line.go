package stripetest

import (
	"cmp"
	"slices"
)

// creditedItems names the line that a negative proration gives back.
type creditedItems struct {
	Invoice          string   `json:"invoice"`
	InvoiceLineItems []string `json:"invoice_line_items"`
}

type lineDetails struct {
	InvoiceItem      text `json:"invoice_item"`
	Proration        bool `json:"proration"`
	ProrationDetails struct {
		CreditedItems *creditedItems `json:"credited_items"`
	} `json:"proration_details"`
	Subscription     text `json:"subscription"`
	SubscriptionItem text `json:"subscription_item,omitempty"`
}

type linePricing struct {
	PriceDetails struct {
		Price   string `json:"price"`
		Product string `json:"product"`
	} `json:"price_details"`
	Type              string `json:"type"`
	UnitAmountDecimal text   `json:"unit_amount_decimal"`
}

type discountAmount struct {
	Amount   int64  `json:"amount"`
	Discount string `json:"discount"`
}

type line struct {
	ID              string           `json:"id"`
	Object          string           `json:"object"`
	Amount          int64            `json:"amount"`
	Currency        string           `json:"currency"`
	Description     string           `json:"description"`
	DiscountAmounts []discountAmount `json:"discount_amounts"`
	Discountable    bool             `json:"discountable"`
	Discounts       none             `json:"discounts"`
	Invoice         string           `json:"invoice"`
	Livemode        bool             `json:"livemode"`
	Metadata        metadata         `json:"metadata"`
	Parent          struct {
		InvoiceItemDetails      *lineDetails `json:"invoice_item_details"`
		SubscriptionItemDetails *lineDetails `json:"subscription_item_details"`
		Type                    string       `json:"type"`
	} `json:"parent"`
	Period   period       `json:"period"`
	Pricing  *linePricing `json:"pricing"`
	Quantity int64        `json:"quantity"`
	Subtotal int64        `json:"subtotal"`
	Taxes    []lineTax    `json:"taxes"`

	item        *header // of its invoice item; nil for a subscription's period
	taxRates    []*taxRate
	taxBehavior string
	// receipt is shared with the subscription item that the line bills, and filled in once the line is issued.
	receipt *creditedItems
}

func newLine(it *item, p *price, quantity, amount int64, covers period) line {
	l := line{Amount: amount, Metadata: metadata{}, Period: covers, Quantity: quantity}
	l.sell(p)
	l.Parent.Type = "subscription_item_details"
	l.Parent.SubscriptionItemDetails = &lineDetails{Subscription: text(it.Subscription), SubscriptionItem: text(it.ID)}
	return l
}

func (l *line) sell(p *price) {
	l.Currency, l.taxBehavior = p.Currency, p.TaxBehavior
	l.Pricing = &linePricing{Type: "price_details", UnitAmountDecimal: p.UnitAmountDecimal}
	l.Pricing.PriceDetails.Price, l.Pricing.PriceDetails.Product = p.ID, p.Product
}

func (l line) details() *lineDetails {
	return cmp.Or(l.Parent.InvoiceItemDetails, l.Parent.SubscriptionItemDetails)
}

func (l line) product() string {
	if l.Pricing == nil {
		return ""
	}
	return l.Pricing.PriceDetails.Product
}

// net is the amount after discounts.
func (l line) net() int64 {
	net := l.Amount
	for _, d := range l.DiscountAmounts {
		net -= d.Amount
	}
	return net
}

func (l line) tax(behavior string) (sum int64) {
	for _, tax := range l.Taxes {
		if tax.TaxBehavior == behavior {
			sum += tax.Amount
		}
	}
	return sum
}

// setLines gives a draft its lines, and works out their discounts, their taxes and the totals.
func (s *Simulator) setLines(inv *invoice, lines []line) {
	lines = append([]line{}, lines...)
	for i := range lines {
		l := &lines[i]
		if l.ID == "" {
			l.ID = s.newID("il")
		}
		l.Object, l.Invoice, l.Subtotal, l.DiscountAmounts = "line_item", inv.ID, l.Amount, []discountAmount{}
	}
	inv.TotalDiscountAmounts, inv.TotalTaxes = []discountAmount{}, []lineTax{}
	for _, d := range inv.Discounts {
		inv.TotalDiscountAmounts = append(inv.TotalDiscountAmounts, discountAmount{Amount: d.spread(lines), Discount: d.ID})
	}
	inv.Subtotal, inv.SubtotalExcludingTax, inv.Total, inv.TotalExcludingTax = 0, 0, 0, 0
	for i := range lines {
		l := &lines[i]
		l.Taxes = taxesOn(l.net(), s.ratesOf(*l, inv.taxSettings))
		inv.addUp(*l)
	}
	inv.lines = lines
	inv.Lines = list[line]{
		Object: "list", URL: "/v1/invoices/" + inv.ID + "/lines",
		Data: lines[:min(len(lines), defaultPageSize)], HasMore: len(lines) > defaultPageSize,
	}
	inv.applyBalance()
}

func (inv *invoice) addUp(l line) {
	inv.Subtotal += l.Amount
	inv.SubtotalExcludingTax += l.Amount - l.tax(taxInclusive)
	inv.Total += l.net() + l.tax(taxExclusive)
	inv.TotalExcludingTax += l.net() - l.tax(taxInclusive)
	for _, tax := range l.Taxes {
		i := slices.IndexFunc(inv.TotalTaxes, func(sum lineTax) bool {
			return sum.TaxRateDetails == tax.TaxRateDetails && sum.TaxBehavior == tax.TaxBehavior
		})
		if i < 0 {
			inv.TotalTaxes = append(inv.TotalTaxes, tax)
			continue
		}
		inv.TotalTaxes[i].Amount += tax.Amount
		inv.TotalTaxes[i].TaxableAmount += tax.TaxableAmount
	}
}

func (s *Simulator) listLines(id string, p pageParams) (list[line], error) {
	inv, err := find[*invoice](s, "invoice", id, "")
	if preview, ok := s.previews.find(id); ok {
		inv, err = preview, nil
	}
	if err != nil {
		return list[line]{}, err
	}
	return pageInOrder(inv.Lines.URL, inv.lines, p, func(l line) string { return l.ID })
}
