package worker

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/stripe"
)

// fetchOverlap allows for events that Stripe lists late, and for clocks that differ.
const fetchOverlap = 5 * time.Minute

// fetchMissedEvents stores the events whose webhooks never came. The log drops the others.
func (w *Worker) fetchMissedEvents(ctx context.Context, since billing.Time) error {
	if since == 0 {
		// Nothing from before the log began can have been missed.
		oldest, err := w.config.Log.Get(ctx, 1)
		if err != nil {
			return err
		}
		since = billing.At(oldest.Time)
	}
	missed := 0
	for event, err := range w.config.Stripe.ListEvents(ctx, stripe.ListEventsParams{CreatedSince: int64(max(0, since.Add(-fetchOverlap)))}) {
		if err != nil {
			return err
		}
		receipt, err := w.ingress.StoreStripeEvent(ctx, event.JSON)
		switch {
		case errors.Is(err, stripe.ErrMalformedEvent), errors.Is(err, events.ErrTooLarge):
			w.config.Logger.Warn("cannot store a fetched event", zap.String("event_id", event.ID), zap.Error(err))
		case err != nil:
			return err
		case !receipt.Duplicate:
			missed++
		}
	}
	if missed > 0 {
		w.config.Logger.Info("fetched events that no webhook had brought", zap.Int("events", missed))
	}
	return nil
}
