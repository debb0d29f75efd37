package stripetest

import (
	"cmp"
	"slices"
	"strconv"
)

const maxLookupKeys = 10

// Interval is how often a price is billed.
type Interval string

// The intervals. The zero value is [Monthly].
const (
	Monthly Interval = "month"
	Yearly  Interval = "year"
	OneTime Interval = "one_time"
)

// Price describes a price to add.
type Price struct {
	ID        string // generated if empty
	Name      string // of its product, by default the ID
	Amount    int64  // per unit, in the currency's smallest unit
	Currency  string // by default "usd"
	Interval  Interval
	LookupKey string
	Archived  bool // existing items keep it, new ones are refused
}

type product struct {
	header
	Active            bool     `json:"active"`
	Images            none     `json:"images"`
	MarketingFeatures none     `json:"marketing_features"`
	Metadata          metadata `json:"metadata"`
	Name              string   `json:"name"`
	Updated           unix     `json:"updated"`
}

type recurring struct {
	Interval      Interval `json:"interval"`
	IntervalCount int      `json:"interval_count"`
	Meter         null     `json:"meter"`
	UsageType     string   `json:"usage_type"`
}

// price never changes once it is stored.
type price struct {
	header
	Active            bool       `json:"active"`
	BillingScheme     string     `json:"billing_scheme"`
	Currency          string     `json:"currency"`
	CustomUnitAmount  null       `json:"custom_unit_amount"`
	LookupKey         text       `json:"lookup_key"`
	Metadata          metadata   `json:"metadata"`
	Nickname          text       `json:"nickname"`
	Product           string     `json:"product"`
	Recurring         *recurring `json:"recurring"`
	TaxBehavior       string     `json:"tax_behavior"`
	TiersMode         null       `json:"tiers_mode"`
	TransformQuantity null       `json:"transform_quantity"`
	Type              string     `json:"type"`
	UnitAmount        int64      `json:"unit_amount"`
	UnitAmountDecimal string     `json:"unit_amount_decimal"`

	name string
}

func (p *price) months() int {
	if p.Recurring.Interval == Yearly {
		return 12
	}
	return 1
}

// AddPrice adds a price with a product of its own, and returns its ID.
func (s *Simulator) AddPrice(p Price) (string, error) {
	s.enter()
	defer s.mu.Unlock()
	added, err := s.addPrice(p, "", metadata{})
	if err != nil {
		return "", err
	}
	return added.ID, nil
}

func (s *Simulator) addPrice(p Price, nickname text, tags metadata) (*price, error) {
	currency, err := parseCurrency(cmp.Or(p.Currency, "usd"))
	interval := cmp.Or(p.Interval, Monthly)
	switch {
	case err != nil:
		return nil, err
	case s.objects[p.ID] != nil:
		return nil, invalid("id", "Price already exists.").withCode("resource_already_exists")
	case p.Amount < 0 || p.Amount > maxUnitAmount:
		return nil, invalid("unit_amount", "The unit amount must be between 0 and %d.", maxUnitAmount)
	case interval != Monthly && interval != Yearly && interval != OneTime:
		return nil, invalid("recurring[interval]", "Invalid interval: %s", interval)
	case p.LookupKey != "" && slices.ContainsFunc(s.prices, func(other *price) bool { return other.LookupKey == text(p.LookupKey) }):
		return nil, invalid("lookup_key", "A price already uses that lookup key.")
	}
	added := &price{
		header: s.newHeader("price", "price"), Active: !p.Archived, BillingScheme: "per_unit", Currency: currency,
		LookupKey: text(p.LookupKey), Metadata: tags, Nickname: nickname, TaxBehavior: "unspecified", Type: "one_time",
		UnitAmount: p.Amount, UnitAmountDecimal: strconv.FormatInt(p.Amount, 10),
	}
	added.ID = cmp.Or(p.ID, added.ID)
	if interval != OneTime {
		added.Type, added.Recurring = "recurring", &recurring{Interval: interval, IntervalCount: 1, UsageType: "licensed"}
	}
	sold := &product{header: s.newHeader("prod", "product"), Active: true, Metadata: metadata{}, Name: cmp.Or(p.Name, added.ID), Updated: s.now}
	added.Product, added.name = sold.ID, sold.Name
	s.store(sold)
	s.store(added)
	s.prices = append(s.prices, added)
	emit(s, sold, "product.created")
	emit(s, added, "price.created")
	return added, nil
}

type createPriceParams struct {
	Active      *bool               `form:"active"`
	Currency    string              `form:"currency,required"`
	UnitAmount  int64               `form:"unit_amount,required"`
	LookupKey   string              `form:"lookup_key"`
	Nickname    text                `form:"nickname"`
	Metadata    clearable[metadata] `form:"metadata"`
	ProductData struct {
		Name string `form:"name,required"`
	} `form:"product_data,required"`
	Recurring struct {
		Interval      Interval `form:"interval,required" enum:"month year"`
		IntervalCount string   `form:"interval_count" enum:"1"`
	} `form:"recurring"`
}

func (s *Simulator) createPrice(_ string, p createPriceParams) (*price, error) {
	return s.addPrice(Price{
		Name: p.ProductData.Name, Amount: p.UnitAmount, Currency: p.Currency, Interval: cmp.Or(p.Recurring.Interval, OneTime),
		LookupKey: p.LookupKey, Archived: p.Active != nil && !*p.Active,
	}, p.Nickname, newMetadata(p.Metadata))
}

type listPricesParams struct {
	listParams
	Active     *bool    `form:"active"`
	Currency   string   `form:"currency"`
	LookupKeys []string `form:"lookup_keys"`
	Type       string   `form:"type" enum:"one_time recurring"`
}

func (s *Simulator) listPrices(_ string, p listPricesParams) (list[*price], error) {
	if len(p.LookupKeys) > maxLookupKeys {
		return list[*price]{}, invalid("lookup_keys", "You may specify up to %d lookup keys.", maxLookupKeys)
	}
	return page(s, "/v1/prices", s.prices, p.listParams, func(c *price) bool {
		return (p.Active == nil || *p.Active == c.Active) && matches(p.Currency, c.Currency) && matches(p.Type, c.Type) &&
			(p.LookupKeys == nil || slices.Contains(p.LookupKeys, string(c.LookupKey)))
	})
}

// sellablePrice finds an active price of the given type.
func (s *Simulator) sellablePrice(id, kind, param string) (*price, error) {
	p, err := find[*price](s, "price", id, param)
	switch {
	case err != nil:
		return nil, err
	case !p.Active:
		return nil, invalid(param, "The price specified is inactive. This field only accepts active prices.")
	case p.Type != kind:
		return nil, invalid(param, "The price specified is set to `type=%s` but this field only accepts prices with `type=%s`.", p.Type, kind)
	}
	return p, nil
}
