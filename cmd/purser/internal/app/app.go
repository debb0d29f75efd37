// Package app wires Purser's parts together: [App] opens them, and [Server] runs them.
package app

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing/meters"
	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
	"github.com/purser-billing/purser/deploy/broker"
	"github.com/purser-billing/purser/deploy/postgres"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/store"
	"github.com/purser-billing/purser/stripe"
	"github.com/purser-billing/purser/wallet"
	"github.com/purser-billing/purser/wallet/rate"
)

// App opens each part when it is first asked for, so a verb touches only what it uses.
// Its methods are safe for concurrent use. Set its fields before the first is called.
type App struct {
	Settings settings.Settings
	Logger   *zap.Logger
	// Now gives billing time.
	Now func() time.Time
	// Disposable makes the embedded Postgres trade safety for speed.
	Disposable bool
	// Simulated says that the services are a sandbox's.
	Simulated bool

	metrics *metrics

	broker   part[*broker.Server]
	postgres part[*postgres.Server]
	nats     part[*nats.Conn]
	log      part[*events.Log]
	inbox    part[*events.Inbox]
	usage    part[*events.UsageInbox]
	meters   part[*meters.Reader]
	outbox   part[*events.Outbox]
	vault    part[*events.Vault]
	store    part[*store.Store]
	stripe   part[*stripe.Client]
	wallet   part[*wallet.Client]
	rates    part[*rate.Feed]

	mu      sync.Mutex
	closers []func() error
}

// New returns an app on real time that has opened nothing.
func New(s settings.Settings, logger *zap.Logger) *App {
	return &App{Settings: s, Logger: logger, Now: time.Now, metrics: newMetrics()}
}

// Dir returns the data folder.
func (a *App) Dir() datadir.Dir { return datadir.Dir(a.Settings.DataDir) }

// Close closes what was opened and stops what was started, latest first.
func (a *App) Close() (err error) {
	a.mu.Lock()
	closers := a.closers
	a.closers = nil
	a.mu.Unlock()
	for _, closer := range slices.Backward(closers) {
		err = errors.Join(err, closer())
	}
	return err
}

func (a *App) onClose(closer func() error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.closers = append(a.closers, closer)
}

// part is opened once. After a failure the next caller tries again.
type part[T any] struct {
	mu    sync.Mutex
	open  bool
	value T
}

func (p *part[T]) get(open func() (T, error)) (_ T, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.open {
		p.value, err = open()
		p.open = err == nil
	}
	return p.value, err
}

// pause waits, and reports false if ctx ended first.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
