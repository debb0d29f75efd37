// Package setup is purser init. Each step looks at what is there and adds what is missing,
// so a run that was cut short, or has nothing to do, can be repeated.
package setup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/cmd/purser/internal/app"
	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/cmd/purser/internal/doctor"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
	"github.com/purser-billing/purser/stripe"
)

// madeByInit marks objects at Stripe that a later run may take for its own.
var madeByInit = map[string]string{"made_by": "purser init"}

func isOurs(metadata map[string]string) bool { return metadata["made_by"] == madeByInit["made_by"] }

// Request is what the operator has said.
type Request struct {
	// EnvFile is read if it exists, and written.
	EnvFile string
	// Given holds the flags and the environment, which win over the file.
	Given settings.Values
	// BackupDir may be "off". If it is empty, what the TOML file says stands.
	BackupDir string
	// Live insists on a live key, and so disregards a test key in the file.
	Live   bool
	DryRun bool
	// Ask is nil if there is no one to ask.
	Ask Asker
}

// Report tells what a run did, or in a dry run would do.
type Report struct {
	// Changes each start with a verb in the imperative. They hold no secret.
	Changes []string `json:"changes"`
	ByHand  []string `json:"by_hand"`
	// Values are the settings that the env file now holds.
	Values settings.Values `json:"-"`
}

type run struct {
	Request
	Report

	// stored is what the env file held.
	stored settings.Values
	loaded settings.Settings
	config *tomlFile
	stripe *stripe.Client
	// running says that a server has the data folder.
	running bool
	// leavingTest says that the settings or the log are test mode's, and the key is live.
	leavingTest bool
	// testLog says that the log is among them.
	testLog bool
}

// Run sets Purser up. With an error, the report still has what was done before it.
func Run(ctx context.Context, request Request) (Report, error) {
	r := &run{Request: request, Report: Report{Changes: []string{}, ByHand: []string{}}}
	defer func() {
		if r.stripe != nil {
			r.stripe.Close()
		}
	}()
	// All that can be refused here comes before the first write to Stripe. The endpoint comes
	// last, as Stripe tells its secret only once.
	for _, step := range []func(context.Context) error{
		r.readEnvFile, r.interview, r.chooseKeys, r.load, r.checkMode,
		r.makePrices, r.makePortal, r.planBackups, r.makeWebhook,
		r.setTestDataAside, r.writeConfig, r.writeEnvFile,
	} {
		if err := step(ctx); errors.Is(err, stripe.ErrForbidden) {
			return r.Report, fmt.Errorf("%w: give the key the permissions in docs/going-live.md, and run this again", err)
		} else if err != nil {
			return r.Report, err
		}
	}
	r.listWhatIsLeft()
	return r.Report, nil
}

// change reports a change, and makes it unless this is a dry run.
func (r *run) change(what string, do func() error) error {
	if !r.DryRun {
		if err := do(); err != nil {
			return fmt.Errorf("%s: %w", what, err)
		}
	}
	r.Changes = append(r.Changes, what)
	return nil
}

func (r *run) byHand(format string, args ...any) {
	r.ByHand = append(r.ByHand, fmt.Sprintf(format, args...))
}

func (r *run) dir() datadir.Dir {
	return datadir.Dir(cmp.Or(r.Values.DataDir, settings.DefaultDataDir))
}

func (r *run) live() bool { return isLive(r.Values.StripeSecretKey) }

func isLive(key string) bool { return key != "" && !doctor.IsTestKey(key) }

// load checks the settings as a server would, apart from those that are still to be made.
func (r *run) load(context.Context) (err error) {
	if r.Values.Config == "" {
		if r.Values.Config, err = filepath.Abs(filepath.Join(filepath.Dir(r.EnvFile), "purser.toml")); err != nil {
			return err
		}
	}
	if r.config, err = readTOML(r.Values.Config); err != nil {
		return err
	}
	values, need := r.Values, settings.Everything
	if !r.config.exists {
		values.Config = ""
	}
	if values.StripeWebhookSecret == "" {
		need &^= settings.Webhooks
	}
	if r.loaded, err = settings.Load(values, need, settings.Kept{}); err != nil {
		return err
	}
	if err := errors.Join(checkWritable(r.EnvFile), checkWritable(r.Values.Config)); err != nil && !r.DryRun {
		return err
	}
	r.stripe, err = stripe.New(app.New(r.loaded, zap.NewNop()).StripeConfig())
	return err
}

func (r *run) listWhatIsLeft() {
	r.byHand("Keep a copy of %s off this machine, apart from the backups. A restore needs the keys in it.", r.EnvFile)
	r.byHand("In Stripe's Dashboard, turn off invoice emails and reminders, and leave unpaid subscriptions past due (docs/going-live.md, step 4).")
	r.byHand("Have a proxy with TLS pass %s to %s, and keep /pay/ out of its logs (deploy/Caddyfile).", r.loaded.PublicURL, r.loaded.Listen)
	if r.loaded.Robot == nil {
		r.byHand("Tenants get no DMs, not even before a suspension. For DMs, run this again with --robot-outbox-relays and Nostr relays of your choice.")
	}
	r.byHand("Give the relay service PURSER_RELAY_TOKEN, or its NATS user (docs/relay-service.md).")
	switch {
	case !r.running:
		r.byHand("Start Purser: systemctl start purser@serve, or purser serve --env-file %s", r.EnvFile)
	case len(r.Changes) > 0:
		r.byHand("Restart Purser, which reads its settings only at the start.")
	}
	if !r.live() {
		r.byHand("This is Stripe's test mode. When a test tenant has paid, stop Purser and run this again with --live.")
	}
}
