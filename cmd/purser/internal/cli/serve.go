package cli

import (
	"cmp"
	"context"
	"errors"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/cmd/purser/internal/app"
	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
)

type (
	serveVerb   struct{}
	ingressVerb struct{}
	workerVerb  struct{}
	apiVerb     struct{}
)

func (serveVerb) Run(ctx context.Context, s *session) error   { return s.serve(ctx, app.AllRoles) }
func (ingressVerb) Run(ctx context.Context, s *session) error { return s.serve(ctx, app.Ingress) }
func (workerVerb) Run(ctx context.Context, s *session) error  { return s.serve(ctx, app.Worker) }
func (apiVerb) Run(ctx context.Context, s *session) error     { return s.serve(ctx, app.API) }

// serve runs roles until ctx ends.
func (s *session) serve(ctx context.Context, roles app.Roles) (err error) {
	values, err := s.values()
	if err != nil {
		return err
	}
	loaded, err := settings.Load(values, roles.Need(), datadir.Dir(cmp.Or(values.DataDir, settings.DefaultDataDir)).Kept())
	if err != nil {
		return err
	}
	a := s.newApp(loaded)
	defer func() { err = unlessStopped(ctx, err) }()
	server, err := a.Start(ctx, roles)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, server.Stop()) }()
	if err := server.AwaitStart(ctx); err != nil {
		return err
	}

	// Without embedded parts the other verbs need no env file, and the folder may be read-only.
	embedded := loaded.NATSURL == "" || roles != app.Ingress && loaded.DatabaseURL == ""
	if other, _ := a.Dir().Running(); embedded || roles == app.AllRoles && other == nil {
		if err := server.Publish(ctx, nil); err != nil && embedded {
			return err
		} else if err != nil {
			a.Logger.Warn("cannot write the env file", zap.Error(err))
		}
	}
	a.Logger.Info("started", zap.String("url", server.URL()), zap.String("data_dir", loaded.DataDir))
	defer a.Logger.Info("stopping")
	return server.Wait(ctx)
}

// unlessStopped drops the error of a server that was told to stop while it was starting.
func unlessStopped(ctx context.Context, err error) error {
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}
