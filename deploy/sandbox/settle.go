package sandbox

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/projection"
)

const (
	// settleLimit bounds one settling, in real time.
	settleLimit = 2 * time.Minute
	firstPoll   = time.Millisecond
	longestPoll = 20 * time.Millisecond

	// maxAdvance is the most that one call moves billing time, and maxOffset the most in all.
	maxAdvance = 10 * year
	maxOffset  = 100 * year
	year       = 365 * 24 * time.Hour
	// longestStep lets the periodic jobs run, while Stripe still lists the events they look for.
	longestStep = 7 * 24 * time.Hour
	maxStops    = 100_000
)

// Settle blocks until the simulators and the worker are at rest at the present billing
// time. If that takes over two minutes, the error says what is still busy.
func (s *Sandbox) Settle(ctx context.Context) error {
	_, err := s.settleAll(ctx)
	return err
}

// Advance moves billing time forward. It stops at each timer of Stripe, the wallets and
// the worker, and settles there.
func (s *Sandbox) Advance(ctx context.Context, by time.Duration) error {
	select {
	case s.advancing <- struct{}{}:
		defer func() { <-s.advancing }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if by < 0 || by > maxAdvance || s.Offset()+by > maxOffset {
		return invalid("time moves only forward, by at most ten years at once and a hundred in all")
	}
	backlog, err := s.settleAll(ctx)
	for stops := 0; by > 0 && err == nil; stops++ {
		if stops == maxStops {
			return fmt.Errorf("stopped at %d timers, with %v still to go", stops, by)
		}
		step := min(by, s.untilNextTimer(backlog))
		s.offset.Add(int64(step))
		by -= step
		backlog, err = s.settle(ctx)
	}
	return err
}

func (s *Sandbox) untilNextTimer(backlog projection.Backlog) time.Duration {
	now, step := s.Now(), longestStep
	consider := func(at time.Time, set bool) {
		if set {
			step = min(step, max(0, at.Sub(now)))
		}
	}
	consider(s.Stripe.NextTimer())
	consider(s.Network.NextTimer())
	consider(backlog.NextTimer.UTC(), backlog.NextTimer != 0)
	return step
}

// settleAll also covers activity and usage that were published without waiting for an acknowledgement.
// The inbox takes its messages in order, so once it has refused ours it has stored those.
func (s *Sandbox) settleAll(ctx context.Context) (projection.Backlog, error) {
	instance, err := s.attached()
	if err != nil {
		return projection.Backlog{}, err
	}
	asking, cancel := context.WithTimeout(ctx, settleLimit)
	defer cancel()
	subjects := []string{"relay.activity"}
	if instance.Meters != nil {
		subjects = append(subjects, "relay.usage")
	}
	for _, subject := range subjects {
		refused := &nats.Msg{Subject: subject, Header: nats.Header{jetstream.ExpectedStreamHeader: {"none"}}}
		if _, err := instance.NATS.RequestMsgWithContext(asking, refused); err != nil {
			return projection.Backlog{}, fmt.Errorf("reach the inbox of %s: %w", subject, err)
		}
	}
	backlog, err := s.settle(ctx)
	if err != nil || instance.Meters == nil {
		return backlog, err
	}
	if err := instance.Meters.Review(asking, instance.Log, instance.Store); err != nil {
		return backlog, fmt.Errorf("review the readings: %w", err)
	}
	return s.settle(ctx)
}

func (s *Sandbox) settle(ctx context.Context) (projection.Backlog, error) {
	ctx, cancel := context.WithTimeout(ctx, settleLimit)
	defer cancel()
	instance := s.instance.Load()
	var lastBusy error
	for poll := firstPoll; ; poll = min(poll*3/2, longestPoll) {
		backlog, busy := s.pass(ctx, instance)
		if busy == nil {
			return backlog, nil
		}
		if lastBusy == nil || ctx.Err() == nil || errors.Is(busy, errDelivering) {
			lastBusy = busy
		}
		select {
		case <-time.After(poll):
		case <-ctx.Done():
			return backlog, fmt.Errorf("not settled (%w): %w", ctx.Err(), lastBusy)
		}
	}
}

var errDelivering = errors.New("Stripe is still delivering webhooks")

// pass returns what is busy, or nil. The workers count as idle only if nothing reached the
// log from just before they were seen idle until all that they had set off was delivered.
func (s *Sandbox) pass(ctx context.Context, instance *Instance) (backlog projection.Backlog, busy error) {
	before, err := s.deliver(ctx, instance)
	if err != nil {
		return backlog, err
	}
	if backlog, err = instance.Store.Backlog(ctx, billing.At(s.Now())); err != nil {
		return backlog, fmt.Errorf("read the backlog: %w", err)
	}
	switch {
	case backlog.Applied < before:
		return backlog, fmt.Errorf("the state has followed the log only to event %d of %d", backlog.Applied, before)
	case backlog.DueTenants > 0 || backlog.DueJobs > 0:
		instance.Workers.Nudge()
		return backlog, fmt.Errorf("work is due for %d tenants and %d periodic jobs", backlog.DueTenants, backlog.DueJobs)
	}
	after, err := s.deliver(ctx, instance)
	if err == nil && after != before {
		err = fmt.Errorf("the log is still growing, at event %d", after)
	}
	return backlog, err
}

// deliver has all that is due outside Purser reach the log, and returns the log's head.
func (s *Sandbox) deliver(ctx context.Context, instance *Instance) (uint64, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	s.Network.RunDue()
	if err := s.cuePayments(ctx, instance); err != nil {
		return 0, fmt.Errorf("report a payment: %w", err)
	}
	if s.Stripe.WaitWebhooks(ctx) != nil {
		return 0, errDelivering
	}
	if waiting, err := instance.Inbox.Waiting(ctx); err != nil {
		return 0, fmt.Errorf("read the inbox: %w", err)
	} else if waiting > 0 {
		return 0, fmt.Errorf("%d messages wait in the inbox", waiting)
	}
	return instance.Log.Head(ctx)
}
