// Package commands takes people's commands to the log and brings back the answers.
// The API, the pages and the command line all go through it.
package commands

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/journal"
	"github.com/purser-billing/purser/events"
)

// ErrKeyReused means that an idempotency key came again with another command.
var ErrKeyReused = errors.New("the idempotency key was used for another request")

// ErrNotDone means that a command is in the log and will be carried out, and that
// the wait for it is over.
var ErrNotDone = errors.New("the request is stored and not finished yet")

// Receipts is where the projector leaves its answers.
type Receipts interface {
	Receipt(ctx context.Context, command string) (receipt billing.Receipt, applied uint64, err error)
	AwaitApplied(ctx context.Context, seq uint64) error
}

// Submitter stores orders and waits for their receipts. It is safe for concurrent use.
type Submitter struct {
	Log      *events.Log
	Receipts Receipts
	// Now gives billing time.
	Now func() time.Time
	// Patience is how long to wait for a command to be done.
	Patience time.Duration
}

// Order is a command and who gives it.
type Order struct {
	// Tenant is empty for a command about plans, or about no one. Any other makes the
	// tenant exist, so callers check that it does.
	Tenant  billing.TenantID
	Author  string
	Command billing.Command
	// Key makes a repeated order return the first one's answer. Each author has its own keys.
	Key string
	// Repeats is for a command that differs from one try to the next. It says whether
	// the tenant's earlier command under the same key was this order. It may be nil.
	Repeats func(first billing.Body) bool
}

func (o Order) id() string {
	if o.Key == "" {
		return rand.Text()
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q", o.Author, o.Key))
	return hex.EncodeToString(sum[:20])
}

// Recall returns the answer to an author's earlier order with that key. Its Command
// is empty if none has been applied.
func (s *Submitter) Recall(ctx context.Context, author, key string) (billing.Receipt, error) {
	receipt, _, err := s.Receipts.Receipt(ctx, Order{Author: author, Key: key}.id())
	return receipt, err
}

// Submit stores an order and waits until it is done. A rejection is returned as an
// error of type [billing.RejectedError].
func (s *Submitter) Submit(ctx context.Context, order Order) (billing.Receipt, error) {
	id, _, err := s.Store(ctx, order)
	if err != nil {
		return billing.Receipt{}, err
	}
	return s.Await(ctx, id)
}

// Store puts an order in the log and returns its ID. With [ErrKeyReused] it returns
// the first order's ID.
func (s *Submitter) Store(ctx context.Context, order Order) (id string, repeated bool, err error) {
	id = order.id()
	e, err := journal.Encode(billing.Event{ID: id, Time: billing.At(s.Now()), Tenant: order.Tenant, Author: order.Author, Body: order.Command})
	if err != nil {
		return "", false, err
	}
	seq, repeated, err := s.Log.Append(ctx, e)
	if err != nil || !repeated {
		return id, false, err
	}
	first, err := s.Log.Get(ctx, seq)
	if err != nil {
		return id, true, err
	}
	same := first.Type == e.Type && first.Tenant == e.Tenant &&
		(bytes.Equal(first.Data, e.Data) || order.Repeats != nil && order.Repeats(journal.Decode(first).Body))
	if !same {
		return id, true, ErrKeyReused
	}
	return id, true, nil
}

// Await waits for a stored order to be done. Running out of patience gives
// [ErrNotDone], with a receipt that names the command if it has been accepted.
func (s *Submitter) Await(ctx context.Context, id string) (billing.Receipt, error) {
	waiting, cancel := context.WithTimeout(ctx, s.Patience)
	defer cancel()
	var last billing.Receipt
	for {
		receipt, applied, err := s.Receipts.Receipt(waiting, id)
		if err == nil {
			if last = receipt; receipt.Done {
				return receipt, receipt.Err()
			}
			err = s.Receipts.AwaitApplied(waiting, applied+1)
		}
		if err != nil {
			return last, errors.Join(ErrNotDone, err)
		}
	}
}
