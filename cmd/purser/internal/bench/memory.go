//go:build bench

package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"

	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/store"
)

const (
	historiesAsked = 200
	// floodPart is how many webhooks are signed at a time, so that this process stays small.
	floodPart = 10_000
)

// memory follows the peak of one purser serve through all that reads the large log. It
// starts on an empty database, so it replays the log itself first.
func (l *lab) memory(ctx context.Context) error {
	dir := cmp.Or(l.KeepLog, l.path("large"))
	env, err := l.largeLog(ctx, dir)
	if err != nil {
		return err
	}
	d, err := l.newDatabase(ctx, "large")
	if err != nil {
		return err
	}
	env["DATABASE_URL"], env["PURSER_DATA_DIR"] = string(d), dir
	server, log, err := l.host(ctx, env, "serve")
	if err != nil {
		return err
	}
	head, err := log.Head(ctx)
	if err != nil {
		return err
	}
	fmt.Printf("   %d events; each figure is the peak so far\n", head)
	samples{server.peakMB()}.show("serve: after its own replay", "MB")
	if err := l.peaksUnder(ctx, server, env, []string{"replay"}, []string{"verify"}, []string{"backup", "large.backup"}); err != nil {
		return err
	}
	if err := askHistories(ctx, server, d); err != nil {
		return err
	}
	samples{server.peakMB()}.show(fmt.Sprintf("serve: after %d histories", historiesAsked), "MB")
	l.row(memoryRow, server.peakMB())
	return server.stop(ctx)
}

// largeLog fills a data folder unless it has a log, and returns the settings to serve it with.
func (l *lab) largeLog(ctx context.Context, dir string) (variables, error) {
	if datadir.Dir(dir).HasLog() {
		w, err := l.newWorld(ctx)
		if err != nil {
			return nil, err
		}
		return w.env, w.stop()
	}
	r, env, err := l.record(ctx)
	if err != nil {
		return nil, err
	}
	filling := maps.Clone(env)
	filling["PURSER_DATA_DIR"] = dir
	ingress, log, err := l.host(ctx, filling, "ingress")
	if err != nil {
		return nil, err
	}
	cl := r.copied(l.Tenants / len(cast))
	progress("writing %d events", cl.length())
	if err := errors.Join(cl.write(ctx, log), ingress.stop(ctx)); err != nil {
		return nil, err
	}
	return env, nil
}

// peaksUnder runs verbs against a server, one after another.
func (l *lab) peaksUnder(ctx context.Context, server *process, env variables, verbs ...[]string) error {
	for _, args := range verbs {
		p, err := l.spawn(env, l.Purser, args...)
		if err == nil {
			err = p.wait(ctx)
		}
		if err != nil {
			return err
		}
		samples{server.peakMB()}.show("serve: after purser "+args[0], "MB")
		samples{p.peakMB()}.show("purser "+args[0]+" itself", "MB")
	}
	return nil
}

func askHistories(ctx context.Context, server *process, d database) error {
	state, err := store.Open(ctx, string(d))
	if err != nil {
		return err
	}
	defer state.Close()
	tenants, err := state.Tenants(ctx, "", historiesAsked)
	if err != nil {
		return err
	}
	for _, t := range tenants {
		if err := call(ctx, http.MethodGet, "http://"+server.address+"/tenants/"+string(t.ID)+"/history", nil); err != nil {
			return err
		}
	}
	return nil
}

// flood follows the peak of purser serve under webhooks, and the replay and backup after them.
func (l *lab) flood(ctx context.Context) error {
	w, n, err := l.customers(ctx)
	if err != nil {
		return err
	}
	env := maps.Clone(w.env)
	server, log, err := l.host(ctx, env, "serve")
	if err != nil {
		return err
	}
	for left := l.Flood; left > 0; left -= floodPart {
		if _, err := send(ctx, server.address, connections, n.next(min(left, floodPart))); err != nil {
			return err
		}
	}
	samples{server.peakMB()}.show(fmt.Sprintf("serve: after %d webhooks", l.Flood), "MB")
	if err := l.peaksUnder(ctx, server, env, []string{"replay"}, []string{"backup", "flood.backup"}); err != nil {
		return err
	}
	l.row(floodRow, server.peakMB())
	return checkPurser(ctx, log, w.database, n)
}

// logBytes is the room that a data folder's log takes on disk.
func logBytes(dir string) (size int64, err error) {
	blocks, err := filepath.Glob(filepath.Join(datadir.Dir(dir).NATS(), "jetstream", "*", "streams", "PURSER_LOG", "msgs", "*.blk"))
	for _, block := range blocks {
		info, err := os.Stat(block)
		if err != nil {
			return 0, err
		}
		size += info.Size()
	}
	return size, err
}
