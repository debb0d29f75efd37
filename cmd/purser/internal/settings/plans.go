package settings

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing"
)

// planTable is one [[plans]] entry. What it leaves out stays as in the default plan of that ID.
type planTable struct {
	ID            billing.PlanID        `toml:"id"`
	Name          *string               `toml:"name"`
	Description   *string               `toml:"description"`
	Scope         *billing.Scope        `toml:"scope"`
	Currency      *billing.Currency     `toml:"currency"`
	Monthly       priceTable            `toml:"monthly"`
	Yearly        priceTable            `toml:"yearly"`
	SeatMonthly   priceTable            `toml:"seat_monthly"`
	SeatYearly    priceTable            `toml:"seat_yearly"`
	IncludedSeats *int64                `toml:"included_seats"`
	Features      *[]string             `toml:"features"`
	Limits        *map[string]int64     `toml:"limits"`
	Meters        map[string]meterTable `toml:"meters"`
	TrialDays     *int64                `toml:"trial_days"`
	Active        *bool                 `toml:"active"`
	Highlighted   *bool                 `toml:"highlighted"`
	SortOrder     *int64                `toml:"sort_order"`
	OnPriceChange *billing.PriceChange  `toml:"on_price_change"`
}

type meterTable struct {
	Kind     billing.MeterKind `toml:"kind"`
	Unit     int64             `toml:"unit"`
	UnitName string            `toml:"unit_name"`
	Included int64             `toml:"included"`
	Amount   int64             `toml:"amount"`
}

type priceTable struct {
	ID        billing.PriceID `toml:"id"`
	LookupKey string          `toml:"lookup_key"`
	Amount    *int64          `toml:"amount"`
}

func override[T any](field, with *T) {
	if with != nil {
		*field = *with
	}
}

func lower[S ~string](s S) S { return S(strings.ToLower(string(s))) }

func (t planTable) over(plan billing.Plan) billing.Plan {
	override(&plan.Name, t.Name)
	override(&plan.Description, t.Description)
	override(&plan.Scope, t.Scope)
	override(&plan.Currency, t.Currency)
	override(&plan.IncludedSeats, t.IncludedSeats)
	override(&plan.Features, t.Features)
	override(&plan.TrialDays, t.TrialDays)
	override(&plan.Active, t.Active)
	override(&plan.Highlighted, t.Highlighted)
	override(&plan.SortOrder, t.SortOrder)
	override(&plan.OnPriceChange, t.OnPriceChange)
	plan.Scope, plan.OnPriceChange = lower(plan.Scope), lower(plan.OnPriceChange)
	if t.Limits != nil {
		plan.Limits = map[string]int64{}
		for name, limit := range *t.Limits {
			plan.Limits[lower(name)] = limit // they are keys, whose case does not count
		}
	}
	if len(t.Meters) > 0 {
		plan.Meters = map[string]billing.Meter{}
		for name, meter := range t.Meters {
			meter.Kind = lower(meter.Kind)
			plan.Meters[lower(name)] = billing.Meter(meter)
		}
	}
	plan.Monthly, plan.Yearly = t.Monthly.over(plan.Monthly), t.Yearly.over(plan.Yearly)
	plan.SeatMonthly, plan.SeatYearly = t.SeatMonthly.over(plan.SeatMonthly), t.SeatYearly.over(plan.SeatYearly)
	return plan.WithDefaults()
}

func (t priceTable) over(price billing.PlanPrice) billing.PlanPrice {
	if t.ID != "" || t.LookupKey != "" {
		price.ID, price.LookupKey = t.ID, t.LookupKey
	}
	override(&price.Amount, t.Amount)
	return price
}

// mergePlans lays the file's plans over the defaults, and tells fault of what is wrong.
func mergePlans(defaults []billing.Plan, tables []planTable, fault func(key, rule string)) []billing.Plan {
	plans := slices.Clone(defaults)
	keys := map[billing.PlanID]string{}
	for i, table := range tables {
		key := fmt.Sprintf("plans[%d]", i+1)
		if earlier, repeated := keys[table.ID]; repeated {
			fault(key, "has the same id as "+earlier)
			continue
		}
		keys[table.ID] = key
		at := slices.IndexFunc(plans, func(plan billing.Plan) bool { return lower(plan.ID) == lower(table.ID) })
		if at >= 0 && plans[at].ID != table.ID {
			fault(key, fmt.Sprintf("has an id that differs from %.64q only in letter case", plans[at].ID))
			continue
		} else if at < 0 {
			at = len(plans)
			plans = append(plans, billing.Plan{ID: table.ID, Active: true, SortOrder: int64(at)})
		}
		plans[at] = table.over(plans[at])
		if err := plans[at].Validate(); err != nil {
			fault(key, "is not valid: "+err.Error())
		}
	}

	// An item's price is all that says which plan it bills. Only seat prices may be shared.
	type use struct {
		plan billing.PlanID
		seat bool
	}
	uses := map[string]use{}
	for _, plan := range plans {
		for i, price := range []billing.PlanPrice{plan.Monthly, plan.Yearly, plan.SeatMonthly, plan.SeatYearly} {
			seat := i >= 2
			if first, taken := uses[price.Ref()]; taken && price.Ref() != "" && !(seat && first.seat) {
				fault(cmp.Or(keys[plan.ID], keys[first.plan], "plans"), fmt.Sprintf("repeats a price: plans %.64q and %.64q both use %.64q", first.plan, plan.ID, price.Ref()))
			}
			uses[price.Ref()] = use{plan.ID, seat}
		}
	}
	return plans
}
