package app

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"net/http"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
	"github.com/purser-billing/purser/cmd/purser/internal/upkeep"
	"github.com/purser-billing/purser/store"
)

const databaseRetry = 2 * time.Second

// Roles is what a server does.
type Roles uint

// The roles.
const (
	Ingress Roles = 1 << iota
	Worker
	API

	AllRoles = Ingress | Worker | API
)

// Need returns the settings that the roles use.
func (r Roles) Need() settings.Need {
	const billing = settings.Database | settings.Secret | settings.Stripe | settings.Lightning | settings.Policy
	need := settings.NATS | settings.Listener
	if r.has(Ingress) {
		need |= settings.Webhooks
	}
	if r.has(Worker) {
		need |= billing | settings.Robot | settings.Outbound
	}
	if r.has(API) {
		need |= billing
	}
	return need
}

func (r Roles) has(some Roles) bool { return r&some != 0 }

// Server runs roles on one HTTP address.
type Server struct {
	app   *App
	roles Roles
	http  *listener
	mux   *http.ServeMux
	admin func(http.Handler) http.Handler

	// state and billingRoutes are nil until Postgres has answered once.
	state         atomic.Pointer[store.Store]
	billingRoutes atomic.Pointer[http.ServeMux]
	workers       workers
	// keeper is nil without the worker role.
	keeper *upkeep.Keeper

	// running ends when the server stops or fails, and its cause says which.
	running    context.Context
	halt       context.CancelCauseFunc
	background sync.WaitGroup
	started    chan struct{}
	markStart  func()
	withdraw   func()
}

// Start returns once ingress accepts events. The rest comes up behind it, and waits for
// Postgres if need be. ctx bounds the start only; the caller must call [Server.Stop].
func (a *App) Start(ctx context.Context, roles Roles) (_ *Server, err error) {
	s := &Server{app: a, roles: roles, mux: http.NewServeMux(), started: make(chan struct{}), withdraw: func() {}}
	s.markStart = sync.OnceFunc(func() { close(s.started) })
	s.running, s.halt = context.WithCancelCause(context.WithoutCancel(ctx))
	// The port comes first, as it is the likeliest thing to be wrong and the quickest to find.
	if s.http, err = listen(a.Settings.Listen, proxies(a.Settings.TrustedProxies).unveil(ignoreTrailingSlash(s.mux)), a.Logger); err != nil {
		return nil, err
	}
	if err := s.start(ctx); err != nil {
		return nil, errors.Join(err, s.Stop())
	}
	return s, nil
}

func (s *Server) start(ctx context.Context) (err error) {
	a := s.app
	a.Dir().RemoveStale()
	if _, err := a.Log(ctx); err != nil {
		return err
	}
	a.Settings.PublicURL = cmp.Or(a.Settings.PublicURL, s.URL())
	// With NATS_URL there may be several data folders, and each would make another token.
	if a.Settings.RelayToken == "" && (a.Settings.NATSURL == "" || a.Settings.AdminToken == "") {
		if a.Settings.RelayToken, err = a.Dir().RelayToken(); err != nil {
			return err
		}
	}
	if a.Settings.AdminToken == "" {
		if a.Settings.AdminToken, err = a.Dir().AdminToken(); err != nil {
			return err
		}
	}
	if err := s.route(ctx); err != nil {
		return err
	}
	s.spawn(s.http.serve)
	a.Logger.Info("listening", zap.String("url", s.URL()))
	s.spawn(func(ctx context.Context) error { s.warn(ctx); return nil })
	if !s.roles.has(Worker | API) {
		s.markStart()
		return nil
	}

	if err := a.EnsureSecret(); err != nil {
		return err
	}
	// Unlike an outside Postgres, one that cannot be started will not turn up by itself.
	if _, err := a.DatabaseURL(ctx); err != nil {
		return err
	}
	if s.roles.has(Worker) {
		if err := s.startUpkeep(ctx); err != nil {
			return err
		}
	}
	s.spawn(s.startBilling)
	return nil
}

// spawn runs a part of the server, whose failure ends it.
func (s *Server) spawn(run func(context.Context) error) {
	s.background.Go(func() {
		if err := run(s.running); err != nil {
			s.halt(err)
		}
	})
}

func (s *Server) startBilling(ctx context.Context) error {
	state, err := s.app.Store(ctx)
	if errors.Is(err, store.ErrUnsuitable) {
		return err
	}
	for tries := 0; err != nil; tries++ {
		if tries%15 == 0 && ctx.Err() == nil {
			s.app.Logger.Error("cannot open the database; will keep trying", zap.Error(err))
		}
		s.markStart()
		if !pause(ctx, databaseRetry) {
			return nil
		}
		state, err = s.app.Store(ctx)
	}
	s.state.Store(state)
	if s.roles.has(API) {
		if err := s.startAPI(ctx, state); err != nil {
			return err
		}
	}
	if !s.roles.has(Worker) {
		s.markStart()
		return nil
	}
	s.spawn(s.announceRobot)
	s.spawn(s.checkSeals)
	return s.AddWorker(ctx)
}

// URL is where this machine reaches the server.
func (s *Server) URL() string { return s.http.url }

// HandleAdmin adds a route that only admins may call.
func (s *Server) HandleAdmin(pattern string, handler http.Handler) {
	s.mux.Handle(pattern, s.admin(handler))
}

// AwaitStart returns once the server is ready, or as ready as it can get without help:
// an operator needs the other verbs most when Postgres is down or the log is damaged.
func (s *Server) AwaitStart(ctx context.Context) error {
	select {
	case <-s.started:
		return nil
	case <-s.running.Done():
		return context.Cause(s.running)
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Publish writes the data folder's env file, with more variables beside the server's own.
func (s *Server) Publish(ctx context.Context, more map[string]string) error {
	a := s.app
	variables := map[string]string{datadir.URLVariable: s.URL(), "PURSER_PUBLIC_URL": a.Settings.PublicURL, "PURSER_ADMIN_TOKEN": a.Settings.AdminToken}
	if a.Settings.RelayToken != "" {
		variables["PURSER_RELAY_TOKEN"] = a.Settings.RelayToken
	}
	if a.Settings.NATSURL == "" {
		embedded, err := a.embeddedBroker(ctx)
		if err != nil {
			return err
		}
		variables["NATS_URL"], variables[datadir.RelayURLVariable] = embedded.URL(), embedded.RelayURL()
	}
	if a.Settings.DatabaseURL == "" && s.roles.has(Worker|API) {
		url, err := a.DatabaseURL(ctx)
		if err != nil {
			return err
		}
		variables["DATABASE_URL"] = url
	}
	if s.roles.has(Worker | API) {
		secrets, err := a.Secrets()
		if err != nil {
			return err
		}
		variables[datadir.SecretIDVariable] = datadir.SecretID(secrets[0])
	}
	if path, err := filepath.Abs(a.Settings.Values.Config); err == nil && a.Settings.Values.Config != "" {
		variables["PURSER_CONFIG"] = path
	}
	maps.Copy(variables, more)
	withdraw, err := a.Dir().Publish(variables)
	if err == nil {
		s.withdraw = withdraw
	}
	return err
}

// Wait returns nil when ctx ends, or the failure that the server cannot go on after.
func (s *Server) Wait(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return nil
	case <-s.running.Done():
		return context.Cause(s.running)
	}
}

// Stop lets requests finish, which may need the worker, and then the worker's steps.
func (s *Server) Stop() error {
	s.withdraw()
	err := s.http.drain()
	s.halt(nil)
	s.background.Wait()
	s.StopWorkers()
	return err
}
