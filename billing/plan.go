package billing

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/purser-billing/purser/billing/internal/money"

	"golang.org/x/text/currency"
)

// Scope says what a plan is bought for.
type Scope string

// The scopes.
const (
	PerRelay   Scope = "relay"
	PerAccount Scope = "account"
)

// Interval is a billing period.
type Interval string

// The intervals.
const (
	Monthly Interval = "monthly"
	Yearly  Interval = "yearly"
)

// PriceChange says what happens to those already on a plan when its price changes.
type PriceChange string

const (
	// KeepPrice leaves them on the price they have, for as long as they have the item.
	KeepPrice PriceChange = "keep"
	// MovePrice moves them to the new price, which applies from their next renewal.
	MovePrice PriceChange = "move"
)

// FreePlan gives its entitlements to all that is not paid for.
const FreePlan PlanID = "free"

// Plan is something to subscribe to. A plan with no price is free.
type Plan struct {
	ID          PlanID    `json:"id"`
	Name        string    `json:"name"`
	Description string    `json:"description,omitempty"`
	Scope       Scope     `json:"scope"`
	Currency    Currency  `json:"currency"`
	Monthly     PlanPrice `json:"monthly,omitzero"`
	Yearly      PlanPrice `json:"yearly,omitzero"`
	SeatMonthly PlanPrice `json:"seat_monthly,omitzero"`
	SeatYearly  PlanPrice `json:"seat_yearly,omitzero"`

	IncludedSeats int64    `json:"included_seats"`
	Features      []string `json:"features,omitempty"`
	// Limits holds upper bounds. What is not named has none.
	Limits        map[string]int64 `json:"limits,omitempty"`
	Meters        map[string]Meter `json:"meters,omitempty"`
	TrialDays     int64            `json:"trial_days,omitempty"`
	Active        bool             `json:"active"`
	Highlighted   bool             `json:"highlighted,omitempty"`
	SortOrder     int64            `json:"sort_order,omitempty"`
	OnPriceChange PriceChange      `json:"on_price_change"`
}

// PlanPrice points at a Stripe price, by ID or by lookup key.
type PlanPrice struct {
	ID        PriceID `json:"id,omitempty"`
	LookupKey string  `json:"lookup_key,omitempty"`
	// Amount is what the pricing page shows. Stripe's price is what is billed.
	Amount int64 `json:"amount,omitempty"`
}

// Ref is the name under which [PricesRead] reports this price, or "" if there is none.
func (p PlanPrice) Ref() string {
	if p.LookupKey != "" {
		return "key:" + p.LookupKey
	}
	return string(p.ID)
}

// Paid reports whether the plan costs anything.
func (p Plan) Paid() bool { return p.Monthly != PlanPrice{} || p.Yearly != PlanPrice{} }

// slot is the place of one of a plan's four prices.
type slot struct {
	Interval Interval `json:"interval"`
	Seat     bool     `json:"seat,omitempty"`
}

var slots = [...]slot{{Monthly, false}, {Yearly, false}, {Monthly, true}, {Yearly, true}}

func (p *Plan) price(s slot) *PlanPrice {
	switch s {
	case slot{Yearly, false}:
		return &p.Yearly
	case slot{Monthly, true}:
		return &p.SeatMonthly
	case slot{Yearly, true}:
		return &p.SeatYearly
	default:
		return &p.Monthly
	}
}

func (s slot) String() string {
	if s.Seat {
		return "seat_" + string(s.Interval)
	}
	return string(s.Interval)
}

// DefaultPlans returns the plans of an operator who has defined none.
func DefaultPlans(basic, growth PriceID) []Plan {
	plans := []Plan{
		{ID: FreePlan, Name: "Free", Limits: map[string]int64{"members": 10}},
		{
			ID: "basic", Name: "Basic", Monthly: PlanPrice{ID: basic, Amount: 500},
			Features: []string{"blossom", "livekit"}, Limits: map[string]int64{"members": 100}, Highlighted: true,
		},
		{ID: "growth", Name: "Growth", Monthly: PlanPrice{ID: growth, Amount: 2500}, Features: []string{"blossom", "livekit"}},
	}
	for i := range plans {
		plans[i].Active, plans[i].SortOrder = true, int64(i)
		plans[i] = plans[i].WithDefaults()
	}
	return plans
}

// WithDefaults fills what was left out: per relay, US dollars, one seat, and prices kept.
func (p Plan) WithDefaults() Plan {
	p.Scope = cmp.Or(p.Scope, PerRelay)
	p.Currency = cmp.Or(Currency(strings.ToLower(string(p.Currency))), "usd")
	p.IncludedSeats = cmp.Or(p.IncludedSeats, 1)
	p.OnPriceChange = cmp.Or(p.OnPriceChange, KeepPrice)
	return p
}

const (
	maxAmount    = money.Max
	maxSeats     = 100_000
	maxTrialDays = 730
	maxPerks     = 64
)

var (
	planIDPattern  = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)
	priceIDPattern = regexp.MustCompile(`^price_[A-Za-z0-9_-]{1,200}$`)
)

// Validate names every field that is wrong.
func (p Plan) Validate() error {
	var problems []string
	require := func(ok bool, field, rule string) {
		if !ok {
			problems = append(problems, field+" "+rule)
		}
	}
	_, unknownCurrency := currency.ParseISO(string(p.Currency))

	require(planIDPattern.MatchString(string(p.ID)), "id", "must be 1 to 64 letters, digits, underscores or hyphens")
	require(strings.TrimSpace(p.Name) != "" && isText(p.Name, 128), "name", "must be 1 to 128 characters of text")
	require(isText(strings.NewReplacer("\r", "", "\n", "").Replace(p.Description), 1024), "description", "must be at most 1024 characters of text")
	require(p.Scope == PerRelay || p.Scope == PerAccount, "scope", "must be relay or account")
	require(unknownCurrency == nil, "currency", "must be an ISO 4217 code")
	require(p.IncludedSeats >= 1 && p.IncludedSeats <= maxSeats, "included_seats", fmt.Sprintf("must be from 1 to %d", maxSeats))
	require(p.TrialDays >= 0 && p.TrialDays <= maxTrialDays, "trial_days", fmt.Sprintf("must be from 0 to %d", maxTrialDays))
	require(p.OnPriceChange == KeepPrice || p.OnPriceChange == MovePrice, "on_price_change", "must be keep or move")
	require(len(p.Features) <= maxPerks && len(p.Limits) <= maxPerks, "features and limits", fmt.Sprintf("must be at most %d each", maxPerks))
	for _, s := range slots {
		price, field := *p.price(s), s.String()+" price"
		require(price.ID == "" || priceIDPattern.MatchString(string(price.ID)), field, "must be an ID that starts with price_")
		require(price.ID == "" || price.LookupKey == "", field, "must have an ID or a lookup key, not both")
		require(isText(price.LookupKey, 200), field, "must have a lookup key of at most 200 characters")
		require(price.Amount >= 0 && price.Amount <= maxAmount, field, fmt.Sprintf("must be from 0 to %d", maxAmount))
		require(!s.Seat || price == PlanPrice{} || p.Scope == PerAccount, field, "needs an account plan")
	}
	namesFit, limitsFit := true, true
	for _, feature := range p.Features {
		namesFit = namesFit && feature != "" && isText(feature, 64)
	}
	for name, limit := range p.Limits {
		namesFit, limitsFit = namesFit && name != "" && isText(name, 64), limitsFit && limit >= 0
	}
	require(namesFit, "features and limits", "must have names of 1 to 64 characters")
	require(limitsFit, "limits", "must not be negative")
	p.validateMeters(require)

	if len(problems) > 0 {
		return errors.New(strings.Join(problems, "; "))
	}
	return nil
}

func isText(s string, maxRunes int) bool {
	return utf8.ValidString(s) && utf8.RuneCountInString(s) <= maxRunes && !strings.ContainsFunc(s, unicode.IsControl)
}
