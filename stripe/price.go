package stripe

import (
	"context"
	"iter"
	"slices"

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
