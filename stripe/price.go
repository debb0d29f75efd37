package stripe

import (
	"context"
	"encoding/json"
	"iter"
	"slices"
	"strings"

	"github.com/purser-billing/purser/stripe/internal/form"
)

const maxLookupKeys = 10

// Interval is the unit of a billing period.
type Interval string

// The intervals that plans use. Stripe also has day and week.
const (
	Month Interval = "month"
	Year  Interval = "year"
)

// Price is what one unit of a product costs.
type Price struct {
	ID         string `json:"id"`
	Active     bool   `json:"active"`
	UnitAmount int64  `json:"unit_amount"`
	Currency   string `json:"currency"`
	LookupKey  string `json:"lookup_key"`
	// Recurring is zero for a one-time price.
	Recurring Recurring `json:"recurring"`
	Product   string    `json:"product"`
	// TaxBehavior is inclusive, exclusive or unspecified.
	TaxBehavior string `json:"tax_behavior"`
	// BillingScheme is per_unit or tiered.
	BillingScheme string `json:"billing_scheme"`
	// Metered is whether it bills reported usage, not a quantity.
	Metered bool `json:"-"`
	// Transformed is whether the quantity is divided and rounded before it is billed.
	Transformed bool `json:"-"`
	// Fractional is whether a unit costs a fraction of the currency's smallest unit.
	Fractional bool `json:"-"`
}

// UnmarshalJSON reads Stripe's form of a price.
func (p *Price) UnmarshalJSON(data []byte) error {
	type plain Price
	wire := struct {
		*plain
		Product   *ref `json:"product"`
		Recurring struct {
			*Recurring
			UsageType string `json:"usage_type"`
		} `json:"recurring"`
		Transform *struct{} `json:"transform_quantity"`
		Decimal   string    `json:"unit_amount_decimal"`
	}{plain: (*plain)(p), Product: (*ref)(&p.Product)}
	wire.Recurring.Recurring = &p.Recurring
	err := json.Unmarshal(data, &wire)
	_, fraction, _ := strings.Cut(wire.Decimal, ".")
	p.Metered, p.Transformed, p.Fractional = wire.Recurring.UsageType == "metered", wire.Transform != nil, strings.Trim(fraction, "0") != ""
	return err
}

// Unvalued says why UnitAmount times a quantity is not what the price costs:
// "tiered", "metered", "transformed" or "fractional". It is "" for a plain price.
func (p Price) Unvalued() string {
	switch {
	case p.BillingScheme == "tiered":
		return "tiered"
	case p.Metered:
		return "metered"
	case p.Transformed:
		return "transformed"
	case p.Fractional:
		return "fractional"
	}
	return ""
}

// Recurring is the length of a billing period.
type Recurring struct {
	Interval      Interval `json:"interval"`
	IntervalCount int64    `json:"interval_count"`
}

// GetPrice reads a price.
func (c *Client) GetPrice(ctx context.Context, id string) (Price, error) {
	return fetch[Price](ctx, c, get("/v1/prices/{id}", id, form.New()))
}

// CreatePriceParams describes a new price per unit.
type CreatePriceParams struct {
	Product  string
	Currency string
	// UnitAmount is always sent.
	UnitAmount int64
	// Interval is empty for a one-time price.
	Interval Interval
	// LookupKey is refused if another price has it.
	LookupKey   string
	TaxBehavior string
	Metadata    map[string]string
}

// CreatePrice creates a price.
func (c *Client) CreatePrice(ctx context.Context, p CreatePriceParams, idempotencyKey string) (Price, error) {
	f := form.New()
	f.String("product", p.Product)
	f.String("currency", p.Currency)
	f.SetInt("unit_amount", p.UnitAmount)
	f.Sub("recurring").String("interval", string(p.Interval))
	f.String("lookup_key", p.LookupKey)
	f.String("tax_behavior", p.TaxBehavior)
	f.Map("metadata", p.Metadata)
	return fetch[Price](ctx, c, post("/v1/prices", "", f, idempotencyKey))
}

// ArchivePrice keeps a price off new items. Items that have it keep renewing.
func (c *Client) ArchivePrice(ctx context.Context, id, idempotencyKey string) (Price, error) {
	f := form.New()
	f.SetBool("active", false)
	return fetch[Price](ctx, c, post("/v1/prices/{id}", id, f, idempotencyKey))
}

// ListPricesByLookupKey lists the prices that have one of the keys, in no set
// order. It takes any number of keys.
func (c *Client) ListPricesByLookupKey(ctx context.Context, lookupKeys ...string) iter.Seq2[Price, error] {
	return func(yield func(Price, error) bool) {
		for keys := range slices.Chunk(lookupKeys, maxLookupKeys) {
			f := form.New()
			f.Strings("lookup_keys", keys...)
			r := get("/v1/prices", "", f).require(!slices.Contains(keys, ""), "a lookup key is empty")
			for price, err := range list[Price](ctx, c, r) {
				if !yield(price, err) || err != nil {
					return
				}
			}
		}
	}
}
