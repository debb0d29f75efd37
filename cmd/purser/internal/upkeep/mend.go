package upkeep

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/events"
)

const (
	readEvery = 24 * time.Hour
	// readRate is in bytes a second. Each event counts for eventWeight more than its data.
	readRate    = 4 << 20
	eventWeight = 512
)

// readLog reads the whole log slowly, so that damage is found while a backup still has the record.
func (k *Keeper) readLog(ctx context.Context) (next time.Duration) {
	dawdle := func(batch []events.Event) {
		bytes := len(batch) * eventWeight
		for i := range batch {
			bytes += len(batch[i].Data)
		}
		pause(ctx, time.Duration(bytes)*time.Second/readRate)
	}
	if err := ReadThrough(ctx, k.config.Log, dawdle, func(damage Damage) { k.mend(ctx, damage) }); err != nil {
		if ctx.Err() == nil {
			k.config.Logger.Warn("cannot read the log through; will try again", zap.Error(err))
		}
		return retryAfter
	}
	k.mending.Lock()
	defer k.mending.Unlock()
	k.flagUnmended()
	k.reports.done(JobReading, time.Now())
	return readEvery
}

// Mend reports whether err told of damage to the log, and that is mended now.
func (k *Keeper) Mend(ctx context.Context, err error) bool {
	damage, ok := DamageIn(err)
	if !ok {
		return false
	}
	// A stopped worker meets the same damage every few seconds. The next reading tries the backups again.
	k.mending.Lock()
	tried := slices.Contains(k.unmended, damage)
	k.mending.Unlock()
	return !tried && k.mend(ctx, damage)
}

func (k *Keeper) mend(ctx context.Context, damage Damage) bool {
	k.mending.Lock()
	defer k.mending.Unlock()
	left, err := k.mendFromBackups(ctx, damage)
	k.unmended = slices.DeleteFunc(k.unmended, func(known Damage) bool { return known.First <= damage.Last && damage.First <= known.Last })
	whole := left.First > left.Last
	if !whole && ctx.Err() == nil {
		k.config.Logger.Error("the log is damaged, and no backup could mend it", zap.Stringer("damage", left), zap.Error(err))
		k.unmended = append(k.unmended, left)
	}
	k.flagUnmended()
	return whole
}

// mendFromBackups returns the end of the damage that is left. It never gives an event up: that is for a person.
func (k *Keeper) mendFromBackups(ctx context.Context, left Damage) (Damage, error) {
	if k.config.Dir == "" {
		return left, errors.New("[backup] is not set")
	}
	backups, failures := k.backupSet.List()
	for _, backup := range backups {
		for left.First <= left.Last {
			originals, err := Originals(ctx, k.config.Log, backup.Path, Damage{left.First, min(left.Last, left.First+MaxMended-1)})
			if failures = errors.Join(failures, err); len(originals) == 0 {
				break
			}
			for i := range originals {
				// It is intact if another process was first.
				if err := k.config.Log.Mend(ctx, left.First, &originals[i]); err != nil && !errors.Is(err, events.ErrIntact) {
					return left, err
				}
				left.First++
			}
			mended := Damage{originals[0].Seq, left.First - 1}
			k.config.Logger.Warn("mended the log from a backup", zap.Stringer("damage", mended), zap.String("file", backup.Path))
			k.reports.flag(billing.AttentionMendedLog, fmt.Sprintf(
				"The log was damaged at %v, and was mended from %s. Nothing is lost. Check the disk.", mended, backup.Path))
		}
	}
	return left, failures
}

// forgetMended drops the damage that can be read again. It does not wait for a mend that is under way.
func (k *Keeper) forgetMended(ctx context.Context) {
	if !k.mending.TryLock() {
		return
	}
	defer k.mending.Unlock()
	// Only the first is named to the operator, so only the first is looked at.
	for len(k.unmended) > 0 {
		first := &k.unmended[0]
		if _, err := k.config.Log.Get(ctx, first.First); err != nil {
			return
		}
		if first.First++; first.First > first.Last {
			k.unmended = k.unmended[1:]
		}
		k.flagUnmended()
	}
}

func (k *Keeper) flagUnmended() {
	var message string
	if len(k.unmended) > 0 {
		first := k.unmended[0]
		message = fmt.Sprintf("The log is damaged at %v, and no backup could mend it. Backups and replays fail until you run: purser mend %d --from BACKUP",
			first, first.First)
	}
	k.reports.flag(billing.AttentionDamagedLog, message)
}
