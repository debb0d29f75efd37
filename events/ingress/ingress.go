// Package ingress checks what arrives from outside and stores it in the log: Stripe's
// webhooks and the relay service's activity. It needs NATS and the webhook secrets and
// nothing else, so it keeps accepting while Postgres, Stripe and the worker are down.
package ingress

import (
	"context"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/events"
)

// Config is what an [Ingress] needs beside the log.
type Config struct {
	// WebhookSecrets are the signing secrets of the Stripe endpoint, several during a
	// rotation. With none, every webhook is refused and the rest still works.
	WebhookSecrets []string
	// Now gives billing time, with which events are stamped. It defaults to [time.Now].
	// Signatures are always checked against real time.
	Now func() time.Time
	// Logger hears of what could not be stored. The default discards it.
	Logger *zap.Logger
}

// Ingress is safe for concurrent use. Any number of processes may run one on the same log.
type Ingress struct {
	log     *events.Log
	secrets []string
	now     func() time.Time
	logger  *zap.Logger
}

// New makes an ingress for log. If the NATS server's max_payload is too small for the
// largest webhooks, it logs a warning that says so, and such webhooks get 413.
func New(log *events.Log, config Config) *Ingress {
	in := &Ingress{
		log:     log,
		secrets: slices.Clone(config.WebhookSecrets),
		now:     config.Now,
		logger:  config.Logger,
	}
	if in.now == nil {
		in.now = time.Now
	}
	if in.logger == nil {
		in.logger = zap.NewNop()
	}
	if fits := log.MaxData(); fits < maxWebhookBytes {
		in.logger.Warn("the NATS server's max_payload is too small, so the largest webhooks will be refused: set it to 4MB",
			zap.Int("fits_bytes", fits), zap.Int("needed_bytes", maxWebhookBytes))
	}
	return in
}

func (in *Ingress) store(ctx context.Context, e events.Event) (events.Receipt, error) {
	seq, duplicate, err := in.log.Append(ctx, e)
	return events.Receipt{Seq: seq, Duplicate: duplicate}, err
}
