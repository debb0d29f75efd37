package ops

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/journal"
	"github.com/purser-billing/purser/billing/internal/story"
	"github.com/purser-billing/purser/events/ingress"
)

// Item is something that needs a person. Its message and subject are fit for a terminal.
type Item struct {
	billing.Attention
	// Body is the start of a refused or unknown activity, as it came but for any secret in it.
	Body string `json:"body,omitempty"`
}

// Attention lists up to limit items, oldest first, after the one with the given ID.
func (o *Operator) Attention(ctx context.Context, after string, limit int) ([]Item, error) {
	stored, err := o.Store.Attention(ctx, after, limit)
	if err != nil {
		return nil, err
	}
	items := make([]Item, len(stored))
	for i, attention := range stored {
		if items[i], err = o.item(ctx, attention); err != nil {
			return nil, err
		}
	}
	return items, nil
}

func (o *Operator) item(ctx context.Context, attention billing.Attention) (Item, error) {
	item := Item{Attention: attention}
	item.Message, item.Subject = story.Printable(item.Message), story.Printable(item.Subject)
	if item.Kind != billing.AttentionRefusedActivity && item.Kind != billing.AttentionUnknownActivity {
		return item, nil
	}
	e, err := o.Log.Get(ctx, item.Seq)
	if err != nil {
		return Item{}, fmt.Errorf("read the activity at %d: %w", item.Seq, err)
	}
	switch activity := journal.Decode(e).Body.(type) {
	case billing.ActivityRefused:
		item.Body = activity.Body
	case billing.ActivityUnknown:
		item.Body = activity.Body
	}
	return item, nil
}

// Resolve takes an item off the list, as dealt with. paid says that the money of a
// contradictory payment did arrive. A rejection is an error of type [billing.RejectedError].
func (o *Operator) Resolve(ctx context.Context, id, note string, paid bool) error {
	item, err := o.find(ctx, id)
	if err == nil {
		_, err = o.Submit(ctx, item.Tenant, billing.ResolveAttention{ID: item.ID, Note: note, Paid: paid})
	}
	return err
}

// Retry has the item's tenant read afresh and tried again; an item whose condition still
// holds comes back. Refused activity goes through ingress again, as stored or as
// corrected, and keeps its item if it is refused once more. A rejection is an error of
// type [billing.RejectedError].
func (o *Operator) Retry(ctx context.Context, id string, corrected []byte) error {
	item, err := o.find(ctx, id)
	switch {
	case err != nil:
	case item.Kind == billing.AttentionRefusedActivity:
		err = o.resubmit(ctx, item, corrected)
	case corrected != nil:
		err = rejection(billing.CodeInvalid, "only refused activity takes a corrected body, and this item is of the kind %s", item.Kind)
	}
	if err == nil {
		_, err = o.Submit(ctx, item.Tenant, billing.RetryAttention{ID: item.ID})
	}
	return err
}

// resubmit is safe to repeat, as the log knows activity by its ID.
func (o *Operator) resubmit(ctx context.Context, attention billing.Attention, body []byte) error {
	if body == nil {
		item, err := o.item(ctx, attention)
		if err != nil {
			return err
		}
		body = []byte(item.Body)
	}
	_, err := ingress.New(o.Log, ingress.Config{Now: o.clock}).SubmitActivity(ctx, body)
	if refused, ok := errors.AsType[*ingress.ActivityError](err); ok {
		return rejection(billing.CodeInvalid, "the activity was refused again, and its item stays: %v", refused)
	}
	return err
}

func (o *Operator) find(ctx context.Context, id string) (billing.Attention, error) {
	item, err := o.Store.AttentionItem(ctx, strings.ToLower(strings.TrimSpace(id)))
	if err != nil {
		return billing.Attention{}, err
	}
	if item == nil {
		return billing.Attention{}, rejection(billing.CodeNotFound, "nothing with the ID %q needs attention", id)
	}
	return *item, nil
}

func rejection(code billing.Code, format string, args ...any) error {
	return billing.RejectedError{Code: code, Message: fmt.Sprintf(format, args...)}
}
