package cli

import (
	"context"
	"fmt"
	"os"

	"github.com/purser-billing/purser/cmd/purser/internal/app"
	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
	"github.com/purser-billing/purser/events"
)

type backupVerb struct {
	File string `arg:"" help:"The file to write. One that exists is replaced only by a complete backup."`
	output
}

// backupContents is [events.Contents] with names for JSON.
type backupContents struct {
	Events   uint64 `json:"events"`
	Secrets  int    `json:"sealed_secrets"`
	Activity int    `json:"waiting_activity"`
}

func (c backupContents) String() string {
	return fmt.Sprintf("%s, %s and %s", count(c.Events, "event"), count(c.Secrets, "sealed secret"), count(c.Activity, "waiting message"))
}

func (v backupVerb) Run(ctx context.Context, s *session) error {
	// The backup is renamed into place, which must not happen to a device or a link to one.
	if info, err := os.Lstat(v.File); v.File == "-" || err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not an ordinary file: name one, such as purser.backup", v.File)
	}
	a, err := s.open(ctx, settings.NATS)
	if err != nil {
		return err
	}
	log, err := a.Log(ctx)
	if err != nil {
		return err
	}
	var contents events.Contents
	if err := datadir.WriteFile(v.File, func(file *os.File) (err error) {
		contents, err = log.Backup(ctx, file)
		return app.WithRemedy(err)
	}); err != nil {
		return err
	}

	advice := "PURSER_SECRET is not in the backup. Keep a copy of it: without it, restored wallets cannot be opened.\n"
	if a.Dir().Kept().Secret {
		advice += fmt.Sprintf("The generated one is in %s.\n", a.Dir().SecretFile())
	}
	if v.JSON {
		fmt.Fprint(s.Stderr, advice)
	}
	return v.print(s, backupContents(contents), func() { s.printf("Wrote %v to %s.\n%s", backupContents(contents), v.File, advice) })
}
