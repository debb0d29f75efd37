package app

import (
	"context"

	"github.com/purser-billing/purser/deploy/postgres"
	"github.com/purser-billing/purser/store"
)

// DatabaseURL returns the address of Postgres, after starting the embedded one if
// DATABASE_URL is unset.
func (a *App) DatabaseURL(ctx context.Context) (string, error) {
	if a.Settings.DatabaseURL != "" {
		return a.Settings.DatabaseURL, nil
	}
	embedded, err := a.postgres.get(func() (*postgres.Server, error) {
		server, err := postgres.Start(ctx, postgres.Config{Dir: a.Dir().Postgres(), Disposable: a.Disposable, Logger: a.Logger.Named("postgres")})
		if err == nil {
			a.onClose(server.Stop)
		}
		return server, err
	})
	if err != nil {
		return "", err
	}
	return embedded.URL(), nil
}

// Store returns the state, with its schema up to date.
func (a *App) Store(ctx context.Context) (*store.Store, error) {
	return a.store.get(func() (*store.Store, error) {
		url, err := a.DatabaseURL(ctx)
		if err != nil {
			return nil, err
		}
		state, err := store.Open(ctx, url)
		if err == nil {
			a.onClose(func() error { state.Close(); return nil })
		}
		return state, err
	})
}
