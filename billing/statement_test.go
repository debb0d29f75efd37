package billing_test

import (
	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/statement"
)

func init() {
	billing.SumOfStatement = func(t *billing.Tenant) (sum int64) {
		for _, entry := range statement.Of(t) {
			sum += entry.Money.Amount
		}
		return sum
	}
}
