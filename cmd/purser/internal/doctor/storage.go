package doctor

import (
	"context"
	"errors"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/cmd/purser/internal/app"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/store"
)

const (
	// lagWait is how long a projector gets to reach the head of the log.
	lagWait = 5 * time.Second
	// overdueWork is how long a tenant may wait for a worker before that is worth a word.
	overdueWork = 15 * time.Minute
)

// started skips a check on a data folder that is still empty, rather than fill it.
func (d Doctor) started(r *report) bool {
	if !d.needs(r, "NATS_") {
		return false
	}
	if !d.hasLog() {
		r.skip("Purser has not run in %s yet.", d.App.Dir())
	}
	return d.hasLog()
}

func (d Doctor) stream(ctx context.Context, r *report) {
	if !d.started(r) {
		return
	}
	nc, err := d.App.NATS(ctx)
	if err != nil {
		r.fail("Check that NATS is running, and NATS_URL and NATS_CREDS.", "NATS cannot be reached: %v.", err)
		return
	}
	var head uint64
	log, err := d.App.Log(ctx)
	if err == nil {
		head, err = log.Head(ctx)
	}
	if err == nil {
		_, err = d.App.Inbox(ctx)
	}
	switch {
	case errors.Is(err, events.ErrUnsafe):
		r.fail("Undo these settings of the stream: see docs/log.md.", "A %v.", err)
	case errors.Is(err, events.ErrRestoring):
		r.fail("Let purser restore finish, or run it again.", "A restore of the log is unfinished.")
	case err != nil:
		r.fail("Check that JetStream is on, and this NATS user's permissions.", "The streams cannot be opened: %v.", err)
	default:
		r.ok("The log ends at event %d, and no limit of its stream or the inbox's can drop one.", head)
		d.records(ctx, log, r)
	}

	const syncAlways = "Set jetstream.sync_interval to always on every NATS server."
	switch err := events.CheckSync(ctx, nc); {
	case err == nil:
		r.ok("NATS writes to disk before it acknowledges.")
	case errors.Is(err, events.ErrLazySync):
		r.fail(syncAlways, "A power cut can lose acknowledged events: %v.", err)
	default:
		r.warn(syncAlways, "NATS does not tell this user whether it writes to disk before it acknowledges.")
	}
}

func (d Doctor) secrets(ctx context.Context, r *report) {
	if !d.started(r) || !d.needs(r, "PURSER_SECRET", "PURSER_OLD_SECRETS") {
		return
	}
	if _, err := d.App.NATS(ctx); err != nil {
		r.skip("It needs NATS.")
		return
	}
	var keys events.KeyReport
	vault, err := d.App.Vault(ctx)
	if err == nil {
		keys, err = vault.Check(ctx)
	}
	switch {
	case errors.Is(err, app.ErrNoSecret) && d.App.Settings.NATSURL == "":
		r.skip("There is no PURSER_SECRET yet. The first start generates one.")
	case errors.Is(err, app.ErrNoSecret):
		r.fail("Set PURSER_SECRET to the one that the workers have.", "%v.", err)
	case err != nil:
		r.fail("Check this NATS user's permissions, and the secret in the data folder.", "The sealed secrets cannot be read: %v.", err)
	case keys.Unreadable > 0:
		r.fail("Set PURSER_SECRET to the secret that sealed them, or add that to PURSER_OLD_SECRETS and run purser rekey.",
			"PURSER_SECRET does not open %d of the %d sealed wallets.", keys.Unreadable, keys.Unreadable+keys.Older+keys.Current)
	case keys.Older > 0:
		r.warn("Run purser rekey before you drop the old secret.", "An older secret still seals %d of the wallets.", keys.Older)
	default:
		r.ok("PURSER_SECRET opens every sealed wallet (%d).", keys.Current)
	}
}

func (d Doctor) database(ctx context.Context, r *report) {
	if !d.needs(r, "DATABASE_URL") || d.App.Settings.DatabaseURL == "" && !d.started(r) {
		return
	}
	var checkpoint projection.Checkpoint
	var catalog *billing.Catalog
	state, err := d.App.Store(ctx)
	if err == nil {
		checkpoint, catalog, err = state.Checkpoint(ctx)
	}
	if err != nil {
		r.fail("Check that Postgres is running, and DATABASE_URL.", "The database cannot be read: %v.", err)
		return
	}
	if key := d.App.Settings.StripeKey; key != "" && catalog.Settings != "" && catalog.Live == IsTestKey(key) {
		r.fail("Give each mode its own log and database.", "This state belongs to Stripe's %s mode, and the key to the other.", mode(catalog.Live))
	}

	if !d.hasLog() || d.faulty("NATS_") != "" {
		r.ok("Postgres answers. There is no log to compare it with.")
	} else if log, err := d.App.Log(ctx); err != nil {
		r.ok("Postgres answers. It cannot be compared with the log.")
	} else if err := d.compare(ctx, log, state, checkpoint, r); err != nil {
		r.fail("Run doctor again, and see docs/runbook.md if this stays.", "The database cannot be compared with the log: %v.", err)
	}
}

func (d Doctor) compare(ctx context.Context, log *events.Log, state *store.Store, checkpoint projection.Checkpoint, r *report) error {
	head, err := log.Head(ctx)
	if err != nil {
		return err
	}
	same := checkpoint.Log == "" || checkpoint.Log == log.ID() && checkpoint.Seq <= head
	if same && checkpoint.Seq > 0 {
		last, err := log.Get(ctx, checkpoint.Seq)
		if err != nil {
			return err
		}
		same = last.ID == checkpoint.Event || last.Source == events.Repair
	}
	if !same {
		r.fail("Run purser replay.", "The database was built from another log.")
		return nil
	}

	// If this process started an embedded part, no worker can be running.
	stopped := d.App.Settings.NATSURL == "" || d.App.Settings.DatabaseURL == ""
	if !stopped {
		waiting, cancel := context.WithTimeout(ctx, lagWait)
		defer cancel()
		_ = state.AwaitApplied(waiting, head) // the backlog says how far it got
	}
	now := billing.At(d.App.Now())
	backlog, err := state.Backlog(ctx, now)
	if err != nil {
		return err
	}
	const startWorker = "Start a worker, or read the logs of the one that runs."
	switch {
	case backlog.Applied >= head:
		r.ok("The database is built from this log, and has caught up with it.")
	case stopped:
		r.warn("Start Purser.", "Purser is not running, and the database is at event %d of %d.", backlog.Applied, head)
	case backlog.Applied > checkpoint.Seq:
		r.warn("Wait, and watch purser status.", "The database is catching up, at event %d of %d.", backlog.Applied, head)
	default:
		r.fail(startWorker, "The database stands still at event %d of %d.", backlog.Applied, head)
	}
	if !stopped && backlog.OldestDue != 0 && now.Sub(backlog.OldestDue) > overdueWork {
		r.warn(startWorker, "Work has been due since %s.", backlog.OldestDue)
	}
	if backlog.Attention > 0 {
		r.warn("Run purser attention.", "Items that need a person: %d.", backlog.Attention)
	}
	return nil
}
