package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/purser-billing/purser/cmd/purser/internal/demo"
	"github.com/purser-billing/purser/deploy/sandbox"
)

type demoVerb struct {
	Empty bool `help:"Start with no tenants, and play no story."`
}

func (v demoVerb) Run(ctx context.Context, s *session) (err error) {
	values, err := s.values()
	if err != nil {
		return err
	}
	values.LogLevel = cmp.Or(values.LogLevel, "warn")
	temporary := values.DataDir == ""
	if temporary {
		if values.DataDir, err = os.MkdirTemp("", "purser-demo-"); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, os.RemoveAll(values.DataDir)) }()
	} else if err := requireNew(values.DataDir); err != nil {
		return err
	}

	box, err := sandbox.New(sandbox.Config{})
	if err != nil {
		return err
	}
	defer box.Close()
	loaded, err := demo.Settings(box, values.WithoutServices(), demo.DefaultFile())
	if err != nil {
		return err
	}
	a := s.newApp(loaded)
	a.Disposable = temporary
	defer func() { err = errors.Join(unlessStopped(ctx, err), a.Close()) }()
	running, err := demo.Start(ctx, a, box)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, running.Stop()) }()

	s.printf("Purser is running against a simulated Stripe, Nostr relay and wallets. No real money moves.\n")
	var cast demo.Cast
	if !v.Empty {
		if cast, err = running.Play(ctx, s.Stdout); err != nil {
			return fmt.Errorf("play the story: %w", err)
		}
	}
	if err := running.Publish(ctx); err != nil {
		return err
	}
	if err := running.Suggest(ctx, s.Stdout, cmp.Or(s.Path, "purser"), cast); err != nil {
		return err
	}
	if temporary {
		s.printf("\nCtrl-C stops the demo and removes its data.\n")
	} else {
		s.printf("\nCtrl-C stops the demo. Its data stays in %s.\n", values.DataDir)
	}
	return running.Wait(ctx)
}

// requireNew keeps simulated events out of a real log, and an old demo's away from
// simulators that have forgotten it.
func requireNew(dir string) error {
	for _, part := range []string{"nats", "postgres"} {
		if _, err := fs.Stat(os.DirFS(dir), part); err == nil {
			return fmt.Errorf("%s already holds Purser's data, and the demo needs a new folder: name another with --data-dir, or unset PURSER_DATA_DIR", dir)
		}
	}
	return nil
}
