// Package demo runs Purser inside a sandbox, and shows it at work.
package demo

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/app"
	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
	"github.com/purser-billing/purser/deploy/sandbox"
)

// DefaultFile shortens the waits that are in real time, which moving billing time cannot skip.
func DefaultFile() settings.File {
	file := settings.DefaultFile()
	file.Worker.Quiet.Duration = 200 * time.Millisecond
	file.Wallet.ReadTimeout.Duration, file.Wallet.PayTimeout.Duration = 2*time.Second, 3*time.Second
	file.Stripe.RateLimit, file.Stripe.BreakerFailures = 0, 0
	file.Stripe.MinBackoff.Duration, file.Stripe.MaxBackoff.Duration = 2*time.Millisecond, 20*time.Millisecond
	return file
}

// Settings points what values leave unset at the sandbox, and stocks it with the prices they name.
func Settings(box *sandbox.Sandbox, values settings.Values, defaults settings.File) (settings.Settings, error) {
	loaded, err := settings.LoadOver(defaults, values.Or(box.Variables()), settings.Everything, settings.Kept{})
	if err != nil {
		return loaded, err
	}
	var donations []billing.PriceID
	for _, donation := range loaded.File.Donations {
		donations = append(donations, donation.Price)
	}
	return loaded, box.Stock(loaded.Plans, donations)
}

// Demo is a server with all roles and the sandbox's routes.
type Demo struct {
	*app.Server
	app *app.App
	box *sandbox.Sandbox
	api client
}

// Start runs an app on the sandbox's clock, and returns once it has started.
func Start(ctx context.Context, a *app.App, box *sandbox.Sandbox) (*Demo, error) {
	a.Now, a.Simulated = box.Now, true
	server, err := a.Start(ctx, app.AllRoles)
	if err != nil {
		return nil, err
	}
	d := &Demo{Server: server, app: a, box: box, api: client{server.URL(), a.Settings.AdminToken}}
	if err := d.attach(ctx); err != nil {
		return nil, errors.Join(err, server.Stop())
	}
	return d, nil
}

func (d *Demo) attach(ctx context.Context) error {
	if err := d.AwaitStart(ctx); err != nil {
		return err
	}
	nc, natsErr := d.app.NATS(ctx)
	log, logErr := d.app.Log(ctx)
	inbox, inboxErr := d.app.Inbox(ctx)
	state, stateErr := d.app.Store(ctx)
	readings, metersErr := d.app.Meters(ctx)
	if err := errors.Join(natsErr, logErr, inboxErr, stateErr, metersErr); err != nil {
		return err
	}
	d.box.Attach(sandbox.Instance{WebhookURL: d.URL() + "/stripe/webhook", NATS: nc, Log: log, Inbox: inbox, Store: state, Workers: d.Server, Meters: readings})
	d.HandleAdmin("/sandbox/", d.box.Handler())
	return nil
}

// Publish writes the env file, with all that other verbs need to work on the demo.
func (d *Demo) Publish(ctx context.Context) error {
	set := d.app.Settings.Values.Variables()
	more := map[string]string{datadir.DemoVariable: "true"}
	for name := range d.box.Variables() {
		more[name] = set[name]
	}
	if url := d.app.Settings.DatabaseURL; url != "" {
		more["DATABASE_URL"] = url
	}
	secrets, err := d.app.Secrets()
	if err != nil {
		return err
	}
	more["PURSER_SECRET"] = hex.EncodeToString(secrets[0][:])
	return d.Server.Publish(ctx, more)
}

// Clock returns the billing clock of the demo whose env file holds these variables.
func Clock(ctx context.Context, env map[string]string) (func() time.Time, error) {
	clock, err := call[struct {
		OffsetMS int64 `json:"offset_ms"`
	}](ctx, client{env[datadir.URLVariable], env["PURSER_ADMIN_TOKEN"]}, "GET /sandbox/clock", nil)
	if err != nil {
		return nil, fmt.Errorf("read the demo's clock: %w", err)
	}
	return func() time.Time { return time.Now().Add(time.Duration(clock.OffsetMS) * time.Millisecond) }, nil
}
