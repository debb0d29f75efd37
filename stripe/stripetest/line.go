package stripetest

import "slices"

type lineDetails struct {
	InvoiceItem      text `json:"invoice_item"`
	Proration        bool `json:"proration"`
	Subscription     text `json:"subscription"`
	SubscriptionItem text `json:"subscription_item,omitempty"`
}

type linePricing struct {
	PriceDetails struct {
		Price   string `json:"price"`
		Product string `json:"product"`
	} `json:"price_details"`
	Type              string `json:"type"`
	UnitAmountDecimal string `json:"unit_amount_decimal"`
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
	Metadata        struct{}         `json:"metadata"`
	Parent          struct {
		InvoiceItemDetails      *lineDetails `json:"invoice_item_details"`
		SubscriptionItemDetails *lineDetails `json:"subscription_item_details"`
		Type                    string       `json:"type"`
	} `json:"parent"`
	Period   period       `json:"period"`
	Pricing  *linePricing `json:"pricing"`
	Quantity int64        `json:"quantity"`
	Subtotal int64        `json:"subtotal"`
	Taxes    none         `json:"taxes"`
}

func newLine(it *item, p *price, quantity, amount int64, covers period) line {
	l := line{
		Amount: amount, Currency: p.Currency, Period: covers, Quantity: quantity,
		Pricing: &linePricing{Type: "price_details", UnitAmountDecimal: p.UnitAmountDecimal},
	}
	l.Pricing.PriceDetails.Price, l.Pricing.PriceDetails.Product = p.ID, p.Product
	l.Parent.Type = "subscription_item_details"
	l.Parent.SubscriptionItemDetails = &lineDetails{Subscription: text(it.Subscription), SubscriptionItem: text(it.ID)}
	return l
}

// applyDiscounts spreads each of sub's discounts over the lines of new periods, by their amounts.
// A coupon for one invoice is then used up.
func (inv *invoice) applyDiscounts(sub *subscription, lines []line) {
	if len(lines) == 0 || sub.Status == statusTrialing {
		return
	}
	net := func(l line) *int64 {
		return &sub.item(string(l.Parent.SubscriptionItemDetails.SubscriptionItem)).billed.amount
	}
	for _, d := range sub.Discounts {
		var base int64
		for _, l := range lines {
			base += *net(l)
		}
		left := d.coupon.off(base)
		inv.Total -= left
		inv.TotalDiscountAmounts = append(inv.TotalDiscountAmounts, discountAmount{Amount: left, Discount: d.ID})
		for i := 0; i < len(lines) && base > 0; i++ {
			amount := net(lines[i])
			off := share(left, *amount, base)
			left, base, *amount = left-off, base-*amount, *amount-off
			lines[i].DiscountAmounts = append(lines[i].DiscountAmounts, discountAmount{Amount: off, Discount: d.ID})
		}
	}
	inv.Discounts = sub.Discounts
	sub.Discounts = slices.DeleteFunc(slices.Clone(sub.Discounts), func(d discountRef) bool { return d.coupon.once() })
}

// setLines gives a new invoice its lines and totals.
func (s *Simulator) setLines(inv *invoice, lines []line) {
	for i := range lines {
		l := &lines[i]
		l.ID, l.Object, l.Invoice, l.Subtotal = s.newID("il"), "line_item", inv.ID, l.Amount
		l.DiscountAmounts = append([]discountAmount{}, l.DiscountAmounts...)
		inv.Subtotal += l.Amount
	}
	inv.Total += inv.Subtotal
	inv.SubtotalExcludingTax, inv.TotalExcludingTax = inv.Subtotal, inv.Total
	inv.lines = lines
	inv.Lines = list[line]{
		Object: "list", URL: "/v1/invoices/" + inv.ID + "/lines",
		Data: lines[:min(len(lines), defaultPageSize)], HasMore: len(lines) > defaultPageSize,
	}
	inv.applyBalance()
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
