package doctor

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/purser-billing/purser/cmd/purser/internal/upkeep"
	"github.com/purser-billing/purser/events"
)

const (
	// readTime is how long doctor reads the log. The rest of a longer one is left to the server's slow reading.
	readTime = 10 * time.Second
	// overdueReading is how long ago that may have ended.
	overdueReading = 7 * 24 * time.Hour
	damageShown    = 5
)

// records looks for damage in the log.
func (d Doctor) records(ctx context.Context, log *events.Log, r *report) {
	reading, cancel := context.WithTimeout(ctx, readTime)
	defer cancel()
	var reached uint64
	found := 0
	err := upkeep.ReadThrough(reading, log, func(batch []events.Event) { reached = batch[len(batch)-1].Seq }, func(damage upkeep.Damage) {
		r.fail(fmt.Sprintf("Run purser mend %d --from BACKUP, and check the disk: see docs/runbook.md.", damage.First),
			"The log is damaged at %v, so backups and replays fail.", damage)
		if found++; found == damageShown {
			cancel()
		}
	})
	switch {
	case found > 0:
	case err == nil:
		r.ok("Every record of the log can be read.")
	case reading.Err() == nil:
		r.fail("Run doctor again, and see docs/runbook.md if this stays.", "The log cannot be read beyond event %d: %v.", reached, err)
	default:
		if at := d.doneAt(ctx, upkeep.JobReading); time.Since(at) < overdueReading {
			r.ok("The first %d records can be read. A worker read all of them %s, and puts damage under attention.", reached, ago(at))
		} else {
			r.warn("Let a worker run, or run purser verify.", "The first %d records can be read. No worker has read the rest in the last week.", reached)
		}
	}
}

func (d Doctor) backup(ctx context.Context, r *report) {
	if !d.needs(r, "PURSER_CONFIG") {
		return
	}
	set := d.App.Settings.File.Backup
	if key := d.App.Settings.StripeKey; set.Dir == "" && (key == "" || IsTestKey(key)) {
		r.skip("[backup] is not set, so the server makes no backups.")
		return
	} else if set.Dir == "" {
		r.warn("Set dir under [backup] in the settings file, best on another disk.", "The server makes no backups, and cannot mend its log.")
		return
	}
	if !d.started(r) {
		return
	}
	log, err := d.App.Log(ctx)
	if err != nil {
		r.skip("It needs the log.")
		return
	}

	const askWorker = "Start a worker. If one runs, purser attention and its logs say why it fails."
	latest, err := upkeep.BackupSet{Dir: set.Dir, Log: log}.Latest(time.Now())
	if _, missing := os.Stat(set.Dir); errors.Is(missing, os.ErrNotExist) {
		if at := d.doneAt(ctx, upkeep.JobBackup); !at.IsZero() {
			r.warn("Run doctor where the worker runs.", "A worker made a backup %s, but there is no folder %s here.", ago(at), set.Dir)
			return
		}
	}
	switch {
	case err != nil:
		r.fail("Mend dir under [backup], or the folder's permissions.", "The backups cannot be listed: %v.", err)
	case latest.Path == "":
		r.warn(askWorker, "There is no backup of this log in %s yet.", set.Dir)
	case time.Since(latest.At) > 2*set.Every.Duration:
		r.fail(askWorker, "The latest backup was made %s, and one is due every %v.", ago(latest.At), set.Every.Duration)
	default:
		r.ok("The latest backup was made and checked %s: %s.", ago(latest.At), latest.Path)
	}
}

// doneAt is zero if the database cannot say, which its own check reports.
func (d Doctor) doneAt(ctx context.Context, job string) (at time.Time) {
	if d.faulty("DATABASE_URL") != "" {
		return at
	}
	if state, err := d.App.Store(ctx); err == nil {
		at, _ = state.DoneAt(ctx, job)
	}
	return at
}

func ago(at time.Time) string { return time.Since(at).Round(time.Second).String() + " ago" }
