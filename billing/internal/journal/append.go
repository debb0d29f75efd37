package journal

import (
	"context"
	"fmt"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/events"
)

// Appender is the writing end of the log.
type Appender interface {
	Append(ctx context.Context, e events.Event) (seq uint64, duplicate bool, err error)
}

// Append encodes an event and stores it.
func Append(ctx context.Context, log Appender, event billing.Event) (events.Receipt, error) {
	e, err := Encode(event)
	if err != nil {
		return events.Receipt{}, err
	}
	seq, duplicate, err := log.Append(ctx, e)
	if err != nil {
		return events.Receipt{}, fmt.Errorf("append %s: %w", e.Type, err)
	}
	return events.Receipt{Seq: seq, Duplicate: duplicate}, nil
}
