package worker

import (
	"context"
	"errors"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/fromstripe"
	"github.com/purser-billing/purser/billing/internal/journal"
	"github.com/purser-billing/purser/stripe"
)

// readPrices records what plans' prices are at Stripe, which resolves lookup keys.
// It also runs whenever a plan has changed.
func (w *Worker) readPrices(ctx context.Context, _ billing.Time) error {
	catalog, err := w.currentCatalog(ctx)
	if err != nil {
		return err
	}
	news := map[string]billing.Price{}
	for _, declared := range catalog.PlanPrices() {
		price, err := w.readPrice(ctx, declared)
		if err != nil {
			return err
		}
		if price.ID == "" {
			w.config.Logger.Warn("Stripe does not know a plan's price", zap.String("price", declared.Ref()))
		}
		if known, read := catalog.Prices[declared.Ref()]; !read || price != known {
			news[declared.Ref()] = price
		}
	}
	if len(news) == 0 {
		return nil
	}
	_, err = journal.Append(ctx, w.config.Log, billing.Event{Time: w.now(), Body: billing.PricesRead{Prices: news}})
	return err
}

func (w *Worker) readPrice(ctx context.Context, declared billing.PlanPrice) (billing.Price, error) {
	if declared.LookupKey != "" {
		price, _, err := first(w.config.Stripe.ListPricesByLookupKey(ctx, declared.LookupKey), func(stripe.Price) bool { return true })
		return fromstripe.Price(price), err
	}
	price, err := w.config.Stripe.GetPrice(ctx, string(declared.ID))
	if errors.Is(err, stripe.ErrNotFound) {
		return billing.Price{}, nil
	}
	return fromstripe.Price(price), err
}
