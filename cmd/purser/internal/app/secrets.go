package app

import (
	"errors"
	"fmt"
	"slices"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
)

// ErrNoSecret means that PURSER_SECRET is unset and the data folder holds none.
var ErrNoSecret = errors.New("PURSER_SECRET is not set")

// Secrets returns the current secret, followed by the older ones. A secret that is set
// goes before those in the data folder, which then count as older.
func (a *App) Secrets() ([][32]byte, error) {
	secrets, err := a.Dir().Secrets()
	switch {
	case err != nil:
		return nil, err
	case a.Settings.Secret != nil:
		secrets = slices.Insert(secrets, 0, *a.Settings.Secret)
	case len(secrets) == 0:
		return nil, fmt.Errorf("%w, and there is no %s", ErrNoSecret, a.Dir().SecretFile())
	}
	return slices.Compact(append(secrets, a.Settings.OldSecrets...)), nil
}

// EnsureSecret generates a secret if there is none. The caller must have opened NATS,
// whose lock on the data folder keeps two processes from generating one each.
func (a *App) EnsureSecret() error {
	if _, err := a.Secrets(); !errors.Is(err, ErrNoSecret) {
		return err
	}
	a.Logger.Info("generated PURSER_SECRET: keep a copy, as backups do not hold it", zap.String("file", a.Dir().SecretFile()))
	return a.Dir().KeepSecrets(datadir.NewSecret())
}
