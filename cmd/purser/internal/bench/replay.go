//go:build bench

package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/purser-billing/purser/events"
)

// growth is how many times larger the large log is than the small one.
const growth = 10

// archive is a log in a purser api process, its database, and its figures.
type archive struct {
	*copiedLog
	name     string
	api      *process
	log      *events.Log
	env      variables
	database database

	read, readBare, replayed, memory samples
	explain, history, reads          samples
}

// replay measures purser replay beside a reader that only counts, on a large log and a small one.
func (l *lab) replay(ctx context.Context) error {
	r, env, err := l.record(ctx)
	if err != nil {
		return err
	}
	r.describe()
	large, err := l.newArchive(ctx, "large", r.copied(l.Tenants/len(cast)), maps.Clone(env))
	if err != nil {
		return err
	}
	small, err := l.newArchive(ctx, "small", r.copied(l.Tenants/len(cast)/growth), maps.Clone(env))
	if err != nil {
		return err
	}
	size, err := logBytes(l.path(large.name))
	if err != nil {
		return err
	}
	l.row(diskRow, float64(size)/1000/float64(len(large.seqs))/r.tenantMonths())
	both := []*archive{large, small}
	for range l.Rounds {
		if err := errors.Join(large.timeRead(ctx, &large.read, ""), large.timeRead(ctx, &large.readBare, events.Stripe), l.timeReplay(ctx, large), l.timeReplay(ctx, small)); err != nil {
			return err
		}
	}
	for _, a := range both {
		if err := errors.Join(a.check(ctx, a.database), a.database.exec(ctx, "VACUUM ANALYZE")); err != nil {
			return err
		}
	}
	if err := interleave(l.Rounds, both, func(a *archive) error { return a.timeReads(ctx) }); err != nil {
		return err
	}
	if err := interleave(l.Rounds, both, func(a *archive) error { return l.timeStories(ctx, a) }); err != nil {
		return err
	}
	workerMB, err := l.catchUp(ctx, large)
	if err != nil {
		return err
	}

	for _, a := range both {
		fmt.Printf("   the %s log has %d events for %d tenants\n", a.name, a.length(), len(a.seqs)*len(cast))
		a.replayed.show("purser replay", "a second")
		a.memory.show("purser replay: peak memory", "MB")
		a.explain.show("purser explain", "ms")
		a.history.show("API: a tenant's history", "ms")
		a.reads.show("API: a tenant, its invoices and its entitlements", "ms")
		samples{a.api.peakMB()}.show("purser api with NATS: peak memory", "MB")
	}
	large.read.show("only reading the large log", "a second")
	large.readBare.show("the same without unpacking webhooks, as a replay reads it", "a second")
	l.row(replayRow, large.replayed.median()/large.read.median())
	atMost("purser replay: peak MB", slices.Max(large.memory), 256)
	atMost("purser worker, from an empty database: peak MB", workerMB, 256)
	atMost("time per event and per tenant, large to small", small.replayed.median()/large.replayed.median(), 1.3)
	atMost("purser explain, large to small", large.explain.median()/small.explain.median(), 1.5)
	l.row(historyRow, large.history.median()/small.history.median())
	atMost("other API reads, large to small", large.reads.median()/small.reads.median(), 1.5)
	return nil
}

func (l *lab) newArchive(ctx context.Context, name string, cl *copiedLog, env variables) (a *archive, err error) {
	a = &archive{copiedLog: cl, name: name, env: env}
	if a.database, err = l.newDatabase(ctx, name); err != nil {
		return nil, err
	}
	env["DATABASE_URL"], env["PURSER_DATA_DIR"], env["PURSER_CONFIG"] = string(a.database), l.path(name), l.path("unlimited.toml")
	if err := os.WriteFile(env["PURSER_CONFIG"], []byte("[api]\nrate_limit = 0\n"), 0o600); err != nil {
		return nil, err
	}
	if a.api, a.log, err = l.host(ctx, env, "api"); err != nil {
		return nil, err
	}
	progress("writing %d events", cl.length())
	return a, cl.write(ctx, a.log)
}

func (a *archive) timeRead(ctx context.Context, rates *samples, bare events.Source) error {
	began, count := time.Now(), 0
	for batch, err := range a.log.Read(ctx, events.ReadOptions{Bare: bare}) {
		if err != nil {
			return err
		}
		count += len(batch)
	}
	rates.add(float64(count) / time.Since(began).Seconds())
	return nil
}

// timeReplay counts the whole process, from its start to its exit.
func (l *lab) timeReplay(ctx context.Context, a *archive) error {
	began := time.Now()
	p, err := l.verb(ctx, a, "replay")
	if err != nil {
		return err
	}
	a.replayed.add(float64(a.length()) / time.Since(began).Seconds())
	progress("replayed %d events in %v", a.length(), time.Since(began).Round(time.Millisecond))
	a.memory.add(p.peakMB())
	return a.database.expect(ctx, int64(a.length()), "SELECT seq FROM purser.checkpoint")
}

func (l *lab) verb(ctx context.Context, a *archive, args ...string) (*process, error) {
	p, err := l.spawn(a.env, l.Purser, args...)
	if err != nil {
		return nil, err
	}
	return p, p.wait(ctx)
}

// catchUp returns the peak memory of a worker that folds the whole log. It comes last,
// because the worker goes on to act.
func (l *lab) catchUp(ctx context.Context, a *archive) (float64, error) {
	empty, err := l.newDatabase(ctx, "empty")
	if err != nil {
		return 0, err
	}
	a.env["DATABASE_URL"] = string(empty)
	worker, err := l.serve(ctx, a.env, "PURSER_LISTEN", l.Purser, "worker")
	if err != nil {
		return 0, err
	}
	worker.kill()
	return worker.peakMB(), empty.expect(ctx, int64(len(a.seqs)*len(cast)), "SELECT count(*) FROM purser.tenants")
}
