package stripe

import (
	"cmp"
	"encoding/json"

	"github.com/tidwall/gjson"
)

// InvoiceLine is one line of an invoice. It costs Amount - Discount + Tax.
type InvoiceLine struct {
	ID          string `json:"id"`
	Description string `json:"description"`
	// Amount is negative for a credit. That of a proration is already net of discounts.
	Amount int64 `json:"amount"`
	// Discount is what all discounts took off the line.
	Discount int64 `json:"-"`
	// Tax is the exclusive tax. Inclusive tax is part of Amount.
	Tax       int64  `json:"-"`
	Currency  string `json:"currency"`
	Quantity  int64  `json:"quantity"`
	Period    Period `json:"period"`
	Price     string `json:"-"`
	Proration bool   `json:"-"`
	// InvoiceItem is the item that the line was made from, if any.
	InvoiceItem string `json:"-"`
	// CreditedInvoice and CreditedLine name the line that a negative proration
	// gives back, or the first of them. Stripe may name none.
	CreditedInvoice string       `json:"-"`
	CreditedLine    string       `json:"-"`
	Metadata        LineMetadata `json:"-"`
}

// LineMetadata is a line's metadata as a JSON object, or empty. It is no map,
// so that lines can be compared with ==.
type LineMetadata string

// Get returns the value of a key, or "".
func (m LineMetadata) Get(key string) string { return gjson.Get(string(m), gjson.Escape(key)).Str }

// Period is a span of time.
type Period struct {
	Start int64 `json:"start"`
	End   int64 `json:"end"`
}

type pricing struct {
	Details struct {
		Price ref `json:"price"`
	} `json:"price_details"`
}

// lineOrigin is the invoice item or subscription item behind a line.
type lineOrigin struct {
	InvoiceItem      string `json:"invoice_item"`
	Proration        bool   `json:"proration"`
	ProrationDetails struct {
		Credited struct {
			Invoice string   `json:"invoice"`
			Lines   []string `json:"invoice_line_items"`
		} `json:"credited_items"`
	} `json:"proration_details"`
}

// UnmarshalJSON reads Stripe's form of an invoice line.
func (l *InvoiceLine) UnmarshalJSON(data []byte) error {
	type plain InvoiceLine
	wire := struct {
		*plain
		Parent struct {
			InvoiceItem      *lineOrigin `json:"invoice_item_details"`
			SubscriptionItem *lineOrigin `json:"subscription_item_details"`
		} `json:"parent"`
		Pricing   pricing `json:"pricing"`
		Discounts []struct {
			Amount int64 `json:"amount"`
		} `json:"discount_amounts"`
		Taxes []struct {
			Amount   int64  `json:"amount"`
			Behavior string `json:"tax_behavior"`
		} `json:"taxes"`
		Metadata map[string]string `json:"metadata"`
	}{plain: (*plain)(l)}
	if err := json.Unmarshal(data, &wire); err != nil {
		return err
	}
	origin := cmp.Or(wire.Parent.InvoiceItem, wire.Parent.SubscriptionItem, &lineOrigin{})
	l.Price, l.Proration, l.InvoiceItem = string(wire.Pricing.Details.Price), origin.Proration, origin.InvoiceItem
	credited := origin.ProrationDetails.Credited
	l.CreditedInvoice, l.CreditedLine = credited.Invoice, cmp.Or(credited.Lines...)
	l.Discount, l.Tax, l.Metadata = 0, 0, ""
	for _, discount := range wire.Discounts {
		l.Discount += discount.Amount
	}
	for _, tax := range wire.Taxes {
		if tax.Behavior == "exclusive" {
			l.Tax += tax.Amount
		}
	}
	if len(wire.Metadata) == 0 {
		return nil
	}
	// Encoding sorts the keys, so equal metadata is equal text.
	metadata, err := json.Marshal(wire.Metadata)
	l.Metadata = LineMetadata(metadata)
	return err
}
