// Package upkeep looks after the log of a server that nobody watches. It makes, checks and
// rotates backups, reads the log through for damage, and mends damage from those backups.
// It goes by the real clock, not by billing time.
package upkeep

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/events"
)

// The names under which the store keeps when each job was last done.
const (
	JobBackup  = "backup"
	JobReading = "log-reading"
)

const (
	// lookEvery is how often the folder is looked at, where another process may have made a backup.
	lookEvery = time.Minute
	// retryAfter follows a backup or a reading that failed.
	retryAfter = 10 * time.Minute
)

// Config wires a [Keeper].
type Config struct {
	Log *events.Log
	// Dir is the folder of the backups. With none, the log is only read.
	Dir   string
	Every time.Duration
	Keep  int
	// Reporter hears what the keeper has done and found.
	Reporter Reporter
	Logger   *zap.Logger
}

// Keeper does the upkeep of one process.
type Keeper struct {
	config    Config
	backupSet BackupSet
	reports   *pendingReports

	// mending guards unmended, and lets one mend run at a time.
	mending  sync.Mutex
	unmended []Damage
}

// New returns a keeper that does nothing by itself until [Keeper.Run].
func New(config Config) *Keeper {
	return &Keeper{config: config, backupSet: BackupSet{Dir: config.Dir, Log: config.Log}, reports: newPendingReports(config.Reporter)}
}

// Run works until ctx ends. No failure stops it.
func (k *Keeper) Run(ctx context.Context) {
	var group sync.WaitGroup
	group.Go(func() { repeat(ctx, k.readLog) })
	group.Go(func() { repeat(ctx, k.report) })
	if k.config.Dir != "" {
		group.Go(func() { repeat(ctx, k.backUp) })
	} else {
		k.reports.flag(billing.AttentionBackupFailing, "")
	}
	group.Wait()
}

// backUp makes a backup if one is due.
func (k *Keeper) backUp(ctx context.Context) (next time.Duration) {
	latest, err := k.backupSet.Latest(time.Now())
	if err == nil && time.Since(latest.At) >= k.config.Every {
		if latest, err = k.backupSet.add(ctx, time.Now(), k.config.Keep); err == nil {
			k.config.Logger.Info("made a backup", zap.String("file", latest.Path))
		}
	}
	switch {
	case err == nil:
		k.reports.done(JobBackup, latest.At)
		k.reports.flag(billing.AttentionBackupFailing, "")
		return min(lookEvery, time.Until(latest.At.Add(k.config.Every)))
	case errors.Is(err, errBusy) || ctx.Err() != nil:
		return min(lookEvery, k.config.Every)
	case k.Mend(ctx, err):
		return 0
	}
	k.config.Logger.Error("cannot make a backup; will try again", zap.String("dir", k.config.Dir), zap.Error(err))
	k.reports.flag(billing.AttentionBackupFailing, fmt.Sprintf("No backup could be made in %s: %v.", k.config.Dir, err))
	return min(retryAfter, k.config.Every)
}

// report passes the news on. It first looks whether the operator has mended what the keeper could not.
func (k *Keeper) report(ctx context.Context) (next time.Duration) {
	k.forgetMended(ctx)
	if err := k.reports.deliver(ctx); err != nil && ctx.Err() == nil {
		k.config.Logger.Debug("cannot record the upkeep yet", zap.Error(err))
	}
	return time.Second
}

// repeat calls step until ctx ends, and pauses for as long as each call says.
func repeat(ctx context.Context, step func(context.Context) time.Duration) {
	for ctx.Err() == nil {
		pause(ctx, step(ctx))
	}
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
