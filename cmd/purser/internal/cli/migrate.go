package cli

import (
	"context"

	"github.com/purser-billing/purser/cmd/purser/internal/settings"
)

type migrateVerb struct{}

func (migrateVerb) Run(ctx context.Context, s *session) error {
	a, err := s.openAnywhere(ctx, settings.Database)
	if err != nil {
		return err
	}
	if _, err := a.Store(ctx); err != nil {
		return err
	}
	s.printf("The database's schema is up to date.\n")
	return nil
}
