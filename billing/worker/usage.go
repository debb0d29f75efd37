package worker

import (
	"context"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/meters"
)

const (
	jobReviewUsage = "usage-review"
	jobMoveUsage   = "usage-move"

	// moveUsageEvery is long because an event costs as much room as a hundred readings.
	moveUsageEvery = 5 * 24 * time.Hour
)

type waitingReadings interface {
	Waiting(ctx context.Context, tenant *billing.Tenant) (billing.UsageRead, error)
}

func (s *step) readUsage(ctx context.Context) (billing.Body, error) {
	var read billing.UsageRead
	if s.readings != nil {
		var err error
		if read, err = s.readings.Waiting(ctx, s.tenant); err != nil {
			return nil, err
		}
	}
	read.At, read.AsOf = s.decidedAt, s.tenant.Seq
	return meters.Spill(ctx, s.log, s.tenant.ID, read, s.now())
}

func (w *Worker) usageJobs() []job {
	readings, log, store := w.config.Meters, w.config.Log, w.config.Store
	if readings == nil {
		return nil
	}
	return []job{
		{jobReviewUsage, time.Minute, func(ctx context.Context, _ billing.Time) error { return readings.Review(ctx, log, store) }},
		{jobMoveUsage, moveUsageEvery, func(ctx context.Context, _ billing.Time) error { return readings.MoveAll(ctx, log, store) }},
	}
}
