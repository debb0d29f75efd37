package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/purser-billing/purser/cmd/purser/internal/app"
	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
	"github.com/purser-billing/purser/events"
)

type rekeyVerb struct{ output }

func (rekeyVerb) Help() string {
	return `If the secret was generated, stop the server and run this: it makes a new one.

If you set PURSER_SECRET yourself, first set it to a new one (purser keygen), put the old one in PURSER_OLD_SECRETS, and restart every process. Then run this, and remove PURSER_OLD_SECRETS.`
}

func (v rekeyVerb) Run(ctx context.Context, s *session) error {
	a, err := s.open(ctx, settings.NATS|settings.Secret)
	if err != nil {
		return err
	}
	// Opening NATS takes the data folder, so no server starts on a secret that is about to go.
	if _, err := a.NATS(ctx); err != nil {
		return err
	}
	secrets, err := a.Secrets()
	if err != nil {
		return err
	}
	generated := a.Settings.Secret == nil
	switch inUse := s.running[datadir.SecretIDVariable]; {
	case inUse != "" && (generated || s.inDemo()):
		return errors.New("the running server could not open what a new secret seals: stop it, run purser rekey, and start it again")
	case inUse != "" && inUse != datadir.SecretID(secrets[0]):
		return errors.New("the running server has another PURSER_SECRET: restart it with the new one first")
	case generated:
		// The new secret is on disk, with the old behind it, before anything is sealed with it.
		secrets = slices.Insert(secrets, 0, datadir.NewSecret())
		if err := a.Dir().KeepSecrets(secrets...); err != nil {
			return err
		}
	case len(secrets) == 1:
		return errors.New("there is no older secret: set PURSER_SECRET to a new one (purser keygen) and PURSER_OLD_SECRETS to the old, restart every process, and run this again")
	}

	var result struct {
		Resealed int `json:"resealed"`
	}
	if result.Resealed, err = reseal(ctx, a); err != nil {
		return err
	}
	next := "Remove PURSER_OLD_SECRETS from the settings."
	if generated {
		next = fmt.Sprintf("The new secret is in %s: keep a copy.", a.Dir().SecretFile())
		err = a.Dir().KeepSecrets(secrets[0])
	} else {
		// It opens nothing now, and would be taken for current if the variable were lost.
		err = a.Dir().ForgetSecrets()
	}
	if err != nil {
		return err
	}
	return v.print(s, result, func() {
		s.printf("Sealed %s with the new secret. %s\n", count(result.Resealed, "wallet"), next)
		s.printf("Links already sent to tenants no longer work. Earlier backups need the old secret, so make a new backup.\n")
	})
}

func reseal(ctx context.Context, a *app.App) (int, error) {
	vault, err := a.Vault(ctx)
	if err != nil {
		return 0, err
	}
	resealed, err := vault.Rekey(ctx)
	if errors.Is(err, events.ErrWrongKey) {
		err = fmt.Errorf("%w: add the secret that sealed them to PURSER_OLD_SECRETS, and run this again", err)
	}
	return resealed, err
}
