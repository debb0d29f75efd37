package app

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/meters"
	"github.com/purser-billing/purser/billing/worker"
	"github.com/purser-billing/purser/cmd/purser/internal/upkeep"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/stripe"
)

// workerRetry is how soon serve finds out that the operator has mended what stopped its worker.
const workerRetry = 10 * time.Second

// billingParts are what both the worker and the API use.
type billingParts struct {
	nats   *nats.Conn
	log    *events.Log
	vault  *events.Vault
	meters *meters.Reader
	stripe *stripe.Client
	secret [32]byte
}

func (a *App) billingParts(ctx context.Context) (p billingParts, err error) {
	secrets, err := a.Secrets()
	if err != nil {
		return p, err
	}
	p.secret = secrets[0]
	if p.nats, err = a.NATS(ctx); err != nil {
		return p, err
	}
	if p.log, err = a.Log(ctx); err != nil {
		return p, err
	}
	if p.vault, err = a.Vault(ctx); err != nil {
		return p, err
	}
	if p.meters, err = a.Meters(ctx); err != nil {
		return p, err
	}
	p.stripe, err = a.Stripe(ctx)
	return p, err
}

func (a *App) workerConfig(ctx context.Context) (worker.Config, error) {
	p, err := a.billingParts(ctx)
	if err != nil {
		return worker.Config{}, err
	}
	state, stateErr := a.Store(ctx)
	outbox, outboxErr := a.Outbox(ctx)
	rates, ratesErr := a.Rates()
	robot, robotErr := a.Robot()
	mail, mailErr := a.Mail()
	return worker.Config{
		Log: p.log, Outbox: outbox, Vault: p.vault, Store: state, Stripe: p.stripe,
		SystemWallet: a.SystemWallet(), Rates: rates, TenantWallets: a.TenantWallets(), Robot: robot,
		Mail: mail, Meters: p.meters, Webhook: a.Settings.Webhook,
		Secret: p.secret, PublicURL: a.Settings.PublicURL, Plans: a.Settings.Plans, Policy: a.Settings.BillingPolicy(),
		Concurrency: a.Settings.File.Worker.Concurrency, Quiet: a.Settings.File.Worker.Quiet.Duration,
		Now: a.Now, OnPayment: a.metrics.countPayment, Logger: a.Logger,
	}, errors.Join(stateErr, outboxErr, ratesErr, robotErr, mailErr)
}

// workers are those that run in this process.
type workers struct {
	mu   sync.Mutex
	list []*supervised
}

type supervised struct {
	current atomic.Pointer[worker.Worker]
	ready   atomic.Bool
	// failed says that the worker has stopped itself at least once.
	failed atomic.Bool
	stop   func()
}

func (w *workers) all() []*supervised {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.list
}

func (w *workers) unready() string {
	problem := "no worker is running"
	for _, one := range w.all() {
		switch {
		case one.ready.Load():
			return ""
		case one.failed.Load():
			problem = "the worker has stopped; the logs say why"
		default:
			problem = "the worker is catching up with the log"
		}
	}
	return problem
}

// AddWorker starts one more worker.
func (s *Server) AddWorker(ctx context.Context) error {
	config, err := s.app.workerConfig(ctx)
	if err != nil {
		return err
	}
	running, cancel := context.WithCancel(s.running)
	var done sync.WaitGroup
	one := &supervised{stop: func() { cancel(); done.Wait() }}
	one.current.Store(worker.New(config))

	s.workers.mu.Lock()
	defer s.workers.mu.Unlock()
	s.workers.list = append(s.workers.list, one)
	done.Go(func() { s.supervise(running, one, config) })
	return nil
}

// StopWorkers lets the steps under way finish, and leaves the other roles running.
func (s *Server) StopWorkers() {
	s.workers.mu.Lock()
	stopping := s.workers.list
	s.workers.list = nil
	s.workers.mu.Unlock()
	for _, one := range stopping {
		one.stop()
	}
}

// supervise runs a worker. One that stops itself ends a process that is only a worker.
// Beside ingress it must not, because events would be refused for a fault that is not theirs.
func (s *Server) supervise(ctx context.Context, one *supervised, config worker.Config) {
	for {
		err := s.runWorker(ctx, one)
		if ctx.Err() != nil {
			return
		}
		if s.keeper != nil && s.keeper.Mend(ctx, err) {
			one.current.Store(worker.New(config))
			continue
		}
		one.failed.Store(true)
		if !s.roles.has(Ingress) {
			s.halt(fmt.Errorf("the worker has stopped: %w", WithRemedy(err)))
			return
		}
		s.app.Logger.Error("THE WORKER HAS STOPPED: events are still stored, but nobody is billed until this is mended", zap.Error(WithRemedy(err)))
		s.markStart()
		if !pause(ctx, workerRetry) {
			return
		}
		one.current.Store(worker.New(config))
	}
}

func (s *Server) runWorker(ctx context.Context, one *supervised) error {
	w := one.current.Load()
	ended := make(chan error, 1)
	go func() { ended <- w.Run(ctx) }()
	select {
	case err := <-ended:
		return err
	case <-w.Ready():
	}
	one.ready.Store(true)
	defer one.ready.Store(false)
	s.app.Logger.Info("the worker has caught up with the log")
	s.markStart()
	return <-ended
}

// Nudge has the workers look for due work at once.
func (s *Server) Nudge() {
	for _, one := range s.workers.all() {
		one.current.Load().Nudge()
	}
}

// Cue tells a worker that a bolt11 may have been paid. Like a wallet's notification,
// it is lost if none runs.
func (s *Server) Cue(ctx context.Context, hash billing.PaymentHash) error {
	if running := s.workers.all(); len(running) > 0 {
		return running[0].current.Load().Cue(ctx, hash)
	}
	return nil
}

// WithRemedy adds the way out to an error about a damaged log.
func WithRemedy(err error) error {
	if damage, ok := upkeep.DamageIn(err); ok {
		return fmt.Errorf("%w; to go on, run: purser mend %d --from BACKUP", err, damage.First)
	}
	if _, short := errors.AsType[*events.ShortLogError](err); short || errors.Is(err, events.ErrReplaced) {
		return fmt.Errorf("%w; run purser replay, then restart Purser", err)
	}
	return err
}
