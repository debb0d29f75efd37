package store

import (
	"context"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/store/internal/db"
)

// Revenue sums the payments made since a time, ordered by currency, month and rail.
func (s *Store) Revenue(ctx context.Context, since billing.Time) ([]projection.Revenue, error) {
	rows, err := s.queries.Revenue(ctx, int64(since))
	revenue := make([]projection.Revenue, len(rows))
	for i, row := range rows {
		revenue[i] = projection.Revenue{
			Month: billing.Time(row.Month), Rail: billing.Rail(row.Rail),
			Money: billing.Money{Amount: row.Amount, Currency: billing.Currency(row.Currency)},
		}
	}
	return revenue, err
}

// Census counts all tenants by standing, and sums their recurring revenue.
func (s *Store) Census(ctx context.Context) (projection.Census, error) {
	rows, err := s.queries.Census(ctx)
	census := projection.Census{Standings: map[billing.Standing]int64{}}
	for _, row := range rows {
		census.Standings[billing.Standing(row.Standing)] += row.Tenants
		currency, last := billing.Currency(row.Currency), len(census.Recurring)-1
		switch {
		case row.MonthlyRevenue == 0:
		case last >= 0 && census.Recurring[last].Currency == currency:
			census.Recurring[last].Amount += row.MonthlyRevenue
		default:
			census.Recurring = append(census.Recurring, billing.Money{Amount: row.MonthlyRevenue, Currency: currency})
		}
	}
	return census, err
}

// SearchTenants returns up to limit matching tenants, by ID.
func (s *Store) SearchTenants(ctx context.Context, search projection.TenantSearch, limit int) ([]projection.TenantSummary, error) {
	rows, err := s.queries.SearchTenants(ctx, db.SearchTenantsParams{
		Text: text(search.Text), Standing: text(search.Standing), After: text(search.After), MaxRows: int32(limit),
	})
	found := make([]projection.TenantSummary, len(rows))
	for i, row := range rows {
		found[i] = projection.TenantSummary{
			ID: billing.TenantID(row.ID), Name: row.Name, Email: row.Email, Standing: billing.Standing(row.Standing),
			Recurring: billing.Money{Amount: row.MonthlyRevenue, Currency: billing.Currency(row.Currency)},
		}
	}
	return found, err
}
