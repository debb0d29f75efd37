//go:build bench

package main

import (
	"context"
	"errors"
	"maps"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/app"
	"github.com/purser-billing/purser/cmd/purser/internal/demo"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
	"github.com/purser-billing/purser/deploy/sandbox"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/store"
	"github.com/purser-billing/purser/stripe/stripetest"
)

const (
	adminToken = "the-token-of-the-benchmark"
	day        = 24 * time.Hour
)

// world is Purser in this process, among the simulators and on their clock. Its workers
// share nothing but NATS and Postgres, as if each were a process.
type world struct {
	*sandbox.Sandbox
	database database
	// env leads a process to the world's data folder, database and simulators.
	env variables

	front   *node
	workers []*node
	log     *events.Log
	store   *store.Store
}

// node is what would be a process.
type node struct {
	*app.Server
	app  *app.App
	stop func() error
}

// newWorld starts ingress and the API, and no worker yet.
func (l *lab) newWorld(ctx context.Context) (w *world, err error) {
	w = new(world)
	if w.database, err = l.newDatabase(ctx, "world"); err != nil {
		return nil, err
	}
	if w.Sandbox, err = sandbox.New(sandbox.Config{}); err != nil {
		return nil, err
	}
	l.onClose(func() error { defer w.Close(); return w.stop() })
	w.env = w.Variables()
	maps.Copy(w.env, variables{
		"PURSER_DATA_DIR": l.path("world"), "DATABASE_URL": string(w.database), "PURSER_LISTEN": "127.0.0.1:0",
		"PURSER_SECRET": strings.Repeat("be", 32), "PURSER_ADMIN_TOKEN": adminToken, "PURSER_LOG_LEVEL": "error",
	})
	file := hurried()
	file.API.RateLimit = 0
	if w.front, err = w.start(ctx, app.Ingress|app.API, settings.Values{}, file); err != nil {
		return nil, err
	}
	if err := w.front.Publish(ctx, nil); err != nil {
		return nil, err
	}

	a := w.front.app
	nc, natsErr := a.NATS(ctx)
	inbox, inboxErr := a.Inbox(ctx)
	log, logErr := a.Log(ctx)
	state, stateErr := a.Store(ctx)
	w.log, w.store = log, state
	w.Attach(sandbox.Instance{WebhookURL: w.front.URL() + "/stripe/webhook", NATS: nc, Log: log, Inbox: inbox, Store: state, Workers: w})
	return w, errors.Join(natsErr, inboxErr, logErr, stateErr)
}

// hurried are the settings for getting a world ready: Stripe has no limit, and a burst is not waited out.
func hurried() settings.File {
	file := settings.DefaultFile()
	file.Stripe.RateLimit, file.Worker.Quiet.Duration = 0, 10*time.Millisecond
	return file
}

func (w *world) start(ctx context.Context, roles app.Roles, values settings.Values, file settings.File) (*node, error) {
	loaded, err := demo.Settings(w.Sandbox, values.Or(w.env), file)
	if err != nil {
		return nil, err
	}
	a := app.New(loaded, app.NewLogger(loaded, os.Stderr))
	a.Now, a.Simulated = w.Now, true
	server, err := a.Start(ctx, roles)
	if err != nil {
		return nil, errors.Join(err, a.Close())
	}
	stop := sync.OnceValue(func() error { return errors.Join(server.Stop(), a.Close()) })
	if err := server.AwaitStart(ctx); err != nil {
		return nil, errors.Join(err, stop())
	}
	return &node{Server: server, app: a, stop: stop}, nil
}

// employ replaces the workers, and settles.
func (w *world) employ(ctx context.Context, workers int, file settings.File) error {
	running, err := w.front.app.Dir().Running()
	if err := errors.Join(err, w.dismiss()); err != nil {
		return err
	}
	for range workers {
		worker, err := w.start(ctx, app.Worker, settings.Values{NATSURL: running["NATS_URL"]}, file)
		if err != nil {
			return err
		}
		w.workers = append(w.workers, worker)
	}
	return w.Settle(ctx)
}

func (w *world) dismiss() (err error) {
	for _, worker := range w.workers {
		err = errors.Join(err, worker.stop())
	}
	w.workers = nil
	return err
}

// stop leaves the simulators, the data folder and the database.
func (w *world) stop() error {
	if w.front == nil {
		return nil
	}
	return errors.Join(w.dismiss(), w.front.stop())
}

// Nudge implements [sandbox.Workers].
func (w *world) Nudge() {
	for _, worker := range w.workers {
		worker.Nudge()
	}
}

// Cue implements [sandbox.Workers].
func (w *world) Cue(ctx context.Context, hash billing.PaymentHash) error {
	return w.workers[0].Cue(ctx, hash)
}

// renewUnseen has Stripe renew every subscription, and hold back the webhooks. The
// periodic jobs have just run by then, so only those webhooks will tell Purser.
func (w *world) renewUnseen(ctx context.Context) error {
	var first, last time.Time
	for _, subscription := range w.Stripe.Books().Subscriptions {
		if subscription.Status == "canceled" {
			continue
		}
		end := subscription.Items[0].PeriodEnd
		if first.IsZero() || end.Before(first) {
			first = end
		}
		if end.After(last) {
			last = end
		}
	}
	// The last step is more than a day long, so that the daily sweep comes at its end.
	for _, before := range []time.Duration{2 * day, time.Minute} {
		if err := w.Advance(ctx, first.Sub(w.Now())-before); err != nil {
			return err
		}
	}
	w.Stripe.HoldWebhooks()
	defer w.Stripe.ResetRequests()
	return w.Advance(ctx, last.Sub(w.Now())+time.Second)
}

func (w *world) invoices(status string) (invoices []stripetest.Invoice) {
	for _, invoice := range w.Stripe.Books().Invoices {
		if invoice.Status == status {
			invoices = append(invoices, invoice)
		}
	}
	return invoices
}

func readAll(ctx context.Context, log *events.Log) (all []events.Event, _ error) {
	for batch, err := range log.Read(ctx, events.ReadOptions{}) {
		if err != nil {
			return nil, err
		}
		all = append(all, batch...)
	}
	return all, nil
}
