package upkeep

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/purser-billing/purser/events"
)

// MaxMended bounds the events that are taken from a backup at once, as they are held in memory.
const MaxMended = 10_000

// Damage is a run of records that cannot be read.
type Damage struct{ First, Last uint64 }

// DamageIn returns the damage that an error of the log tells of.
func DamageIn(err error) (Damage, bool) {
	if gap, ok := errors.AsType[*events.GapError](err); ok {
		return Damage{gap.Seq, max(gap.Seq, gap.Through)}, true
	}
	if garbled, ok := errors.AsType[*events.EnvelopeError](err); ok {
		return Damage{garbled.Seq, garbled.Seq}, true
	}
	return Damage{}, false
}

func (d Damage) String() string {
	if d.Last > d.First {
		return fmt.Sprintf("events %d to %d", d.First, d.Last)
	}
	return fmt.Sprintf("event %d", d.First)
}

// ReadThrough reads the whole log, and goes on past damage. It calls read with each batch,
// and damaged with each run of records that it could not read.
func ReadThrough(ctx context.Context, log *events.Log, read func([]events.Event), damaged func(Damage)) error {
	for after := uint64(0); ; {
		var failure error
		for batch, err := range log.Read(ctx, events.ReadOptions{After: after}) {
			if failure = err; err == nil {
				read(batch)
			}
		}
		damage, ok := DamageIn(failure)
		if !ok {
			return failure
		}
		damaged(damage)
		after = damage.Last
	}
}

// Originals returns those of the damaged events that a backup has, in order. It refuses a
// backup whose events on either side of them are not the log's.
func Originals(ctx context.Context, log *events.Log, path string, damage Damage) ([]events.Event, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	found, err := events.FindInBackup(contextFile{ctx, file}, max(1, damage.First-1), damage.Last+1)
	if err != nil && !errors.Is(err, events.ErrNotFound) {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	var originals []events.Event
	for _, event := range found {
		if event.Seq >= damage.First && event.Seq <= damage.Last {
			originals = append(originals, event)
		} else if ours, err := log.Get(ctx, event.Seq); err == nil && ours.Type != events.TypeGap && ours.ID != event.ID {
			return nil, fmt.Errorf("%s is a backup of another log: its event %d is not this log's", path, event.Seq)
		}
	}
	return originals, nil
}
