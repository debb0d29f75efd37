package app

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/ops"
	"github.com/purser-billing/purser/cmd/purser/internal/upkeep"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/store"
)

// startUpkeep needs no Postgres: backups matter most when something else is broken.
func (s *Server) startUpkeep(ctx context.Context) error {
	a, backup := s.app, s.app.Settings.File.Backup
	log, err := a.Log(ctx)
	if err != nil {
		return err
	}
	s.keeper = upkeep.New(upkeep.Config{
		Log: log, Dir: backup.Dir, Every: backup.Every.Duration, Keep: backup.Keep, Reporter: reporter{s, log}, Logger: a.Logger,
	})
	s.spawn(func(ctx context.Context) error { s.keeper.Run(ctx); return nil })
	if backup.Dir != "" {
		a.metrics.watchBackups(upkeep.BackupSet{Dir: backup.Dir, Log: log}, backup.Every.Duration)
	}
	return nil
}

func (m *metrics) watchBackups(backupSet upkeep.BackupSet, every time.Duration) {
	gauge := func(name, help string, read func() float64) {
		m.registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, read))
	}
	gauge("purser_backup_interval_seconds", "How often a backup is due.", every.Seconds)
	gauge("purser_backup_age_seconds", "The age of the latest backup; infinite if there is none.", func() float64 {
		if latest, _ := backupSet.Latest(time.Now()); latest.Path != "" {
			return time.Since(latest.At).Seconds()
		}
		return math.Inf(1)
	})
}

// lastBackup lets the console ask the database, as its process may not see the folder. It is nil without [backup].
func (a *App) lastBackup(state *store.Store) func(context.Context) (time.Time, error) {
	if a.Settings.File.Backup.Dir == "" {
		return nil
	}
	return func(ctx context.Context) (time.Time, error) { return state.DoneAt(ctx, upkeep.JobBackup) }
}

var errNoDatabase = errors.New("the database has not answered yet")

// reporter implements [upkeep.Reporter].
type reporter struct {
	server *Server
	log    *events.Log
}

func (r reporter) Flag(ctx context.Context, kind billing.AttentionKind, message string) error {
	state := r.server.state.Load()
	if state == nil {
		return errNoDatabase
	}
	operator := ops.Operator{Log: r.log, Store: state, Now: r.server.app.Now, Patience: probeTimeout}
	return operator.Flag(ctx, kind, message)
}

func (r reporter) NoteDone(ctx context.Context, job string, at time.Time) error {
	state := r.server.state.Load()
	if state == nil {
		return errNoDatabase
	}
	return state.NoteDone(ctx, job, at)
}
