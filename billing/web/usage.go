package web

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
)

// usageOf falls back on what the log has, so that a tenant can still pay.
func (s *site) usageOf(ctx context.Context, state billing.State) (rows []useRow) {
	counted, err := s.Meters.Counted(ctx, state)
	if err != nil {
		s.Logger.Warn("cannot read the newest usage", zap.Error(err))
	}
	for _, use := range counted.Usage() {
		rows = append(rows, useRow{use})
	}
	return rows
}

type useRow struct{ billing.Use }

// Full is where the bar ends.
func (u useRow) Full() int64 { return max(1, u.Rate.Included) }

// Price is that of one further unit.
func (u useRow) Price() billing.Money {
	return billing.Money{Amount: u.Rate.Amount, Currency: u.Cost.Currency}
}

// Told says how much of the allowance is used.
func (u useRow) Told() string {
	return grouped(u.Exactly()) + " of " + units(fmt.Sprint(u.Rate.Included), u.Rate.UnitName)
}

// metersOf keeps a plan's meters when it is saved, as the console's form does not have them.
func (s *site) metersOf(ctx context.Context, id billing.PlanID) (map[string]billing.Meter, error) {
	snapshot, err := s.Store.Load(ctx, "", 0)
	if err != nil {
		return nil, err
	}
	plan, _ := snapshot.Catalog.Plan(id)
	return plan.Meters, nil
}

type allowance struct {
	Included, Unit string
	Price          billing.Money
}

// Allowances lists the plan's meters, by name.
func (o offer) Allowances() (allowances []allowance) {
	for _, name := range slices.Sorted(maps.Keys(o.Meters)) {
		m := o.Meters[name]
		allowances = append(allowances, allowance{units(fmt.Sprint(m.Included), m.UnitName), m.UnitName, billing.Money{Amount: m.Amount, Currency: o.Currency}})
	}
	return allowances
}

// units writes "30 call hours", and leaves a symbol such as GB as it is.
func units(number, name string) string {
	if last := name[len(name)-1]; number != "1" && last >= 'a' && last <= 'z' && last != 's' {
		name += "s"
	}
	return grouped(number) + " " + name
}
