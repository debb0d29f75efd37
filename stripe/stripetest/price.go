package stripetest

import (
	"cmp"
	"math/big"
	"slices"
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

type recurring struct {
	Interval      Interval `json:"interval"`
	IntervalCount int      `json:"interval_count"`
	Meter         text     `json:"meter"`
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
	TiersMode         text       `json:"tiers_mode"`
	TransformQuantity *transform `json:"transform_quantity"`
	Type              string     `json:"type"`
	UnitAmount        *int64     `json:"unit_amount"`
	UnitAmountDecimal text       `json:"unit_amount_decimal"`

	name  string
	unit  *big.Rat // nil if it has tiers
	tiers []tier
}

func (p *price) months() int {
	if p.Recurring.Interval == Yearly {
		return 12
	}
	return 1
}

// AddPrice adds a price with a product of its own, and returns its ID. POST /v1/prices makes the
// other kinds, and POST /v1/prices/{id} archives one.
func (s *Simulator) AddPrice(p Price) (string, error) {
	s.enter()
	defer s.mu.Unlock()
	params := createPriceParams{Active: new(!p.Archived), Currency: cmp.Or(p.Currency, "usd"), id: p.ID}
	params.LookupKey, params.ProductData, params.UnitAmount = p.LookupKey, &productParams{Name: p.Name}, &p.Amount
	switch interval := cmp.Or(p.Interval, Monthly); interval {
	case Monthly, Yearly:
		params.Recurring.Interval = interval
	case OneTime:
	default:
		return "", invalid("recurring[interval]", "Invalid interval: %s", interval)
	}
	if s.objects[p.ID] != nil {
		return "", invalid("id", "Price already exists.").withCode("resource_already_exists")
	}
	added, err := s.createPrice("", params)
	if err != nil {
		return "", err
	}
	return added.ID, nil
}

type lookupParams struct {
	LookupKey         string `form:"lookup_key"`
	TransferLookupKey bool   `form:"transfer_lookup_key"`
}

type createPriceParams struct {
	schemeParams
	lookupParams
	Active      *bool               `form:"active"`
	Currency    string              `form:"currency,required"`
	Nickname    text                `form:"nickname"`
	Metadata    clearable[metadata] `form:"metadata"`
	Product     string              `form:"product"`
	ProductData *productParams      `form:"product_data"`
	Recurring   struct {
		Interval      Interval `form:"interval,required" enum:"month year"`
		IntervalCount string   `form:"interval_count" enum:"1"`
		Meter         text     `form:"meter"`
		UsageType     string   `form:"usage_type" enum:"licensed metered"`
	} `form:"recurring"`
	TaxBehavior string `form:"tax_behavior" enum:"exclusive inclusive unspecified"`

	id string
}

// planPrice works out a price of no product, and does not store it.
func (s *Simulator) planPrice(p createPriceParams) (*price, error) {
	currency, err := parseCurrency(p.Currency)
	planned := &price{
		header: s.newHeader("price", "price"), Active: p.Active == nil || *p.Active, Currency: currency, LookupKey: text(p.LookupKey),
		Metadata: newMetadata(p.Metadata), Nickname: p.Nickname, TaxBehavior: cmp.Or(p.TaxBehavior, taxUnspecified), Type: "one_time",
	}
	planned.ID = cmp.Or(p.id, planned.ID)
	if r := p.Recurring; r.Interval != "" {
		planned.Type = "recurring"
		planned.Recurring = &recurring{Interval: r.Interval, IntervalCount: 1, Meter: r.Meter, UsageType: cmp.Or(r.UsageType, "licensed")}
	}
	return planned, cmp.Or(err, planned.setScheme(p.schemeParams))
}

func (s *Simulator) createPrice(_ string, p createPriceParams) (*price, error) {
	added, err := s.planPrice(p)
	if err = cmp.Or(err, s.checkLookupKey(p.lookupParams, added.ID)); err != nil {
		return nil, err
	}
	var sold *product
	switch {
	case (p.Product == "") == (p.ProductData == nil):
		err = invalid("product", "You must specify either `product` or `product_data` when creating a price.")
	case p.Product != "":
		sold, err = find[*product](s, "product", p.Product, "product")
	default:
		p.ProductData.Name = cmp.Or(p.ProductData.Name, added.ID)
		sold, err = s.createProduct("", *p.ProductData)
	}
	if err != nil {
		return nil, err
	}
	s.freeLookupKey(p.LookupKey)
	added.Product, added.name = sold.ID, sold.Name
	s.store(added)
	s.prices = append(s.prices, added)
	emit(s, added, "price.created")
	return added, nil
}

// priceData describes the one-time price of an invoice item.
type priceData struct {
	Currency    string `form:"currency,required"`
	Product     string `form:"product,required"`
	TaxBehavior string `form:"tax_behavior" enum:"exclusive inclusive unspecified"`
	UnitAmount  int64  `form:"unit_amount,required"`
}

// inlinePrice makes a price that is archived from the start, and in no list.
func (s *Simulator) inlinePrice(p priceData) (*price, error) {
	sold, err := find[*product](s, "product", p.Product, "price_data[product]")
	if err != nil {
		return nil, err
	}
	inline, err := s.planPrice(createPriceParams{
		Active: new(false), Currency: p.Currency, TaxBehavior: p.TaxBehavior, schemeParams: schemeParams{UnitAmount: &p.UnitAmount},
	})
	if err != nil {
		return nil, err
	}
	inline.Product, inline.name = sold.ID, sold.Name
	s.store(inline)
	return inline, nil
}

func (s *Simulator) priceWithKey(key string) *price {
	if i := slices.IndexFunc(s.prices, func(p *price) bool { return key != "" && p.LookupKey == text(key) }); i >= 0 {
		return s.prices[i]
	}
	return nil
}

func (s *Simulator) checkLookupKey(p lookupParams, priceID string) error {
	if holder := s.priceWithKey(p.LookupKey); holder != nil && holder.ID != priceID && !p.TransferLookupKey {
		return invalid("lookup_key", "A price already uses that lookup key.")
	}
	return nil
}

func (s *Simulator) freeLookupKey(key string) {
	if holder := s.priceWithKey(key); holder != nil {
		s.editPrice(holder, func(p *price) { p.LookupKey = "" })
	}
}

// editPrice puts a changed copy in a price's place, since past events point at the price itself.
func (s *Simulator) editPrice(before *price, edit func(*price)) *price {
	after := copyOf(before)
	edit(after)
	s.store(after)
	if i := slices.Index(s.prices, before); i >= 0 {
		s.prices[i] = after
	}
	for _, sub := range s.subscriptions {
		if i := slices.IndexFunc(sub.Items.Data, func(it item) bool { return it.Price.ID == after.ID }); i >= 0 {
			sub.Items.Data = slices.Clone(sub.Items.Data)
			sub.Items.Data[i].Price = after
		}
	}
	emitUpdate(s, before, after, "price.updated")
	return after
}

type updatePriceParams struct {
	activeParams
	lookupParams
}

func (s *Simulator) updatePrice(id string, p updatePriceParams) (*price, error) {
	before, err := find[*price](s, "price", id, "")
	if err = cmp.Or(err, s.checkLookupKey(p.lookupParams, id)); err != nil {
		return nil, err
	}
	if text(p.LookupKey) != before.LookupKey {
		s.freeLookupKey(p.LookupKey)
	}
	return s.editPrice(before, func(after *price) {
		assign(&after.Active, p.Active)
		after.LookupKey = cmp.Or(text(p.LookupKey), after.LookupKey)
	}), nil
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
	if sold, ok := s.objects[p.Product].(*product); ok && !sold.Active {
		return nil, invalid(param, "The product %s is marked as inactive, so its prices cannot be sold.", sold.ID)
	}
	return p, nil
}
