package setup

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/app"
	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/cmd/purser/internal/doctor"
	"github.com/purser-billing/purser/events"
)

// checkMode finds out whether this run leaves test mode, and refuses if that cannot be done safely.
func (r *run) checkMode(ctx context.Context) error {
	instance, err := r.dir().Running()
	if err != nil {
		return err
	}
	r.running = instance != nil
	fileIsTest := doctor.IsTestKey(r.stored.StripeSecretKey)
	switch {
	case instance[datadir.DemoVariable] != "":
		return fmt.Errorf("a demo runs in %s: name another folder with --data-dir", r.dir())
	case !r.live() && isLive(r.stored.StripeSecretKey):
		return fmt.Errorf("%s is for live mode, and this is a test key: give test mode its own --env-file and --data-dir", r.EnvFile)
	case !r.live():
		return nil
	}

	r.leavingTest = fileIsTest
	if fileIsTest && r.Given.StripeWebhookSecret == "" {
		r.Values.StripeWebhookSecret = ""
	}
	// Opening an outside log or database sets it up, which is more than a dry run may do.
	if r.DryRun && r.Values.NATSURL != "" {
		return nil
	}
	reachable := r.loaded
	if reachable.NATSURL == "" {
		reachable.NATSURL = instance["NATS_URL"]
	}
	a := app.New(reachable, zap.NewNop())
	return errors.Join(r.checkStorage(ctx, a), a.Close(), r.dir().HandBack())
}

// checkStorage goes by the log and not by the env file, so that a live log is never set aside.
func (r *run) checkStorage(ctx context.Context, a *app.App) error {
	var first *billing.Configure
	if r.Values.NATSURL != "" || r.dir().HasLog() {
		log, err := a.Log(ctx)
		if err == nil {
			first, err = firstSettings(ctx, log)
		}
		if err != nil {
			return fmt.Errorf("find out whether the log is test mode's: %w", err)
		}
	}
	if first != nil && first.Live {
		return nil
	}
	r.testLog = first != nil
	r.leavingTest = r.leavingTest || r.testLog
	switch {
	case r.testLog && r.Values.NATSURL != "":
		return errors.New("the log at NATS_URL is test mode's, and live mode needs its own: empty it, or name another with --nats-url")
	case r.testLog && r.running && !r.DryRun:
		return errors.New("a server is running in test mode: stop it, and run this again")
	case !r.leavingTest || r.Values.DatabaseURL == "" || r.DryRun:
		return nil
	}
	state, err := a.Store(ctx)
	if err != nil {
		return err
	}
	checkpoint, _, err := state.Checkpoint(ctx)
	if err == nil && checkpoint.Seq > 0 {
		return errors.New("the database at DATABASE_URL is test mode's, and live mode needs its own: drop its schema purser, or name another with --database-url")
	}
	return err
}

// firstSettings returns what the first worker on the log recorded, or nil if none has run.
func firstSettings(ctx context.Context, log *events.Log) (*billing.Configure, error) {
	for batch, err := range log.Read(ctx, events.ReadOptions{}) {
		if err != nil {
			return nil, err
		}
		for _, event := range batch {
			var command struct{ Args json.RawMessage }
			if event.Source != events.Command || json.Unmarshal(event.Data, &command) != nil {
				continue
			}
			if recorded, ok := billing.Decode(event.Type, command.Args).(billing.Configure); ok {
				return &recorded, nil
			}
		}
	}
	return nil, nil
}

func (r *run) setTestDataAside(context.Context) error {
	if r.leavingTest {
		r.byHand("Delete the webhook endpoint in Stripe's test mode. Its events are refused from now on.")
	}
	if !r.testLog {
		return nil
	}
	r.byHand("Repeat what you did to plans through the admin API in test mode, and have the relay service report its relays afresh.")
	name := "test-mode-" + time.Now().UTC().Format("20060102-150405")
	return r.change(fmt.Sprintf("set the test log and database aside, as %s in %s", name, r.dir()), func() error { return r.dir().SetAside(name) })
}
