package worker

import (
	"context"
	"iter"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/journal"
	"github.com/purser-billing/purser/events"
)

// batchesAhead is how far a replay reads and decodes while the fold waits for Postgres.
const batchesAhead = 16

// record is an event of the log, and what it means.
type record struct {
	events.Event
	decoded billing.Event
}

func decodeRecords(batch []events.Event) []record {
	records := make([]record, len(batch))
	for i, e := range batch {
		records[i] = record{Event: e, decoded: journal.Decode(e)}
	}
	return records
}

// readRecords is [events.Log.Read], decoded. Only a reader that does not follow runs ahead:
// one that does must let its batches grow while it is busy, so that events share a commit.
func readRecords(ctx context.Context, log *events.Log, options events.ReadOptions) iter.Seq2[[]record, error] {
	read := func(ctx context.Context, yield func([]record, error) bool) {
		for batch, err := range log.Read(ctx, options) {
			if !yield(decodeRecords(batch), err) {
				return
			}
		}
	}
	if options.Follow {
		return func(yield func([]record, error) bool) { read(ctx, yield) }
	}
	return func(yield func([]record, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		ahead := make(chan []record, batchesAhead)
		var failure error
		go func() {
			defer close(ahead)
			read(ctx, func(records []record, err error) bool {
				if failure = err; err == nil {
					ahead <- records
				}
				return err == nil
			})
		}()
		wanted := true
		for records := range ahead {
			if wanted = wanted && yield(records, nil); !wanted {
				cancel()
			}
		}
		if wanted && failure != nil {
			yield(nil, failure)
		}
	}
}
