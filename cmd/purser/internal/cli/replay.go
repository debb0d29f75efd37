package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/billing/worker"
	"github.com/purser-billing/purser/cmd/purser/internal/app"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/store"
)

var errOtherLog = errors.New("the database was built from another log: check NATS_URL and DATABASE_URL, or after a restore run purser replay")

type replayVerb struct{ output }

func (v replayVerb) Run(ctx context.Context, s *session) error {
	a, err := s.open(ctx, settings.NATS|settings.Database)
	if err != nil {
		return err
	}
	began := time.Now()
	var result struct {
		Events uint64 `json:"events"`
	}
	if result.Events, err = s.replay(ctx, a); err != nil {
		return err
	}
	return v.print(s, result, func() {
		s.printf("Rebuilt the state from %s in %v.\n", count(result.Events, "event"), time.Since(began).Round(time.Millisecond))
	})
}

// replay rebuilds the state aside and switches to it. It returns the last sequence folded.
func (s *session) replay(ctx context.Context, a *app.App) (uint64, error) {
	log, state, err := logAndState(ctx, a)
	if err != nil {
		return 0, err
	}
	through, err := log.Head(ctx)
	if err != nil {
		return 0, err
	}
	if live, _, err := state.Checkpoint(ctx); through == 0 && err == nil && live.Seq > 0 {
		return 0, errors.New("the log is empty and the database is not, so a replay would erase the state: check NATS_URL, or restore a backup")
	}
	rebuild, err := s.rebuild(ctx, log, state, through)
	if err != nil {
		return 0, err
	}
	defer rebuild.Close()

	catchUp := func(ctx context.Context, _ projection.Checkpoint) (err error) {
		if through, err = log.Head(ctx); err != nil {
			return err
		}
		return worker.Replay(ctx, log, rebuild, through, nil)
	}
	// What arrived meanwhile is folded first, so that the switch holds the live state up only briefly.
	if err := catchUp(ctx, projection.Checkpoint{}); err != nil {
		return 0, err
	}
	if err := rebuild.Switch(ctx, catchUp); err != nil {
		return 0, fmt.Errorf("switch to the rebuilt state: %w", err)
	}
	return through, nil
}

// rebuild folds the log into a new state beside the live one, up to a sequence.
func (s *session) rebuild(ctx context.Context, log *events.Log, state *store.Store, through uint64) (*store.Rebuild, error) {
	rebuild, err := state.Rebuild(ctx)
	if err != nil {
		return nil, err
	}
	var progress func(seq uint64)
	if file, ok := s.Stderr.(*os.File); ok && term.IsTerminal(int(file.Fd())) && through > 0 {
		bar := progressbar.NewOptions64(int64(through), progressbar.OptionSetWriter(file), progressbar.OptionSetDescription("Replaying"),
			progressbar.OptionShowCount(), progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish(),
			progressbar.OptionSetRenderBlankState(true))
		defer func() { _ = bar.Clear() }()
		progress = func(seq uint64) { _ = bar.Set64(int64(seq)) }
	}
	if err := worker.Replay(ctx, log, rebuild, through, progress); err != nil {
		rebuild.Close()
		return nil, fmt.Errorf("the live state is unchanged: %w", app.WithRemedy(err))
	}
	return rebuild, nil
}

func logAndState(ctx context.Context, a *app.App) (*events.Log, *store.Store, error) {
	log, err := a.Log(ctx)
	if err != nil {
		return nil, nil, err
	}
	state, err := a.Store(ctx)
	return log, state, err
}

// checkpointOf returns how far the state has followed this log.
func checkpointOf(ctx context.Context, log *events.Log, state *store.Store) (projection.Checkpoint, error) {
	checkpoint, _, err := state.Checkpoint(ctx)
	if err == nil && checkpoint.Log != "" && checkpoint.Log != log.ID() {
		err = errOtherLog
	}
	return checkpoint, err
}
