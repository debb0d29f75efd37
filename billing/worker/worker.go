// Package worker keeps Postgres, Stripe and the wallets in line with the log.
//
// Its projector folds the log into Postgres. Its executor leases tenants with work
// due, asks [billing.Decide] what to do, does it, and appends the outcome to the log.
// Any number of workers may run on one log and database.
package worker

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/journal"
	"github.com/purser-billing/purser/billing/internal/link"
	"github.com/purser-billing/purser/billing/internal/story"
	"github.com/purser-billing/purser/billing/mail"
	"github.com/purser-billing/purser/billing/meters"
	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/billing/robot"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/events/ingress"
	"github.com/purser-billing/purser/stripe"
	"github.com/purser-billing/purser/wallet"
	"github.com/purser-billing/purser/wallet/rate"
)

// Store is what a worker needs from storage.
type Store interface {
	Projection
	Load(ctx context.Context, id billing.TenantID, seq uint64) (projection.Snapshot, error)
	Tenants(ctx context.Context, after billing.TenantID, limit int) ([]*billing.Tenant, error)
	Changed() <-chan struct{}

	Wake(ctx context.Context, now billing.Time, jobs ...string) error
	LeaseTenants(ctx context.Context, owner string, now billing.Time, limit int, lease time.Duration) ([]billing.TenantID, error)
	ReleaseTenant(ctx context.Context, owner string, id billing.TenantID, applied uint64, now, wake billing.Time) error
	LeaseJob(ctx context.Context, owner, job string, now billing.Time, lease time.Duration) (doneAt billing.Time, ok bool, err error)
	ReleaseJob(ctx context.Context, owner, job string, doneAt, next billing.Time) error
	Renew(ctx context.Context, owner string, tenants []billing.TenantID, jobs []string, lease time.Duration) error
}

// Config wires a worker. Fields without a stated default are required.
type Config struct {
	Log    *events.Log
	Outbox *events.Outbox
	Vault  *events.Vault
	Store  Store
	Stripe *stripe.Client
	// SystemWallet receives payments. With none, Lightning is off and Rates is not needed.
	SystemWallet *wallet.Client
	Rates        *rate.Feed
	// TenantWallets configures the clients for tenants' wallets.
	TenantWallets wallet.Options
	// Robot sends DMs and finds names. With none, there are neither.
	Robot *robot.Robot
	// Mail sends notices by email. It may be nil.
	Mail *mail.Sender
	// Meters follows the readings of usage. With none, there are no readings.
	Meters *meters.Reader
	// Webhook is posted the outbound events, if it has a URL.
	Webhook Webhook

	// Secret signs links and idempotency keys.
	Secret    [32]byte
	PublicURL string
	// Plans are those of the settings file. Lightning, Mail and Webhooks aside, Policy is used as it is.
	Plans  []billing.Plan
	Policy billing.Policy

	// Concurrency is how many tenants are worked on at once, not counting those that
	// wait for Nostr. The default is 32.
	Concurrency int
	// Quiet is how long to wait after relay activity for more of it, so that a burst
	// becomes one change. The default is one second.
	Quiet time.Duration
	// Now gives billing time. The default is [time.Now].
	Now func() time.Time
	// OnPayment hears of each outcome on a rail: paid, refused or unknown. It may be nil.
	OnPayment func(rail billing.Rail, outcome string)
	// Logger defaults to one that discards.
	Logger *zap.Logger
}

// Worker is one process's projector and executor.
type Worker struct {
	config   Config
	executor *executor
	ingress  *ingress.Ingress
	leases   *leases
	ready    chan struct{}
	nudged   signal
}

// New returns a worker that does nothing until [Worker.Run].
func New(config Config) *Worker {
	config.Concurrency = cmp.Or(config.Concurrency, 32)
	config.Quiet = cmp.Or(config.Quiet, time.Second)
	config.Logger = cmp.Or(config.Logger, zap.NewNop())
	config.Policy.Lightning = config.SystemWallet != nil
	config.Policy.Mail, config.Policy.Webhooks = config.Mail != nil, config.Webhook.URL != ""
	if config.Now == nil {
		config.Now = time.Now
	}
	if config.OnPayment == nil {
		config.OnPayment = func(billing.Rail, string) {}
	}
	config.TenantWallets.Now = config.Now

	e := &executor{
		log: config.Log, outbox: config.Outbox, vault: config.Vault, stripe: config.Stripe,
		system: config.SystemWallet, rates: config.Rates, tenantWallets: config.TenantWallets,
		mail: config.Mail, receiver: newReceiver(config.Webhook, config.Now, webhookTimeout),
		links: link.New(config.Secret, config.PublicURL), secret: config.Secret, readings: config.Meters,
		policy: config.Policy, clock: config.Now, onPayment: config.OnPayment, logger: config.Logger,
	}
	if index, ok := config.Store.(story.Index); ok { // Store is a released interface, and so cannot require it
		e.archive = archive{config.Log, index}
	}
	if config.Robot != nil {
		e.robot = config.Robot
	}
	return &Worker{
		config: config, executor: e, ready: make(chan struct{}),
		ingress: ingress.New(config.Log, ingress.Config{Now: config.Now, Logger: config.Logger}),
		leases:  &leases{store: config.Store, owner: rand.Text()},
	}
}

// Run works until ctx ends, lets the steps under way finish, and returns nil. It rides
// out Postgres, NATS, Stripe and wallets being down. It returns an error when going on
// would do harm: the log is damaged or replaced, or belongs to Stripe's other mode.
func (w *Worker) Run(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	// Steps that are finishing still need their leases.
	draining, drained := context.WithCancel(context.WithoutCancel(ctx))
	group.Go(func() error { w.leases.renew(draining, w.config.Logger); return nil })
	group.Go(func() error { return w.project(ctx) })
	group.Go(func() error {
		defer drained()
		if err := w.configure(ctx); err != nil || ctx.Err() != nil {
			return err
		}
		close(w.ready)
		group.Go(func() error { w.runJobs(ctx); return nil })
		group.Go(func() error { w.listenForPayments(ctx); return nil })
		w.dispatch(ctx)
		return nil
	})
	return group.Wait()
}

// Ready is closed once the state has caught up with the log and holds the plans.
func (w *Worker) Ready() <-chan struct{} { return w.ready }

// Nudge has the worker look for due work at once, as after billing time has jumped.
func (w *Worker) Nudge() { w.nudged.fire() }

func (w *Worker) now() billing.Time { return billing.At(w.config.Now()) }

// configure records the settings that the state depends on, if they have changed.
// Policy is not among them, so every tenant is looked at again in any case.
func (w *Worker) configure(ctx context.Context) error {
	settings := billing.Configure{Live: w.config.Stripe.Live(), Plans: w.config.Plans}
	return w.persist(ctx, "record the settings", func() error {
		checkpoint, _, err := w.config.Store.Checkpoint(ctx)
		if err != nil {
			return err
		}
		if err := sameLog(checkpoint, w.config.Log); err != nil {
			return err
		}
		catalog, err := w.currentCatalog(ctx)
		if err != nil {
			return err
		}
		if catalog.Settings != "" && catalog.Live != settings.Live {
			return fatal{fmt.Errorf("this log belongs to Stripe's %s mode and the key is for %s mode: each mode needs its own log and database",
				mode(catalog.Live), mode(settings.Live))}
		}
		if catalog.Settings != settings.Digest() {
			if _, err := journal.Append(ctx, w.config.Log, billing.Event{Time: w.now(), Author: "settings", Body: settings}); err != nil {
				return err
			}
			if _, err := w.currentCatalog(ctx); err != nil {
				return err
			}
		}
		return w.config.Store.Wake(ctx, w.now(), jobPrices, jobSweep, jobCatchUp)
	})
}

// currentCatalog waits for the state to reach the log's head.
func (w *Worker) currentCatalog(ctx context.Context) (*billing.Catalog, error) {
	head, err := w.config.Log.Head(ctx)
	if err != nil {
		return nil, err
	}
	snapshot, err := w.config.Store.Load(ctx, "", head)
	return snapshot.Catalog, err
}

func mode(live bool) string {
	if live {
		return "live"
	}
	return "test"
}
