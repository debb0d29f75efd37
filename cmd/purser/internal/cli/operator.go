package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/ops"
	"github.com/purser-billing/purser/billing/worker"
	"github.com/purser-billing/purser/cmd/purser/internal/app"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/events/spelling"
	"github.com/purser-billing/purser/store"
)

// operator is an [ops.Operator] on the command line.
type operator struct {
	*ops.Operator
	// alone says that this process started the embedded parts, so no worker is running.
	alone bool
}

// operator opens the log and the state, and what else need names.
func (s *session) operator(ctx context.Context, need settings.Need) (operator, error) {
	a, err := s.open(ctx, settings.NATS|settings.Database|need)
	if err != nil {
		return operator{}, err
	}
	return s.operatorOn(ctx, a)
}

func (s *session) operatorOn(ctx context.Context, a *app.App) (operator, error) {
	log, state, err := logAndState(ctx, a)
	if err != nil {
		return operator{}, err
	}
	if _, err := checkpointOf(ctx, log, state); err != nil {
		return operator{}, err
	}
	o := operator{alone: a.Settings.NATSURL == "" || a.Settings.DatabaseURL == "", Operator: &ops.Operator{
		Log: log, Store: state, Now: a.Now, Policy: a.Settings.BillingPolicy(),
		Author: strings.TrimSuffix("cli:"+s.Environment["USER"], ":"),
	}}
	o.Policy.Lightning = !strings.EqualFold(a.Settings.Values.NWCURL, "off") // no verb here needs the wallet itself
	if a.Settings.StripeKey != "" {
		if o.Stripe, err = a.Stripe(ctx); err != nil {
			return operator{}, err
		}
	}
	if o.alone {
		unattended := unattendedStore{Store: state, log: log}
		o.Store, err = unattended, unattended.catchUp(ctx)
	}
	return o, err
}

// unattendedStore folds the log itself instead of waiting for a projector.
type unattendedStore struct {
	*store.Store
	log *events.Log
}

func (u unattendedStore) catchUp(ctx context.Context) error {
	head, err := u.log.Head(ctx)
	if err != nil {
		return err
	}
	return worker.Replay(ctx, u.log, u.Store, head, nil)
}

func (u unattendedStore) AwaitApplied(ctx context.Context, seq uint64) error {
	if err := u.catchUp(ctx); err != nil {
		return err
	}
	return u.Store.AwaitApplied(ctx, seq)
}

// applied words the outcome of a command, and warns if nothing will act on it yet.
func (o operator) applied(s *session, err error) error {
	switch {
	case errors.Is(err, context.Canceled):
	case errors.Is(err, ops.ErrNotDone):
		return errors.New("it is in the log, and no worker has applied it in time; one will as soon as it runs (see purser status)")
	case err == nil && o.alone:
		fmt.Fprintln(s.Stderr, "purser: no worker is running: this is recorded, and what follows from it happens when Purser next starts")
	}
	return err
}

// firstUnixTime tells Unix seconds from sequences, of which no log has that many.
const firstUnixTime = 1_000_000_000

// parseTime gives the last second of the day or minute named, so that naming one includes it.
func parseTime(text string) (billing.Time, error) {
	moment, err := spelling.Time(text)
	if err != nil || moment.Time.Unix() < firstUnixTime {
		return 0, errors.New(`must be a time in UTC such as 2027-01-31 or "2027-01-31 14:30", an RFC 3339 time, or Unix seconds`)
	}
	return billing.At(moment.Last()), nil
}
