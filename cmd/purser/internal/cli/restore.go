package cli

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/purser-billing/purser/cmd/purser/internal/app"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
	"github.com/purser-billing/purser/events"
)

type restoreVerb struct {
	File string `arg:"" help:"A file that purser backup wrote."`
	output
}

func (v restoreVerb) Run(ctx context.Context, s *session) error {
	file, err := os.Open(v.File)
	if err != nil {
		return err
	}
	defer file.Close()
	a, err := s.openAnywhere(ctx, settings.NATS|settings.Database|settings.Secret)
	if err != nil {
		return err
	}
	secrets, err := a.Secrets()
	if err != nil && !errors.Is(err, app.ErrNoSecret) {
		return err
	}
	renewed := renewedAccess(a)
	nc, err := a.NATS(ctx)
	if err != nil {
		return err
	}
	restored, err := events.Restore(ctx, nc, a.StreamOptions(), file, secrets...)
	if errors.Is(err, events.ErrNotEmpty) {
		return fmt.Errorf("%w: restore into a new data folder or an empty NATS, before any server starts on it", err)
	} else if err != nil {
		return fmt.Errorf("%s: %w", v.File, err)
	}
	if _, err := s.replay(ctx, a); err != nil {
		return fmt.Errorf("the log is restored, but Postgres is not rebuilt (purser replay does that): %w", err)
	}

	result := struct {
		backupContents
		Unreadable int      `json:"unreadable_secrets"`
		Renewed    []string `json:"changed_credentials"`
	}{backupContents(restored.Contents), restored.Unreadable, renewed}
	return v.print(s, result, func() {
		s.printf("Restored %v, and rebuilt Postgres.\n", result.backupContents)
		s.printRenewed(a.Dir(), renewed)
		if result.Unreadable == 0 {
			return
		}
		problem := "does not fit the backup"
		if len(secrets) == 0 {
			problem = "is not set"
		}
		s.printf("PURSER_SECRET %s, so %s cannot be opened and will not auto-pay.\n", problem, count(result.Unreadable, "wallet"))
		s.printf("Before you start Purser, set it to the secret of the instance that was backed up, or copy that\n"+
			"instance's secret file to %s. There is no need to restore again.\n", a.Dir().SecretFile())
	})
}
