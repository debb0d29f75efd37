package worker

import (
	"context"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
)

const (
	jobPrices  = "prices"
	jobSweep   = "sweep"
	jobCatchUp = "catch-up"

	jobPoll  = time.Second
	jobRetry = time.Minute
)

// job is periodic work that one worker does for all. Each also runs at start.
type job struct {
	name  string
	every time.Duration
	// run is told when the last successful run began, or zero.
	run func(ctx context.Context, last billing.Time) error
}

func (w *Worker) runJobs(ctx context.Context) {
	var group sync.WaitGroup
	for _, j := range append([]job{
		{jobPrices, 24 * time.Hour, w.readPrices},
		{jobSweep, 24 * time.Hour, w.sweep},
		{jobCatchUp, 15 * time.Minute, w.fetchMissedEvents},
	}, w.usageJobs()...) {
		group.Go(func() {
			for ctx.Err() == nil {
				nudged := w.nudged.wait()
				if err := w.runJob(ctx, j); err != nil && ctx.Err() == nil {
					w.config.Logger.Debug("cannot lease job", zap.String("job", j.name), zap.Error(err))
				}
				rest(ctx, jobPoll, nudged, nil)
			}
		})
	}
	group.Wait()
}

func (w *Worker) runJob(ctx context.Context, j job) error {
	began := w.now()
	return w.leases.withJob(ctx, j.name, began, func(last billing.Time) (done, next billing.Time) {
		if err := j.run(ctx, last); err != nil {
			if ctx.Err() == nil {
				w.config.Logger.Warn("job failed; will try again", zap.String("job", j.name), zap.Error(err))
			}
			return last, w.now().Add(jobRetry)
		}
		return began, began.Add(j.every)
	})
}
