package ops

import (
	"context"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/journal"
)

// Flag puts an item about no tenant under attention, in place of any other of its kind.
// With no message it takes that item off. It appends nothing if the list already says so,
// and fails while the state is behind the log, as it then cannot tell.
func (o *Operator) Flag(ctx context.Context, kind billing.AttentionKind, message string) error {
	ctx, cancel := context.WithTimeout(ctx, o.patience())
	defer cancel()
	head, err := o.Log.Head(ctx)
	if err != nil {
		return err
	}
	if err := o.Store.AwaitApplied(ctx, head); err != nil {
		return err
	}

	review := billing.AttentionReviewed{Raised: []billing.Attention{{Kind: kind, Message: message}}}
	// The fold is what names an item.
	id := billing.Evolve(billing.State{}, billing.Event{Body: review}).Raised[0].ID
	listed, err := o.Store.AttentionItem(ctx, id)
	if err != nil || listed == nil && message == "" || listed != nil && listed.Message == message {
		return err
	}
	if message == "" {
		review = billing.AttentionReviewed{Ended: []string{id}}
	}
	_, err = journal.Append(ctx, o.Log, billing.Event{Time: billing.At(o.clock()), Body: review})
	return err
}
