package cli

import (
	"context"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/app"
	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
)

type statusVerb struct{ output }

type status struct {
	// URL is empty if no instance runs in the data folder.
	URL              string `json:"url,omitempty"`
	LogSeq           uint64 `json:"log_seq"`
	AppliedSeq       uint64 `json:"applied_seq"`
	Lag              uint64 `json:"lag"`
	InboxWaiting     uint64 `json:"inbox_waiting"`
	DueTenants       int64  `json:"due_tenants"`
	OldestDueSeconds int64  `json:"oldest_due_seconds"`
	Attention        int64  `json:"attention"`
}

func (v statusVerb) Run(ctx context.Context, s *session) error {
	a, err := s.open(ctx, settings.NATS|settings.Database)
	if err != nil {
		return err
	}
	result, err := readStatus(ctx, a)
	if err != nil {
		return err
	}
	result.URL = s.running[datadir.URLVariable]
	return v.print(s, result, func() {
		if result.URL != "" {
			s.printf("Server     %s\n", result.URL)
		} else if a.Settings.NATSURL == "" {
			s.printf("Server     not running\n")
		}
		s.printf("Log        %s, and %d waiting in the inbox\n", count(result.LogSeq, "event"), result.InboxWaiting)
		s.printf("Applied    %d (lag %d)\n", result.AppliedSeq, result.Lag)
		s.printf("Work due   %s", count(result.DueTenants, "tenant"))
		if result.OldestDueSeconds > 0 {
			s.printf(", the oldest for %v", time.Duration(result.OldestDueSeconds)*time.Second)
		}
		s.printf("\nAttention  %s\n", count(result.Attention, "item"))
	})
}

func readStatus(ctx context.Context, a *app.App) (result status, err error) {
	log, state, err := logAndState(ctx, a)
	if err != nil {
		return result, err
	}
	if _, err := checkpointOf(ctx, log, state); err != nil {
		return result, err
	}
	now := billing.At(a.Now())
	backlog, err := state.Backlog(ctx, now)
	if err != nil {
		return result, err
	}
	result.AppliedSeq, result.DueTenants, result.Attention = backlog.Applied, backlog.DueTenants, backlog.Attention
	result.OldestDueSeconds = int64(app.OldestWait(backlog, now) / time.Second)
	if result.LogSeq, err = log.Head(ctx); err != nil {
		return result, err
	}
	result.Lag = result.LogSeq - min(result.LogSeq, result.AppliedSeq)
	inbox, err := a.Inbox(ctx)
	if err == nil {
		result.InboxWaiting, err = inbox.Waiting(ctx)
	}
	return result, err
}
