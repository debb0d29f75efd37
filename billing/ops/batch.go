package ops

import (
	"context"
	"errors"

	"golang.org/x/sync/errgroup"

	"github.com/purser-billing/purser/billing"
)

// appenders is how many commands are on their way to the log at once. They share fsyncs.
const appenders = 64

// storeAll stores a command for each element, side by side, and returns their IDs.
// A failure or an interrupt starts no more, and lets those under way finish.
func storeAll[T any](ctx context.Context, elements []T, store func(context.Context, T) (string, error)) ([]string, error) {
	ids := make([]string, len(elements))
	group, starting := errgroup.WithContext(ctx)
	group.SetLimit(appenders)
	for i, element := range elements {
		group.Go(func() (err error) {
			if err = starting.Err(); err == nil {
				ids[i], err = store(context.WithoutCancel(ctx), element)
			}
			return err
		})
	}
	return ids, group.Wait()
}

// awaitAll returns the commands' receipts, rejections included. However many there are,
// it waits for as long as some get done within each stretch of patience.
func (o *Operator) awaitAll(ctx context.Context, ids []string) ([]billing.Receipt, error) {
	receipts := make([]billing.Receipt, len(ids))
	for i := 0; i < len(ids); i++ {
		if receipts[i].Done {
			continue
		}
		var err error
		if receipts[i], err = o.submitter().Await(ctx, ids[i]); !errors.Is(err, ErrNotDone) {
			continue
		}
		headway, err := o.collect(ctx, ids[i:], receipts[i:])
		if err != nil {
			return nil, err
		}
		if !headway {
			return receipts, ErrNotDone
		}
		i--
	}
	return receipts, nil
}

// collect fills in the receipts that are done by now, and reports whether there were any.
func (o *Operator) collect(ctx context.Context, ids []string, receipts []billing.Receipt) (headway bool, err error) {
	for i, id := range ids {
		if receipts[i].Done {
			continue
		}
		if receipts[i], _, err = o.Store.Receipt(ctx, id); err != nil {
			return false, err
		}
		headway = headway || receipts[i].Done
	}
	return headway, nil
}
